//! The model's prices. All are negative log-probabilities, in nats.

use super::Settings;
use super::observation::Observation;
use crate::road::{Edge, Projection, flag};
use crate::sphere::Vector;

/// The most links that an observation may be on.
pub fn most_links() -> usize {
    tune!(LINKS, 12.0) as usize
}
/// Passing over an observation, beyond what its nearest road would cost.
pub fn outlier() -> f32 {
    tune!(OUTLIER, 11.0)
}
pub fn end_outlier() -> f32 {
    tune!(END_OUTLIER, 4.0)
}
/// With no route this cheap, a second search allows for a winding road.
pub fn dearest_step() -> f32 {
    tune!(DEAREST, 16.0)
}
pub fn winding() -> f32 {
    tune!(WINDING, 9.0)
}

pub fn search_radius(sigma: f32) -> f32 {
    (tune!(RADIUS_S, 5.0) * sigma).clamp(tune!(RADIUS, 60.0), crate::road::Nearby::WIDEST_M)
}

/// z²/2 near zero, as for a Gaussian, but only linear far out, where real errors are not that rare.
#[inline]
fn misfit(z: f32) -> f32 {
    let knee = tune!(KNEE, 1.3);
    knee * ((knee * knee + z * z).sqrt() - knee)
}

/// The price of seeing `observation` from a point on a link, whichever way one drives.
#[inline]
pub fn emission(observation: &Observation, on: &Projection) -> f32 {
    misfit(on.distance / observation.sigma)
}

/// What a reported heading adds to the emission, for driving in `direction`.
#[inline]
pub fn heading_misfit(observation: &Observation, direction: Vector) -> f32 {
    let off = observation.heading.length() - observation.heading.dot(direction);
    (6.0 * off).min(2.5 + off)
}

/// What it costs to stand on a road that is closed, or to face the wrong way, with no history to explain it.
pub fn start(edge: &Edge, strict: bool) -> f32 {
    entry(0, edge.flags, strict)
}

#[inline]
fn entry(from: u16, to: u16, strict: bool) -> f32 {
    match to & !from {
        _ if strict && to & (flag::CLOSED | flag::WRONG_WAY) != 0 => f32::INFINITY,
        new if new & flag::WRONG_WAY != 0 => tune!(WRONG, 9.0),
        new if new & flag::CLOSED != 0 => tune!(CLOSED, 5.0),
        new if new & flag::LIMITED != 0 => tune!(LIMITED, 1.5),
        _ => 0.0,
    }
}

/// The prices of moving between two observations.
#[derive(Clone, Copy)]
pub struct Transition {
    /// For each metre driven: Newson and Krumm's 1/β.
    pub per_metre: f32,
    /// The least that the rest of a route is expected to cost, for each metre as the crow flies.
    pub per_metre_to_go: f32,
    /// States that cost this much more than the best are dropped.
    pub beam: f32,
    /// For each metre that a slow road or a turn seems to add.
    per_felt_metre: f32,
    /// How much of the last error is expected to persist.
    persistence: f32,
    sigma: f32,
    strict: bool,
}

impl Transition {
    pub fn between(before: &Observation, now: &Observation, settings: &Settings) -> Transition {
        let (metres, seconds) = (before.point.distance(now.point), before.seconds_until(now));
        let seconds = seconds.unwrap_or(metres / 10.0).min(120.0);
        let beta = tune!(B0, 4.0) + tune!(BS, 0.5) * now.sigma + tune!(BT, 0.3) * seconds + tune!(BD, 0.05) * metres;
        Transition {
            per_metre: 1.0 / beta,
            per_metre_to_go: tune!(H, 1.0) / beta,
            beam: tune!(BEAM_FAR, 4.0) + tune!(BEAM_B, 100.0) / beta,
            per_felt_metre: 1.0 / (tune!(F0, 26.0) + tune!(FB, 0.5) * beta),
            persistence: tune!(PERSIST, 0.75) / (1.0 + seconds / tune!(PERSIST_T, 10.0)),
            sigma: now.sigma,
            strict: settings.strict,
        }
    }

    /// The same, with long detours four times as cheap.
    pub fn lenient(self) -> Transition {
        let [per_metre, per_metre_to_go, per_felt_metre] =
            [self.per_metre, self.per_metre_to_go, self.per_felt_metre].map(|price| price / tune!(LENIENT, 4.0));
        Transition { per_metre, per_metre_to_go, per_felt_metre, beam: self.beam * tune!(LBEAM, 0.3), ..self }
    }

    /// For each metre of `edge`.
    #[inline]
    pub fn rate(&self, edge: &Edge) -> f32 {
        let against = if edge.is(flag::WRONG_WAY) { tune!(WRONG_W, 3.0) } else { 0.0 };
        self.per_metre + (edge.weight - 1.0 + against) * self.per_felt_metre
    }

    /// Going from the end of one edge onto the next.
    #[inline]
    pub fn turn(&self, from: &Edge, to: &Edge) -> f32 {
        let rule = if to.is(flag::LIMITED | flag::CLOSED | flag::WRONG_WAY) {
            entry(from.flags, to.flags, self.strict)
        } else {
            0.0
        };
        if from.side ^ to.side == 1 {
            return rule + if from.is(flag::DEAD_END) { tune!(U_DEAD, 4.0) } else { tune!(U_NODE, 7.0) };
        }
        // In quarter turns. A bend where there is no other way to go is no choice.
        let angle = f32::from(to.start_bearing.wrapping_sub(from.end_bearing) as i8) / 64.0;
        rule + if from.next_count > 2 {
            angle * angle * (tune!(TURN, 30.0) * self.per_felt_metre + tune!(TURN_N, 0.1))
        } else {
            0.0
        }
    }

    /// Turning round between junctions, onto `back`.
    pub fn turn_round(&self, from: &Edge, back: &Edge) -> f32 {
        tune!(U_MID, 7.0) + entry(from.flags, back.flags, self.strict)
    }

    pub fn banned_turn(&self) -> f32 {
        if self.strict { f32::INFINITY } else { tune!(BANNED, 6.0) }
    }

    /// Seeming to move backwards along an edge, which is noise.
    pub fn slip(&self, metres: f32) -> f32 {
        tune!(SLIP, 0.8) * misfit(metres / (1.4 * self.sigma))
    }

    /// What cannot be summed edge by edge: a route shorter than the straight line, and a sudden change in the error.
    #[inline]
    pub fn arrival(&self, shortfall: f32, change_of_error: Vector) -> f32 {
        tune!(SHORT, 1.0) * shortfall.max(0.0) * self.per_metre
            + self.persistence * misfit(change_of_error.length() / self.sigma)
    }
}
