//! Simulated drives: where a vehicle truly is each second, and what a receiver reports of it.

use std::collections::HashMap;

use fastrand::Rng;

use super::map::{Map, Xy};

fn distance(a: Xy, b: Xy) -> f64 {
    libm::hypot(b.0 - a.0, b.1 - a.1)
}

fn between(a: Xy, b: Xy, share: f64) -> Xy {
    (a.0 + (b.0 - a.0) * share, a.1 + (b.1 - a.1) * share)
}

/// A place for each second.
pub struct Drive(pub Vec<Xy>);

impl Drive {
    pub fn from<X: Into<f64>>((x, y): (X, X)) -> Drive {
        Drive(vec![(x.into(), y.into())])
    }

    /// Goes on through `points` at about `speed` metres a second, and ends exactly on the last.
    pub fn through<X: Into<f64> + Copy>(mut self, points: &[(X, X)], speed: f64) -> Drive {
        let line: Vec<Xy> =
            self.0.last().copied().into_iter().chain(points.iter().map(|&(x, y)| (x.into(), y.into()))).collect();
        let length: f64 = line.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
        let step = length / (length / speed).round().max(1.0);
        let mut ahead = step;
        for pair in line.windows(2) {
            let span = distance(pair[0], pair[1]);
            while ahead <= span + 1e-6 {
                self.0.push(between(pair[0], pair[1], ahead / span));
                ahead += step;
            }
            ahead -= span;
        }
        self
    }

    pub fn wait(mut self, seconds: usize) -> Drive {
        self.0.extend(vec![self.0[self.0.len() - 1]; seconds]);
        self
    }

    /// A fix every `interval` seconds and one at the end. Half of the error's variance drifts, and half is fresh.
    pub fn fixes(&self, interval: usize, sigma: f64, dice: &mut Rng) -> Vec<(usize, Xy)> {
        let mut normal = || (0..12).map(|_| dice.f64()).sum::<f64>() - 6.0;
        let (mut drift, scale) = ((normal(), normal()), sigma / 2f64.sqrt());
        let noisy = self.0.iter().enumerate().map(|(second, at)| {
            drift = (0.95 * drift.0 + 0.312 * normal(), 0.95 * drift.1 + 0.312 * normal());
            (second, (at.0 + scale * (drift.0 + normal()), at.1 + scale * (drift.1 + normal())))
        });
        noisy.filter(|fix| fix.0 % interval == 0 || fix.0 + 1 == self.0.len()).collect()
    }
}

/// Rows of `trip,time,lat,lon`.
pub fn csv_rows(map: &Map, id: &str, start: usize, fixes: &[(usize, Xy)]) -> String {
    let rows = fixes.iter().map(|&(second, at)| (start + second, map.degrees(at)));
    rows.map(|(time, (lat, lon))| format!("{id},{time},{lat:.6},{lon:.6}\n")).collect()
}

pub struct TrueEdge {
    pub name: String,
    way: i64,
    nodes: Vec<i64>,
    speed: f64,
}

/// The edges that may lawfully be driven.
pub struct Network<'a> {
    map: &'a Map,
    edges: Vec<TrueEdge>,
}

impl<'a> Network<'a> {
    pub fn new(map: &'a Map) -> Self {
        let tag =
            |way: &'a super::map::Way, key| way.tags.iter().find(|tag| tag.0 == key).map_or("", |tag| tag.1.as_str());
        let roads = || map.ways.iter().filter(|way| !["footway", "cycleway"].contains(&tag(way, "highway")));
        let mut uses = HashMap::<i64, usize>::new();
        roads().flat_map(|way| &way.nodes).for_each(|&node| *uses.entry(node).or_default() += 1);
        let mut edges = Vec::new();
        for way in roads() {
            let cuts: Vec<usize> = (0..way.nodes.len())
                .filter(|&at| at % (way.nodes.len() - 1) == 0 || uses[&way.nodes[at]] > 1)
                .collect();
            let speed = if tag(way, "highway") == "residential" { 8.0 } else { 13.0 };
            for &[from, to] in cuts.array_windows() {
                let nodes = way.nodes[from..=to].to_vec();
                if tag(way, "oneway") != "yes" && tag(way, "junction") != "roundabout" {
                    let nodes = nodes.iter().rev().copied().collect();
                    edges.push(TrueEdge { name: format!("{}:{to}-{from}", way.id), way: way.id, nodes, speed });
                }
                if tag(way, "oneway") != "-1" {
                    edges.push(TrueEdge { name: format!("{}:{from}-{to}", way.id), way: way.id, nodes, speed });
                }
            }
        }
        Network { map, edges }
    }

    fn line(&self, edge: &TrueEdge) -> Vec<Xy> {
        edge.nodes.iter().map(|&node| self.map.nodes[node as usize - 1]).collect()
    }

    fn length(&self, edge: &TrueEdge) -> f64 {
        self.line(edge).windows(2).map(|pair| distance(pair[0], pair[1])).sum()
    }

    fn may_follow(&self, from: &TrueEdge, to: &TrueEdge) -> bool {
        let ban = [("from", false, from.way), ("to", false, to.way), ("via", true, to.nodes[0])];
        from.nodes.last() == to.nodes.first()
            && !from.nodes.iter().rev().eq(&to.nodes)
            && !self.map.relations.iter().any(|rule| rule.members == ban)
    }

    /// The quickest route between two long edges, for a driver with tastes of their own.
    pub fn random_route(&self, dice: &mut Rng) -> Vec<&TrueEdge> {
        loop {
            let seconds: Vec<f64> =
                self.edges.iter().map(|edge| self.length(edge) / edge.speed * (1.0 + dice.f64() / 2.0)).collect();
            let [start, goal] = [(); 2].map(|()| dice.u32(..self.edges.len() as u32) as usize);
            let (mut best, mut todo) =
                (vec![(f64::INFINITY, None); self.edges.len()], std::collections::VecDeque::from([start]));
            best[start].0 = 0.0;
            while let Some(at) = todo.pop_front() {
                for next in (0..self.edges.len()).filter(|&next| self.may_follow(&self.edges[at], &self.edges[next])) {
                    if best[at].0 + seconds[next] < best[next].0 {
                        best[next] = (best[at].0 + seconds[next], Some(at));
                        todo.push_back(next);
                    }
                }
            }
            let mut route: Vec<_> =
                std::iter::successors(Some(goal), |&at| best[at].1).map(|at| &self.edges[at]).collect();
            route.reverse();
            if route.len() >= 6 && [start, goal].iter().all(|&end| self.length(&self.edges[end]) > 90.0) {
                return route;
            }
        }
    }

    /// From the middle of the first edge to the middle of the last, with some waits before junctions.
    pub fn drive(&self, route: &[&TrueEdge], pace: f64, dice: &mut Rng) -> Drive {
        let middle = |line: &[Xy]| between(line[(line.len() - 1) / 2], line[line.len() / 2], 0.5);
        let mut drive = Drive::from(middle(&self.line(route[0])));
        for (at, edge) in route.iter().enumerate() {
            let mut line = self.line(edge);
            if at == 0 {
                line.drain(..line.len() / 2);
            } else if at + 1 == route.len() {
                line = [&line[..line.len() / 2], &[middle(&line)]].concat();
            } else if dice.u8(..8) == 0 && line.len() == 2 && self.length(edge) > 90.0 {
                drive =
                    drive.through(&[between(line[0], line[1], 0.85)], edge.speed * pace).wait(dice.u32(5..40) as usize);
                line.remove(0);
            }
            drive = drive.through(&line, edge.speed * pace);
        }
        drive
    }
}
