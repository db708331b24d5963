//! A route as the rest of a trip line, or of a JSON object. The id comes first, and is added by
//! whoever knows how many parts the trace had before.

use std::io::Write;

use super::Route;
use super::route::Leg;
use crate::gps::Fix;
use crate::trip;

const END_OF_TRIP: &[u8] = b"]}\n";

/// A number rounded to 1 / `scale`, or null for NaN.
fn json_number(value: f64, scale: f64) -> serde_json::Value {
    if value.fract() == 0.0 { (value as i64).into() } else { ((value * scale).round() / scale).into() }
}

impl Route<'_> {
    fn write_name(&self, leg: &Leg, out: &mut Vec<u8>) {
        self.graph.link_of(self.edge(leg)).write_name(self.edge(leg).is_reversed(), out);
    }

    /// Appends the fields after the id, and the line break.
    pub fn write_fields(&self, with_times: bool, out: &mut Vec<u8>) {
        for (at, leg) in self.legs().iter().enumerate() {
            out.push(if at == 0 { b'\t' } else { b' ' });
            self.write_name(leg, out);
        }
        if let Some(&start) = self.clock.first().filter(|_| with_times) {
            trip::write_times(out, start, self.clock.windows(2).map(|pair| (pair[1] - pair[0]) as u32));
        }
        out.push(b'\n');
    }

    /// Appends the members after the id, and the line break. The fixes are listed from `first_listed` on.
    pub fn write_json(&self, fixes: &[Fix], first_listed: usize, with_times: bool, out: &mut Vec<u8>) {
        let metres = |value: f32| json_number(value.into(), 100.0);
        let clock = if with_times { &self.clock[..] } else { &[] };
        put(out, format_args!(r#","confidence":{},"edges":["#, json_number(self.confidence(), 1000.0)));
        for (at, leg) in self.legs().iter().enumerate() {
            let (edge, link) = (self.edge(leg), self.graph.link_of(self.edge(leg)));
            let [from, to] = [edge.is_reversed(), !edge.is_reversed()].map(|end| link.nodes[usize::from(end)]);
            begin_element(out, "edge");
            self.write_quoted_name(leg, out);
            put(
                out,
                format_args!(
                    r#","way":{},"from_node":{from},"to_node":{to},"length":{}"#,
                    link.way,
                    metres(edge.length)
                ),
            );
            match clock.get(at..at + 2) {
                Some(&[entered, left]) => {
                    put(out, format_args!(r#","entered":{entered},"seconds":{}}}"#, left - entered))
                }
                _ => out.extend_from_slice(br#","entered":null,"seconds":null}"#),
            }
        }
        out.extend_from_slice(br#"],"fixes":["#);
        let mut placements = self.placements(fixes).peekable();
        for (at, fix) in fixes.iter().enumerate().take(self.fixes().end).skip(first_listed) {
            let Some(on) = placements.next_if(|on| on.fix == at) else {
                write_dropped(fix, if self.fixes().contains(&at) { "outlier" } else { "unmatched" }, out);
                continue;
            };
            begin_fix(fix, "matched", out);
            self.write_quoted_name(&self.legs()[on.leg], out);
            put(
                out,
                format_args!(
                    r#","edge_index":{},"offset":{},"distance":{}}}"#,
                    on.leg,
                    metres(on.offset),
                    metres(on.distance)
                ),
            );
        }
        out.extend_from_slice(END_OF_TRIP);
    }

    fn write_quoted_name(&self, leg: &Leg, out: &mut Vec<u8>) {
        out.push(b'"');
        self.write_name(leg, out);
        out.push(b'"');
    }
}

/// Adds `fixes` to the JSON object that `out` ends with.
pub fn append_unmatched(fixes: &[Fix], out: &mut Vec<u8>) {
    out.truncate(out.len() - END_OF_TRIP.len());
    fixes.iter().for_each(|fix| write_dropped(fix, "unmatched", out));
    out.extend_from_slice(END_OF_TRIP);
}

fn put(out: &mut Vec<u8>, text: std::fmt::Arguments) {
    // Writing to memory cannot fail.
    let _ = out.write_fmt(text);
}

/// Opens the next object of an array, up to the value of its first member.
fn begin_element(out: &mut Vec<u8>, key: &str) {
    let comma = if out.ends_with(b"[") { "" } else { "," };
    put(out, format_args!(r#"{comma}{{"{key}":"#));
}

fn begin_fix(fix: &Fix, status: &str, out: &mut Vec<u8>) {
    let ([lat, lon], time) = (fix.point.degrees(), json_number(fix.time, 1000.0));
    begin_element(out, "time");
    put(out, format_args!(r#"{time},"lat":{lat},"lon":{lon},"status":"{status}","edge":"#));
}

fn write_dropped(fix: &Fix, status: &str, out: &mut Vec<u8>) {
    begin_fix(fix, status, out);
    out.extend_from_slice(br#"null,"edge_index":null,"offset":null,"distance":null}"#);
}
