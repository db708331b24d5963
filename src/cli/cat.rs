//! `cinct-cat`

use std::io::Write;
use std::ops::RangeInclusive;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Parser;

use super::progress::Meter;
use super::{Command, Manual, Output, Status, Threads, or_piped_stdin, tell};
use crate::index::{Block, Stats, TripBatch};
use crate::{Index, ordered};

/// Print the trips of an index
///
/// Gives back the trip lines that went in, byte for byte and in order.
#[derive(Parser)]
pub struct Cat {
    /// [default: stdin]
    #[arg(value_name = "INDEX")]
    files: Vec<PathBuf>,
    /// Print only the trips with exactly this id; may be repeated
    #[arg(long, value_name = "ID", allow_hyphen_values = true, conflicts_with = "other")]
    trip: Vec<std::ffi::OsString>,
    /// Print only these lines of each index, counted from 1: A-B, A- or A
    #[arg(long, value_name = "A-B", value_parser = parse_lines, conflicts_with = "other")]
    lines: Option<RangeInclusive<u64>>,
    /// Print the LENGTH symbols of the trajectory string before the suffix at ROW, for each block that has the row
    #[arg(long, value_name = "ROW:LENGTH", value_parser = parse_extract, group = "other")]
    extract: Option<(usize, usize)>,
    /// Print sizes and entropies, as one JSON object an index
    #[arg(long, group = "other")]
    stats: bool,
    /// Verify every checksum, decode every trip, and name each damaged block
    #[arg(long, group = "other")]
    check: bool,
    /// Print the blocks of a cut or damaged index that are still whole. The status is 2 if anything was lost
    #[arg(long, conflicts_with = "other")]
    salvage: bool,
    #[command(flatten)]
    threads: Threads,
}

fn parse_lines(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), if last.is_empty() { Ok(u64::MAX) } else { last.parse() }) {
        (Ok(first), Ok(last)) if 1 <= first && first <= last => Ok(first..=last),
        _ => Err("give the first and the last line, counted from 1, as in 10-20"),
    }
}

fn parse_extract(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once(':').and_then(|(row, len)| row.parse().ok().zip(len.parse().ok()));
    numbers.ok_or("give a row, counted from 0, and a number of symbols, as in 3:4")
}

impl Command for Cat {
    const NAME: &str = "cinct-cat";
    const MANUAL: Manual = Manual {
        sections: &[
            (
                "STATISTICS",
                "symbols is |T|: the edges, a $ for each trip and a # for each block. h0, h0_labels and h1 are the
entropies of T, of the labelled BWT and of T in contexts of one symbol, in bits a symbol, averaged over the blocks.
mean_out_degree is that of the ET-graph, $ and # included.

The parts of bytes add up to the file's size. labels and graph are all that counting a path needs.",
            ),
            (
                "DIAGNOSTICS",
                "The exit status is 0 when done and 2 after an error. A bad index is reported and the others are still
printed. No line is printed from data that fails its checksum. --check is silent about an index that is whole.",
            ),
            (
                "MEMORY USAGE",
                "One block at a time, at under 5 bytes a symbol. An index that comes through a pipe is held whole.",
            ),
        ],
        examples: "  cinct-cat trips.cinct | head
  cinct-cat --trip cab7 trips.cinct
  cinct-cat --salvage damaged.cinct | cinct-pack -o repaired.cinct",
        see_also: "cinct-grep(1), cinct-pack(1), cinct-trips(5), cinct-index(5), cinct(7)",
    };

    fn run(self, out: &mut Output) -> Result<Status> {
        let mut status = Status::Done;
        let mut meter = Meter::new(Self::NAME, "symbols", !out.is_terminal() && !out.is_pipe() || self.check);
        for path in or_piped_stdin(self.files.clone())? {
            match self.cat(&path, out, &mut meter) {
                Ok(Status::Done) => {}
                Ok(failed) => status = failed,
                Err(error) if out.has_failed() => return Err(error),
                Err(error) => {
                    tell::<Self>(error);
                    status = Status::Failed;
                }
            }
        }
        Ok(status)
    }
}

impl Cat {
    fn cat(&self, path: &Path, out: &mut Output, meter: &mut Meter) -> Result<Status> {
        let (index, loss) = if self.salvage { Index::salvage(path)? } else { (Index::open(path)?, None) };
        if self.stats {
            writeln!(out, "{}", Stats::of(&index)?)?;
        } else if let Some((row, len)) = self.extract {
            extract(&index, row, len, out)?;
        } else if self.check {
            let mut check = |block: Block| block.check(self.threads.count()).map(|()| meter.add(block.sizes.symbols));
            let faults = index.blocks().filter_map(|block| block.and_then(&mut check).err());
            return Ok(if faults.map(tell::<Self>).count() == 0 { Status::Done } else { Status::Failed });
        } else {
            self.print_trips(&index, out, meter)?;
        }
        loss.map_or(Ok(Status::Done), |loss| Err(anyhow::anyhow!(loss)))
    }

    fn print_trips(&self, index: &Index, out: &mut Output, meter: &mut Meter) -> Result<()> {
        let (lines, mut lines_before) = (self.lines.clone().unwrap_or(1..=u64::MAX), 0);
        let blocks = index.blocks().map(|block| {
            let block = block?;
            let count = block.sizes.trips as u64;
            let [first, end] =
                [lines.start() - 1, *lines.end()].map(|line| line.saturating_sub(lines_before).min(count) as usize);
            lines_before += count;
            Ok((block, first..end))
        });
        let threads = self.threads.count();
        // The next blocks' names and graphs decode while this one is printed.
        let prepare = |(): &mut (), (block, trips): (_, std::ops::Range<usize>)| {
            let chosen = self.trips_with_id(&block, trips.clone());
            if !chosen.as_ref().map_or(trips.is_empty(), Vec::is_empty) {
                block.warm_up();
            }
            block.vouch_for(()).map(|()| (block, trips, chosen))
        };
        ordered::map(
            threads,
            blocks,
            || (),
            prepare,
            |(block, trips, chosen)| {
                let spell = |(): &mut (), batch: TripBatch| {
                    let mut text = Vec::with_capacity(batch.symbols() * 16);
                    block.write_lines(&batch, &mut text).map(|()| (text, batch.symbols()))
                };
                let mut print = |(text, symbols): (Vec<u8>, usize)| {
                    meter.add(symbols);
                    Ok(out.write_all(&text).map(|()| true)?)
                };
                match chosen {
                    None => block.map_trips(trips, threads, || (), spell, print)?,
                    Some(chosen) => {
                        for trips in chosen.chunks(block.trips_a_batch()) {
                            print(spell(&mut (), block.trips_numbered(trips))?)?;
                        }
                    }
                }
                Ok(true)
            },
        )
    }

    /// Those of `trips` that `--trip` asks for, if it was given.
    fn trips_with_id(&self, block: &Block, trips: std::ops::Range<usize>) -> Option<Vec<u32>> {
        (!self.trip.is_empty()).then(|| {
            let mut ids = block.ids().cursor();
            let is_wanted = |id: &[u8]| self.trip.iter().any(|wanted| wanted.as_bytes() == id);
            trips.filter(|&trip| ids.get(trip).is_some_and(is_wanted)).map(|trip| trip as u32).collect()
        })
    }
}

fn extract(index: &Index, row: usize, len: usize, out: &mut Output) -> Result<()> {
    let mut longest = 0;
    for block in index.blocks() {
        let block = block?;
        longest = longest.max(block.sizes.symbols);
        if row < block.sizes.symbols && len <= block.sizes.symbols {
            let mut line = Vec::new();
            block.name_table().write(&mut line, &block.extract(row as u32, len));
            line.push(b'\n');
            out.write_all(&block.vouch_for(line)?)?;
        }
    }
    ensure!(
        row < longest && len <= longest,
        "{}: no block has over {longest} symbols. Give a smaller row or length",
        index.name()
    );
    Ok(())
}
