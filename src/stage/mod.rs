//! The steps from trip lines to the labelled BWT, their inverses, and the streams between them.

mod bwt;
pub mod columns;
pub mod frame;
mod label;
mod reader;
mod trajstr;

use anyhow::Result;

pub use bwt::{Bwt, Landmarks};
pub use frame::Stage;
pub use label::{Labelled, Strategy};
#[cfg(fuzzing)]
pub use reader::Stream;
pub use reader::{BlockReader, Piece};
pub use trajstr::{DEFAULT_BLOCK_SIZE, TrajectoryString, TrajectoryStringBuilder};

use crate::machine::large_vec;
use crate::succinct::{Packed, Put, Region};
use columns::{Columns, NameTable, Names};
use frame::{Body, Section, Sections};

/// The paper's `#`, which ends a trajectory string.
pub const END: u32 = 0;
/// The paper's `$`, which follows each trip.
pub const BOUNDARY: u32 = 1;
pub const FIRST_EDGE: u32 = 2;

/// The most symbols in a block.
pub const MOST_SYMBOLS: usize = if cfg!(fuzzing) { 1 << 16 } else { 1 << 28 };
/// A block is closed once its ids and distinct edge names are this long.
pub const MOST_TEXT_BYTES: usize = if cfg!(fuzzing) { 1 << 20 } else { 1 << 28 };

/// The trips of a trajectory string, each still reversed.
fn trips_of(text: &[u32]) -> impl Iterator<Item = &[u32]> {
    text.split_inclusive(|&symbol| symbol == BOUNDARY).filter_map(|trip| trip.strip_suffix(&[BOUNDARY]))
}

#[derive(Clone, Copy)]
pub struct Sizes {
    /// |T|: edges, a `$` for each trip, and `#`.
    pub symbols: usize,
    pub trips: usize,
    /// σ: distinct edges, `$` and `#`.
    pub alphabet: usize,
}

impl Sizes {
    pub fn read(sections: &Sections) -> Sizes {
        let mut from = sections.get(Section::Sizes);
        let [symbols, trips, alphabet] = [(); 3].map(|()| from.take_at_most(MOST_SYMBOLS));
        if trips == 0 || alphabet < 2 || trips + alphabet > symbols + 1 {
            from.fail::<()>();
            return Sizes { symbols: 2, trips: 1, alphabet: 2 };
        }
        Sizes { symbols, trips, alphabet }
    }

    /// The rows before this one belong to the contexts `#` and `$`.
    pub fn first_edge_row(&self) -> usize {
        self.trips + 1
    }
}

/// What every stage of a block carries along.
pub struct Cargo {
    pub sizes: Sizes,
    columns: Columns,
}

impl Cargo {
    fn read(sections: &Sections) -> Cargo {
        Cargo { sizes: Sizes::read(sections), columns: Columns::copy_from(sections) }
    }

    /// A block of this and a stage's own `sections`.
    pub fn into_body(self, sections: &[(Section, &[u8])]) -> Body {
        let mut sizes = Vec::new();
        [self.sizes.symbols, self.sizes.trips, self.sizes.alphabet]
            .iter()
            .for_each(|&size| sizes.put_number(size as u64));
        Body::new(&[&[(Section::Sizes, sizes.as_slice())], sections, &self.columns.sections()].concat())
    }

    fn names(&self) -> Result<NameTable> {
        let region = Region::trusted(&self.columns.names);
        let names = Names::open(region.clone(), self.sizes.alphabet).decode();
        consistent(!region.is_damaged()).map(|()| names)
    }

    /// Writes symbols in the paper's notation.
    fn write_symbols(&self, symbols: &[u32], out: &mut impl std::io::Write) -> Result<()> {
        let names = self.names()?;
        write_spaced(symbols, out, |text, symbols| names.write(text, symbols))
    }
}

/// Writes one line, a part at a time.
fn write_spaced(values: &[u32], out: &mut impl std::io::Write, spell: impl Fn(&mut Vec<u8>, &[u32])) -> Result<()> {
    let (mut text, mut parts) = (Vec::new(), values.chunks(4096).peekable());
    while let Some(part) = parts.next() {
        text.clear();
        spell(&mut text, part);
        text.push(if parts.peek().is_some() { b' ' } else { b'\n' });
        out.write_all(&text)?;
    }
    Ok(())
}

/// Guards against a block that has the right checksums and the wrong content.
pub fn consistent(holds: bool) -> Result<()> {
    anyhow::ensure!(holds, "a block's parts do not fit together. Make the stream again from the trip lines");
    Ok(())
}

fn pack_values(values: &[u32]) -> Vec<u8> {
    let mut bytes = Vec::new();
    Packed::put(&mut bytes, values);
    bytes
}

/// Reads values that must all be under `limit`.
fn take_values(from: &mut Region, limit: usize) -> Vec<u32> {
    let packed = Packed::take(from);
    let (mut values, mut most) = (large_vec(if packed.len() <= MOST_SYMBOLS { packed.len() } else { from.fail() }), 0);
    for (slot, value) in values.iter_mut().zip(packed.iter()) {
        (*slot, most) = (value as u32, most.max(value));
    }
    if most < limit as u64 { values } else { from.fail() }
}
