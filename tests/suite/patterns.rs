//! Random patterns and time windows, against the `regex` crate on every stretch of every trip.

use fastrand::Rng;
use jiff::{Timestamp, tz::TimeZone};
use regex::Regex;

use crate::sandbox::Sandbox;
use crate::trips::{self, Trip};

const EDGES: usize = 90;
/// Just before Lisbon's clocks went back in 2013.
const FIRST_START: i64 = 1_382_600_000;

fn name(edge: usize) -> String {
    format!("{}:{}-9", edge / 3, edge % 3)
}

fn letter(edge: usize) -> char {
    char::from_u32(0x100 + edge as u32).unwrap()
}

/// The same pattern twice: over edges, and over letters. It mostly follows `path`, so that it has matches.
fn pattern(dice: &mut Rng, path: &mut impl Iterator<Item = usize>, depth: usize) -> (String, String) {
    let (mut ours, mut theirs) = (String::new(), String::new());
    for _ in 0..dice.usize(1..4) {
        let edge = path.next().unwrap();
        let (atom, oracle) = match dice.u8(..10) {
            0 | 1 => (".".into(), ".".into()),
            2 => (format!("way:{}", edge / 3), format!("(?:[{}-{}]+)", letter(edge / 3 * 3), letter(edge / 3 * 3 + 2))),
            3 | 4 if depth < 2 => {
                let [one, other] = [(); 2].map(|()| pattern(dice, path, depth + 1));
                (format!("({}|{})", one.0, other.0), format!("(?:{}|{})", one.1, other.1))
            }
            _ => (name(edge), letter(edge).into()),
        };
        let repeat = ["*", "+", "?", "{2}", "{0,3}", "{1,}"].get(dice.usize(..16)).copied().unwrap_or_default();
        ours += &format!("{atom}{repeat} ");
        theirs += &format!("{oracle}{repeat}");
    }
    match dice.u8(..12) {
        0 => (format!("^ {ours}"), format!("^{theirs}")),
        1 => (format!("{ours}$"), format!("{theirs}$")),
        _ => (ours, theirs),
    }
}

/// Flags, and whether a stretch entered and left at these times passes them.
fn window(dice: &mut Rng) -> (String, Box<dyn Fn(i64, i64) -> bool>) {
    let since = FIRST_START + dice.i64(0..300_000);
    let (until, from, to) = (since + dice.i64(5000..200_000), dice.i8(0..24), dice.i8(1..24));
    let local = |time| Timestamp::from_second(time).unwrap().to_zoned_datetime(TimeZone::get("Europe/Lisbon").unwrap());
    match dice.u8(..6) {
        0 => (
            format!("--since {since} --until {until}"),
            Box::new(move |entered, left| entered >= since && left <= until),
        ),
        1 => (
            format!("--tz Europe/Lisbon --days sat-mon --hours {from}:00-{}:00", (from + to) % 24),
            Box::new(move |entered, _| {
                (local(entered).hour() - from).rem_euclid(24) < to
                    && [6, 7, 1].contains(&local(entered).weekday().to_monday_one_offset())
            }),
        ),
        _ => (String::new(), Box::new(|_, _| true)),
    }
}

#[test]
fn random_patterns_agree_with_an_independent_regex() {
    let mut dice = Rng::with_seed(15);
    let walks: Vec<Vec<usize>> = (0..260).map(|at| trips::walk(&mut dice, at % 11, EDGES, 3)).collect();
    let trip = |(at, walk): (usize, &Vec<usize>)| {
        let times =
            [FIRST_START + at as i64 * 1500].into_iter().chain(walk.iter().map(|_| dice.i64(0..3000))).collect();
        Trip { id: Some(format!("t{at}")), edges: walk.iter().map(|&edge| name(edge)).collect(), times }
    };
    let sandbox = Sandbox::new();
    sandbox.write("t", trips::lines(&walks.iter().enumerate().map(trip).collect::<Vec<_>>()));
    let trips = trips::parse(&sandbox.ok("cinct-pack --block-size 900 t > i && cinct-cat i"));

    let mut with_matches = 0;
    for _ in 0..200 {
        let mut path = walks[dice.usize(..walks.len())..].iter().chain(&walks).flatten().copied();
        let ((ours, theirs), (flags, passes)) = (pattern(&mut dice, &mut path, 0), window(&mut dice));
        // One oracle for each choice of whether the stretch begins and ends where its trip does.
        let oracles = [[false, false], [false, true], [true, false], [true, true]].map(|[at_start, at_end]| {
            let theirs =
                theirs.replace('^', if at_start { r"\A" } else { "!" }).replace('$', if at_end { r"\z" } else { "!" });
            Regex::new(&format!(r"\A(?:{theirs})\z")).unwrap()
        });
        let (mut selected, mut disjoint, mut overlapping) = (String::new(), String::new(), Vec::new());
        for (line, (trip, walk)) in (1..).zip(trips.iter().zip(&walks)) {
            let is_match = |start: usize, end: usize| {
                let text: String = walk[start..end].iter().map(|&edge| letter(edge)).collect();
                oracles[2 * usize::from(start == 0) + usize::from(end == walk.len())].is_match(&text)
                    && (flags.is_empty() || start < end && passes(trip.time_at(start), trip.time_at(end)))
            };
            let longest = (0..=walk.len())
                .filter_map(|start| Some((start, (start..=walk.len()).rfind(|&end| is_match(start, end))?)));
            let longest: Vec<(usize, usize)> = longest.collect();
            selected += &*if longest.is_empty() { String::new() } else { trip.line() };
            let (mut printed_to, mut furthest) = (0, 0);
            for (start, end) in longest.into_iter().filter(|(start, end)| start < end) {
                if start >= printed_to {
                    (disjoint, printed_to) = (disjoint + &*trip.part(start, end).line(), end);
                }
                if end > furthest {
                    overlapping.push([line, start as u64, (end - start) as u64]);
                    furthest = end;
                }
            }
        }
        let grep = |answer: &str| sandbox.run(&format!("cinct-grep {answer} {flags} '{ours}' i")).out;
        assert!(grep("") == selected, "{flags} '{ours}'");
        assert!(grep("-o") == disjoint, "-o {flags} '{ours}'");
        assert_eq!(grep("--count-matches"), format!("{}\n", overlapping.len()), "{flags} '{ours}'");
        let place = |line: &str| {
            let hit: serde_json::Value = serde_json::from_str(line).unwrap();
            [
                hit["line"].as_u64().unwrap(),
                hit["offset"].as_u64().unwrap(),
                hit["edges"].as_array().unwrap().len() as u64,
            ]
        };
        assert!(grep("--json").lines().map(place).eq(overlapping.iter().copied()), "--json {flags} '{ours}'");
        with_matches += usize::from(!overlapping.is_empty());
    }
    assert!(with_matches > 100, "only {with_matches} patterns had a match");
}
