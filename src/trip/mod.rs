//! The trip line, `ID <TAB> EDGE EDGE [<TAB> START SECONDS SECONDS]`: all that the matcher and the index share.

mod words;

use anyhow::{Result, bail, ensure};

pub(crate) use words::{Interner, words};

/// The most edges in one trip.
pub(crate) const MOST_EDGES: usize = 1 << 24;
/// The longest id or edge name, in bytes.
pub(crate) const LONGEST_NAME: usize = if cfg!(fuzzing) { 1 << 6 } else { 1 << 20 };

/// A line cut into its fields.
#[derive(Clone, Copy)]
pub(crate) struct TripLine<'a> {
    pub id: Option<&'a [u8]>,
    pub edges: &'a [u8],
    pub times: Option<&'a [u8]>,
}

impl<'a> TripLine<'a> {
    /// `line` has no line break at its end. A blank line gives `None`.
    pub fn parse(line: &'a [u8]) -> Result<Option<Self>> {
        if line.iter().all(|&byte| byte == b' ' || byte == b'\t') {
            return Ok(None);
        }
        let (mut tabs, mut found) = ([0; 2], 0);
        for at in memchr::memchr3_iter(b'\t', b'\r', 0, line) {
            match line[at] {
                0 => bail!(
                    "holds a NUL byte, so this is not text. Trip lines are ID<TAB>EDGE EDGE..., as mapmatch writes"
                ),
                b'\r' => bail!("holds a carriage return inside the line. End lines with LF or CRLF: tr '\\r' '\\n'"),
                _ if found == 2 => bail!("has more than three fields. Keep id, edges and times: cut -f1-3"),
                _ => (tabs[found], found) = (at, found + 1),
            }
        }
        let id = (found > 0).then(|| &line[..tabs[0]]);
        ensure!(id.unwrap_or_default().len() <= LONGEST_NAME, "the id is over {LONGEST_NAME} bytes long. Shorten it");
        Ok(Some(match found {
            0 => TripLine { id, edges: line, times: None },
            1 => TripLine { id, edges: &line[tabs[0] + 1..], times: None },
            _ => TripLine { id, edges: &line[tabs[0] + 1..tabs[1]], times: Some(&line[tabs[1] + 1..]) },
        }))
    }

    /// Returns the start time, if the line has times, and puts the seconds on its `edges` edges in `seconds`.
    pub fn read_times(&self, edges: usize, seconds: &mut Vec<u32>) -> Result<Option<i64>> {
        seconds.clear();
        let Some(field) = self.times else { return Ok(None) };
        let mut numbers = words(field);
        let Some(start) = numbers.next() else { bail!("the times field is empty. Fill it, or remove the second tab") };
        let parsed = match start {
            [b'-', digits @ ..] => plain_number(digits).filter(|&size| size > 0).map(|size| -size),
            digits => plain_number(digits),
        };
        let Some(start) = parsed else {
            bail!("the start time {} is not plain digits. Write whole Unix seconds, as in 1372636858", quoted(start));
        };
        for word in numbers {
            let Some(spent) = plain_number(word).and_then(|spent| u32::try_from(spent).ok()) else {
                bail!(
                    "{} is not a time on an edge. Write whole seconds under 2^32, with no leading zero",
                    quoted(word)
                );
            };
            seconds.push(spent);
        }
        ensure!(
            seconds.len() == edges,
            "{edges} edges need a start and {edges} times, but {} follow the start. Mend them, or drop them: cut -f1,2",
            seconds.len()
        );
        Ok(Some(start))
    }
}

/// Up to 18 digits with no leading zero: the spellings that come back unchanged.
#[inline]
fn plain_number(digits: &[u8]) -> Option<i64> {
    if !matches!(digits, [b'0'] | [b'1'..=b'9', ..]) || digits.len() > 18 {
        return None;
    }
    digits.iter().try_fold(0, |number, digit| digit.is_ascii_digit().then(|| number * 10 + i64::from(digit - b'0')))
}

/// Appends the times field, with the tab before it.
pub(crate) fn write_times(out: &mut Vec<u8>, start: i64, seconds: impl IntoIterator<Item = u32>) {
    let mut digits = itoa::Buffer::new();
    out.push(b'\t');
    out.extend_from_slice(digits.format(start).as_bytes());
    for spent in seconds {
        if spent < 10 {
            out.extend_from_slice(&[b' ', b'0' + spent as u8]);
        } else {
            out.push(b' ');
            out.extend_from_slice(digits.format(spent).as_bytes());
        }
    }
}

/// A user's text, made short and safe for a message.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 60;
    let text = text.as_ref();
    let shown = String::from_utf8_lossy(&text[..text.len().min(SHOWN)]);
    let safe: String =
        shown.chars().map(|c| if c.is_control() { c.escape_default().collect() } else { c.to_string() }).collect();
    format!("'{safe}{}'", if text.len() > SHOWN { "..." } else { "" })
}

/// An id or edge for formats that must be UTF-8. Other bytes become `\xNN`, so that different names stay different.
pub fn as_text(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => {
            bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
        }
    }
}
