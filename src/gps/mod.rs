//! From GPS logs, as people have them, to traces that the matcher can take. `docs/input.md` lists the forms.

mod columns;
mod feed;
mod format;
mod log;
mod order;
mod rows;
mod shape;
mod time;
mod tracker;

pub use columns::ColumnSpec;
pub use feed::Feed;
pub use log::Counts;
pub use time::TimeFormat;

use crate::sphere::{Point, Vector};

/// The longest row, JSON record or NMEA line, in bytes.
const LONGEST_RECORD: usize = 16 << 20;
const UNKNOWN: u16 = u16::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Fix {
    /// Unix seconds, or NaN.
    pub time: f64,
    pub point: Point,
    /// Whole degrees.
    heading: u16,
    /// Decimetres.
    accuracy: u16,
    /// A hash of the value that `--split-on` watches.
    tag: u32,
}

impl Fix {
    fn new(time: f64, point: Point) -> Fix {
        Fix { time, point, heading: UNKNOWN, accuracy: UNKNOWN, tag: 0 }
    }

    /// Receivers write -1, 511 or 999 for a value that they do not have.
    fn with_quality(self, heading: Option<f64>, accuracy: Option<f64>) -> Fix {
        let heading =
            heading.filter(|degrees| (0.0..=360.0).contains(degrees)).map_or(UNKNOWN, |degrees| (degrees + 0.5) as u16);
        let accuracy =
            accuracy.filter(|&metres| metres > 0.0).map_or(UNKNOWN, |metres| (metres.min(6000.0) * 10.0) as u16);
        Fix { heading, accuracy, ..self }
    }

    /// Of length 1.
    #[inline]
    pub fn heading(&self) -> Option<Vector> {
        let (x, y) = (self.heading != UNKNOWN).then(|| libm::sincosf(f32::from(self.heading).to_radians()))?;
        Some(Vector { x, y })
    }

    /// In metres.
    #[inline]
    pub fn accuracy(&self) -> Option<f32> {
        (self.accuracy != UNKNOWN).then(|| f32::from(self.accuracy) / 10.0)
    }
}

/// One vehicle's fixes in the order they were taken, with no long pause. All have times, or none.
pub struct Trace {
    pub id: String,
    pub fixes: Vec<Fix>,
}

/// How to read what a log does not say of itself.
#[derive(Clone)]
pub struct Options {
    pub columns: Option<ColumnSpec>,
    pub split_on: Option<String>,
    pub zone: jiff::tz::TimeZone,
    pub time_format: Option<TimeFormat>,
    /// Seconds between the points of a line that has only a start time.
    pub interval: Option<f64>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub stop_at_bad_row: bool,
    /// Seconds of silence that end a trip.
    pub max_gap: f64,
}
