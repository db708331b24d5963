//! Trips as plain values: parsed from lines, or made at random.

use fastrand::Rng;

#[derive(Clone, Debug, Default)]
pub struct Trip {
    pub id: Option<String>,
    pub edges: Vec<String>,
    /// The start, then the seconds on each edge.
    pub times: Vec<i64>,
}

impl Trip {
    pub fn line(&self) -> String {
        let times = self.times.iter().map(i64::to_string).collect::<Vec<_>>().join(" ");
        let fields =
            self.id.clone().into_iter().chain([self.edges.join(" ")]).chain((!times.is_empty()).then_some(times));
        fields.collect::<Vec<_>>().join("\t") + "\n"
    }

    /// When the edge `at` is entered.
    pub fn time_at(&self, at: usize) -> i64 {
        self.times[..=at].iter().sum()
    }

    pub fn part(&self, start: usize, end: usize) -> Trip {
        let times = self.times.first().map(|_| [&[self.time_at(start)], &self.times[start + 1..=end]].concat());
        Trip { id: self.id.clone(), edges: self.edges[start..end].to_vec(), times: times.unwrap_or_default() }
    }
}

pub fn lines(trips: &[Trip]) -> String {
    trips.iter().map(Trip::line).collect()
}

pub fn parse(text: &str) -> Vec<Trip> {
    let parse_line = |line: &str| {
        let mut fields: Vec<&str> = line.split('\t').collect();
        let id = (fields.len() > 1).then(|| fields.remove(0).into());
        let times = fields.get(1).into_iter().flat_map(|times| times.split(' ')).map(|time| time.parse().unwrap());
        Trip { id, edges: fields[0].split_whitespace().map(String::from).collect(), times: times.collect() }
    };
    text.lines().map(parse_line).collect()
}

/// A walk on a graph in which each of `alphabet` edges has `degree` successors.
pub fn walk(dice: &mut Rng, len: usize, alphabet: usize, degree: usize) -> Vec<usize> {
    let first = dice.usize(..alphabet);
    std::iter::successors(Some(first), |edge| {
        Some((edge * 7 + dice.usize(..degree).min(dice.usize(..degree))) % alphabet)
    })
    .take(len)
    .collect()
}

/// Sets of trips, each awkward in its own way.
pub fn awkward_sets(dice: &mut Rng) -> Vec<(&'static str, Vec<Trip>)> {
    let mut set = |count: usize, lens: std::ops::RangeInclusive<usize>, alphabet, degree| -> Vec<Trip> {
        let mut trip = |number: usize| {
            let len = dice.usize(lens.clone());
            let edges: Vec<String> = walk(dice, len, alphabet, degree)
                .iter()
                .map(|edge| format!("{}:{}", edge / 3, "é".repeat(edge % 3 * 9)))
                .collect();
            let id = (len == 0 || dice.u8(..9) > 0).then(|| match dice.u8(..4) {
                0 => format!("cab {}", dice.u8(..5)),
                _ => format!("t{number:03}"),
            });
            let mut times = Vec::new();
            if id.is_some() && dice.u8(..4) > 0 {
                times.push(dice.i64(-5..2_000_000_000) >> (dice.u8(..2) * 30));
                times.extend((0..len).map(|_| i64::from(dice.u32(..) >> dice.u8(..32).max(dice.u8(..32)))));
            }
            Trip { id, edges, times }
        };
        (0..count).map(&mut trip).collect()
    };
    let long = [set(20, 1..=9, 60, 3), set(1, 30_000..=30_000, 60, 3), set(20, 1..=9, 60, 3)].concat();
    vec![
        ("one trip of one edge", set(1, 1..=1, 1, 1)),
        ("only empty trips", set(3, 0..=0, 1, 1)),
        ("empty and one-edge trips", [set(1, 0..=0, 1, 1), set(80, 0..=2, 5, 2)].concat()),
        ("duplicates", set(200, 4..=4, 3, 1)),
        ("one edge in a loop", set(30, 1..=300, 1, 1)),
        ("a road network", set(1500, 1..=30, 900, 4)),
        ("one very long trip", long),
        ("out-degree 128", set(300, 100..=200, 131, 128)),
    ]
}
