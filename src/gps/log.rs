//! Where each format's reader puts its fixes and its complaints.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

use anyhow::{Result, bail};

use super::order::Tidied;
use super::{Feed, Fix, Options};
use crate::source;
use crate::sphere::Point;
use crate::trip::quoted;

const BAD_ROWS_SHOWN: u64 = 5;
const LONGEST_ID: usize = 4096;

/// What happened to the rows of all logs.
#[derive(Clone, Default)]
pub struct Counts {
    /// With those that had no position.
    pub fixes: u64,
    /// Marked void, empty, or at 0,0.
    pub without_position: u64,
    pub bad_rows: u64,
    pub first_bad_row: Option<String>,
    pub failed_files: u64,
    pub tidied: Tidied,
    /// Some of the first positions, to explain a failure with.
    pub samples: Vec<Point>,
    pub(super) notes: Vec<&'static str>,
}

/// Why a row cannot be used, and what to do about it.
pub type Fault = String;

/// One log that is being read.
pub struct Log<'a> {
    pub name: String,
    pub options: &'a Options,
    /// The id of fixes that have none.
    stem: Vec<u8>,
    feed: &'a Feed,
    counts: &'a mut Counts,
    tell: fn(String),
    /// The latest id as it was written, and as it will be printed.
    id: (Vec<u8>, String),
}

impl<'a> Log<'a> {
    pub fn new(path: &Path, options: &'a Options, feed: &'a Feed, counts: &'a mut Counts, tell: fn(String)) -> Self {
        let is_packed =
            path.extension().is_some_and(|ending| ["gz", "zst", "bz2", "xz"].iter().any(|packed| ending == *packed));
        let unpacked = if is_packed { path.with_extension("") } else { path.into() };
        let stem = unpacked
            .file_stem()
            .filter(|_| !source::is_stdin(path))
            .map_or(&b"stdin"[..], |stem| stem.as_encoded_bytes());
        Log { name: source::name_of(path), options, stem: stem.into(), feed, counts, tell, id: Default::default() }
    }

    /// Says something once, however many rows or files it is true of.
    pub fn note(&mut self, message: &'static str) {
        if !self.counts.notes.contains(&message) {
            self.counts.notes.push(message);
            (self.tell)(format!("{}: {message}", self.name));
        }
    }

    fn select_id(&mut self, id: Option<&[u8]>) {
        let id = id.unwrap_or(&self.stem);
        if self.id.0 != id {
            let text = str::from_utf8(id)
                .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(id).0, Cow::from);
            let is_guess = matches!(text, Cow::Owned(_));
            // Tabs and line breaks would break a trip line.
            self.id = (id.into(), text.replace(|c: char| c.is_control() || c == '\u{feff}', " "));
            if is_guess {
                self.note("ids are not UTF-8, and were read as Windows-1252. For another code page, pass --encoding");
            }
        }
    }

    pub fn fix(&mut self, id: Option<&[u8]>, fix: Fix) {
        if fix.point == Point::default() {
            return self.no_position();
        }
        self.counts.fixes += 1;
        if self.counts.samples.len() < 1000 {
            self.counts.samples.push(fix.point);
        }
        self.select_id(id);
        self.feed.with(|tracker| tracker.push(&self.id.1, fix));
    }

    pub fn no_position(&mut self) {
        self.counts.fixes += 1;
        self.counts.without_position += 1;
    }

    /// For formats that say where a trace ends.
    pub fn end_trace(&mut self, id: Option<&[u8]>) {
        self.select_id(id);
        self.feed.with(|tracker| tracker.close(&self.id.1));
    }

    /// Skips `rows` rows at `place`, or fails if that was asked for.
    pub fn bad_rows(&mut self, place: impl Display, rows: u64, fault: Fault) -> Result<()> {
        if self.options.stop_at_bad_row {
            bail!("{}:{place}: {fault}", self.name);
        }
        if self.counts.bad_rows < BAD_ROWS_SHOWN {
            (self.tell)(format!("{}:{place}: skipped: {fault}", self.name));
        }
        self.counts.first_bad_row.get_or_insert(fault);
        self.counts.bad_rows += rows;
        Ok(())
    }

    pub fn bad_row(&mut self, place: impl Display, fault: Fault) -> Result<()> {
        self.bad_rows(place, 1, fault)
    }
}

pub fn check_id(id: &[u8]) -> Result<&[u8], Fault> {
    if id.len() <= LONGEST_ID {
        Ok(id)
    } else {
        Err(format!("the id {} is over {LONGEST_ID} bytes long. Shorten it", quoted(id)))
    }
}

/// A position, or what its numbers look like instead.
#[inline]
pub fn position(lat: f64, lon: f64) -> Result<Point, Fault> {
    if lat.abs() <= 90.0 && (-180.0..=360.0).contains(&lon) {
        return Ok(Point::from_degrees(lat, lon));
    }
    Err(if lat.abs() <= 180.0 && lon.abs() <= 90.0 {
        format!("the latitude {lat} is past the pole. Latitude and longitude look swapped: name them with --columns")
    } else if lat.abs().max(lon.abs()) > 1000.0 {
        format!(
            "{lat} and {lon} are not degrees. They look like projected coordinates: convert them to WGS 84 (EPSG:4326)"
        )
    } else {
        format!("latitude {lat} and longitude {lon} are not on the earth. Mend the row")
    })
}

/// Reads a number with a decimal point or comma.
#[inline]
pub fn number(text: &[u8]) -> Option<f64> {
    let respelled =
        || fast_float2::parse(str::from_utf8(text).ok()?.trim().replacen(',', ".", 1).replacen('−', "-", 1)).ok();
    fast_float2::parse(text).ok().or_else(respelled).filter(|value: &f64| value.is_finite())
}

/// Reads decimal degrees, perhaps as `8.61° W`. `sides` are the letters for positive and negative.
#[inline]
pub fn degrees(text: &[u8], sides: [char; 2]) -> Result<f64, Fault> {
    let with_side = || {
        let text = String::from_utf8_lossy(text).to_ascii_uppercase();
        let size = number(text.trim_matches([sides[0], sides[1], '°', ' ']).as_bytes())?;
        Some(if text.contains(sides[1]) { -size.abs() } else { size })
    };
    number(text).or_else(with_side).ok_or_else(|| {
        let what = if sides[0] == 'N' { "latitude" } else { "longitude" };
        format!(
            "the {what} {} is no number. Write decimal degrees, or name the right column with --columns",
            quoted(text)
        )
    })
}
