//! A scene as SVG.

use std::io::{Result, Write};

use geo::{Coord, Intersects};

use super::CREDIT;
use super::scene::{Scene, Stroke};

const LONGER_SIDE: f64 = 1000.0;
/// Room below the map for the scale and the credit.
const FOOTER: f64 = 28.0;
const TRIP_COLORS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

/// XML cannot hold control characters, even escaped.
fn escaped(text: &str) -> String {
    quick_xml::escape::escape(text)
        .replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

pub fn write(scene: &Scene, out: &mut dyn Write) -> Result<()> {
    let scale = LONGER_SIDE / scene.view.width().max(scene.view.height());
    let (width, height) = ((scene.view.width() * scale).max(420.0).ceil(), (scene.view.height() * scale).ceil());
    let corner = Coord { x: scene.view.center().x - width / scale / 2.0, y: scene.view.min().y };
    let frame = geo::Rect::new(corner, corner + Coord { x: width, y: height } / scale);
    let path = |stroke: &Stroke| -> String {
        let places = stroke.line.coords().map(|&at| (at - corner) * scale);
        places
            .enumerate()
            .map(|(at, Coord { x, y })| format!("{}{x:.1} {y:.1}", if at == 0 { 'M' } else { 'L' }))
            .collect()
    };
    let total = height + FOOTER;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{total}" viewBox="0 0 {width} {total}">"#
    )?;
    writeln!(out, r##"<rect width="{width}" height="{total}" fill="#fafaf8"/>"##)?;
    writeln!(out, r#"<g fill="none" stroke-linecap="round" stroke-linejoin="round">"#)?;
    // XML parsers refuse very long attributes.
    for strokes in scene.strokes.iter().filter(|stroke| frame.intersects(&stroke.line)).collect::<Vec<_>>().chunks(500)
    {
        writeln!(
            out,
            r##"<path stroke="#c8c8c8" d="{}"/>"##,
            strokes.iter().map(|stroke| path(stroke)).collect::<String>()
        )?;
    }
    match scene.trips {
        Some(trips) => {
            for (trip, color) in trips.iter().zip(TRIP_COLORS.iter().cycle()) {
                let lines: String =
                    trip.edges.iter().map(|&edge| path(&scene.strokes[scene.stroke_of(edge)])).collect();
                let title = escaped(trip.id.as_deref().unwrap_or_default());
                writeln!(
                    out,
                    r#"<path stroke="{color}" stroke-width="2.5" opacity=".7" d="{lines}"><title>{title}</title></path>"#
                )?;
            }
        }
        None => write_flow(scene, path, out)?,
    }
    writeln!(out, r##"</g><rect y="{height}" width="{width}" height="{FOOTER}" fill="#fff"/>"##)?;
    write_footer(scale, width, height + FOOTER / 2.0, out)
}

fn write_flow(scene: &Scene, path: impl Fn(&Stroke) -> String, out: &mut dyn Write) -> Result<()> {
    let total = |stroke: &Stroke| stroke.counts[0] + stroke.counts[1];
    let mut used: Vec<&Stroke> = scene.strokes.iter().filter(|stroke| total(stroke) > 0).collect();
    used.sort_by_key(|stroke| total(stroke));
    for stroke in &used {
        let share = (total(stroke) as f64 / total(used[used.len() - 1]) as f64).sqrt();
        let [red, green, blue] =
            [(250.0, 140.0), (190.0, 10.0), (90.0, 40.0)].map(|(low, high)| (low + share * (high - low)) as u8);
        let edges = [stroke.link, stroke.link.reversed()].into_iter().zip(stroke.counts).filter(|edge| edge.1 > 0);
        let counts: String = edges.map(|(edge, count)| format!("\n{}: {count}", scene.streets.name(edge))).collect();
        let (title, width) = (escaped(scene.streets.street(stroke.link).title()), 0.8 + 6.0 * share);
        writeln!(
            out,
            r##"<path stroke="#{red:02x}{green:02x}{blue:02x}" stroke-width="{width:.1}" d="{}"><title>{title}{counts}</title></path>"##,
            path(stroke)
        )?;
    }
    Ok(())
}

fn write_footer(scale: f64, width: f64, y: f64, out: &mut dyn Write) -> Result<()> {
    let round_lengths = (0..8).flat_map(|power| [1, 2, 5].map(|lead| lead * 10u32.pow(power)));
    let metres = round_lengths.take_while(|&metres| f64::from(metres) * scale <= 140.0).last().unwrap_or(1);
    let (bar, label) = (
        f64::from(metres) * scale,
        if metres < 1000 { format!("{metres} m") } else { format!("{} km", metres / 1000) },
    );
    writeln!(out, r##"<path stroke="#333" stroke-width="2" d="M10 {y}h{bar:.1}"/>"##)?;
    writeln!(
        out,
        r##"<g font-family="sans-serif" font-size="12" fill="#333"><text x="{:.0}" y="{}">{label}</text>"##,
        bar + 16.0,
        y + 4.0
    )?;
    writeln!(out, r#"<text x="{}" y="{}" text-anchor="end">{CREDIT}</text></g></svg>"#, width - 10.0, y + 4.0)
}
