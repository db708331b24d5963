//! Recognising a log by its content.

mod delimited;
mod gpx;
mod json;
mod nmea;
mod parquet;

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::log::Log;
use crate::source::Source;
use crate::stage::frame::MAGIC;

/// No more than this is looked at to tell the format, or to find a header.
const LONGEST_HEAD: usize = 1 << 20;

/// The lines of `head` that are surely complete, unless it is all there is.
fn lines_of(head: &[u8], is_all: bool) -> impl Iterator<Item = &[u8]> {
    let complete = if is_all { head.len() } else { memchr::memrchr2(b'\n', b'\r', head).map_or(0, |end| end + 1) };
    head[..complete].split_inclusive(|byte| b"\r\n".contains(byte))
}

pub fn read(mut source: Source, path: &Path, log: &mut Log) -> Result<()> {
    if source.peek(4)? == b"PAR1" {
        return parquet::read(source, path, log);
    }
    let mut source = source.into_text(log.options.encoding)?;
    let is_enough =
        |head: &[u8]| head.len() >= LONGEST_HEAD || lines_of(head, false).filter(|line| line.len() > 2).count() >= 2;
    let head = source.peek_until(is_enough)?;
    let (name, contains) =
        (&source.name, |text: &str| memchr::memmem::find(&head[..head.len().min(4096)], text.as_bytes()).is_some());
    ensure!(
        !head.starts_with(MAGIC),
        "{name}: holds trips that are already matched. Give the GPS log, or use cinct-cat"
    );
    ensure!(
        !contains("OSMHeader") && !contains("<osm "),
        "{name}: is an OSM map, not a GPS log. Give the map first, and once"
    );
    let is_nmea = lines_of(&head, true).take(20).any(nmea::is_sentence);
    match head.trim_ascii_start() {
        [] if !is_enough(&head) => {
            log.note("is empty");
            Ok(())
        }
        [b'<', ..] => gpx::read(source, log),
        [b'{' | 0x1e, ..] => json::read(source, log),
        [b'[', rest @ ..] if matches!(rest.trim_ascii_start(), [b'{' | b'[' | b']', ..]) => json::read(source, log),
        _ if is_nmea => nmea::read(source, log),
        _ if head[..head.len().min(256)].contains(&0) => {
            bail!("{name}: is binary, in no format known here. Convert it to CSV or GPX, as gpsbabel does")
        }
        _ => delimited::read(source, log),
    }
}
