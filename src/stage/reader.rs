//! Reading blocks from trip lines or from a stream of any stage.

use std::io::{BufRead, Read, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::frame::{self, Body, Kind, MARKER_LEN, Marker, Sections, Sequence};
use super::{Bwt, Labelled, Stage, Strategy, TrajectoryString, TrajectoryStringBuilder, consistent};
use crate::source::{Lines, Source};
use crate::succinct::Region;
use crate::trip::TripLine;

/// A block at some stage.
pub enum Piece {
    TrajectoryString(TrajectoryString),
    Bwt(Bwt),
    Labelled(Labelled),
}

impl Piece {
    pub fn symbols(&self) -> usize {
        match self {
            Piece::TrajectoryString(block) => block.text.len(),
            Piece::Bwt(block) => block.last.len(),
            Piece::Labelled(block) => block.labels.len(),
        }
    }

    pub fn into_body(self) -> Body {
        match self {
            Piece::TrajectoryString(block) => block.into_body(),
            Piece::Bwt(block) => block.into_body(),
            Piece::Labelled(block) => block.into_body(),
        }
    }

    /// Writes the block as one line in the paper's notation.
    pub fn write_text(&self, out: &mut impl Write) -> Result<()> {
        match self {
            Piece::TrajectoryString(block) => block.cargo.write_symbols(&block.text, out),
            Piece::Bwt(block) => block.cargo.write_symbols(&block.last, out),
            Piece::Labelled(block) => block.write_text(out),
        }
    }

    pub fn into_trajectory_string(self) -> Result<TrajectoryString> {
        match self {
            Piece::TrajectoryString(block) => Ok(block),
            later => later.into_bwt()?.invert(),
        }
    }

    pub fn into_bwt(self) -> Result<Bwt> {
        match self {
            Piece::TrajectoryString(block) => Bwt::new(block),
            Piece::Bwt(block) => Ok(block),
            Piece::Labelled(block) => Ok(block.invert()),
        }
    }

    pub fn into_labelled(self, strategy: Strategy) -> Result<Labelled> {
        match self {
            Piece::Labelled(block) => Ok(block),
            earlier => Ok(Labelled::new(earlier.into_bwt()?, strategy)),
        }
    }
}

/// The blocks of one stream.
pub struct Stream {
    source: Source,
    stage: Stage,
    sequence: Sequence,
    blocks: u64,
}

impl Stream {
    pub fn new(source: Source, stage: Stage) -> Stream {
        Stream { source, stage, sequence: Sequence::default(), blocks: 0 }
    }

    /// Memory grows with the bytes that arrive, not with the `len` that the stream claims.
    fn read(&mut self, len: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.source.reader.by_ref().take(len).read_to_end(&mut bytes)?;
        if bytes.len() as u64 == len { Ok(bytes) } else { Err(frame::cut_short()) }
    }

    pub fn next_piece(&mut self) -> Result<Option<Piece>> {
        while !self.source.reader.fill_buf()?.is_empty() {
            let marker = Marker::parse(&self.read(MARKER_LEN as u64)?)?;
            ensure!(
                marker.stage == self.stage,
                "holds {} after {}. Join only streams of one stage",
                marker.stage,
                self.stage
            );
            self.sequence.accept(&marker)?;
            if marker.kind == Kind::Block {
                self.blocks += 1;
                let after = self.read(marker.bytes_after())?;
                ensure!(
                    frame::is_whole(&marker, &after),
                    "block {} fails its checksum. Make the stream again",
                    self.blocks
                );
                let sections = Sections::new(Region::trusted(marker.split(&after).1));
                let piece = match self.stage {
                    Stage::TrajectoryString => Piece::TrajectoryString(TrajectoryString::read(&sections)?),
                    Stage::Bwt => Piece::Bwt(Bwt::read(&sections)?),
                    _ => Piece::Labelled(Labelled::read(&sections)?),
                };
                return consistent(!sections.is_damaged()).map(|()| Some(piece));
            }
        }
        self.sequence.finish().map(|()| None)
    }
}

enum Input {
    Trips(Lines),
    Stream(Stream),
}

/// Yields the blocks of several files in order. Trip lines run on from one file to the next.
pub struct BlockReader {
    paths: std::vec::IntoIter<PathBuf>,
    accepted: RangeInclusive<Stage>,
    input: Option<Input>,
    builder: TrajectoryStringBuilder,
    /// Whether a trip or a stream was read. Even a stream with no blocks vouches that nothing upstream died.
    pub saw_data: bool,
    /// The names of the inputs so far.
    pub names: Vec<String>,
}

impl BlockReader {
    pub fn new(paths: Vec<PathBuf>, accepted: RangeInclusive<Stage>, block_size: usize) -> BlockReader {
        let builder = TrajectoryStringBuilder::new(block_size);
        BlockReader { paths: paths.into_iter(), accepted, input: None, builder, saw_data: false, names: Vec::new() }
    }

    fn open(&mut self, mut source: Source) -> Result<Input> {
        self.names.push(source.name.clone());
        let head = source.peek(MARKER_LEN)?;
        let stage = Stage::of(&head).with_context(|| source.name.clone())?;
        if !self.accepted.contains(&stage) {
            let wanted = *self.accepted.start();
            ensure!(
                !head.is_empty(),
                "{}: is empty, not {wanted}. See why the command before this one failed",
                source.name
            );
            return Err(stage.instead_of(wanted).context(source.name));
        }
        if stage == Stage::Trips {
            return Ok(Input::Trips(Lines::new(source.into_text(None)?, Lines::LONGEST_TRIP)));
        }
        self.saw_data = true;
        Ok(Input::Stream(Stream::new(source, stage)))
    }

    fn next_piece(&mut self) -> Result<Option<Piece>> {
        loop {
            match &mut self.input {
                Some(Input::Trips(lines)) => {
                    while lines.advance()? {
                        let full = TripLine::parse(lines.line()).and_then(|trip| match trip {
                            Some(trip) if lines.number() == 1 => {
                                check_first(trip).and_then(|()| self.builder.push(trip))
                            }
                            Some(trip) => self.builder.push(trip),
                            None => Ok(None),
                        });
                        if let Some(block) = full.with_context(|| lines.place())? {
                            return Ok(Some(Piece::TrajectoryString(block)));
                        }
                    }
                }
                Some(Input::Stream(stream)) => {
                    if let Some(block) = self.builder.finish() {
                        return Ok(Some(Piece::TrajectoryString(block)));
                    }
                    if let Some(piece) = stream.next_piece().with_context(|| stream.source.name.clone())? {
                        return Ok(Some(piece));
                    }
                }
                None => {}
            }
            self.input = self.paths.next().map(|path| self.open(Source::open(&path)?)).transpose()?;
            if self.input.is_none() {
                return Ok(self.builder.finish().map(Piece::TrajectoryString));
            }
        }
    }
}

/// Any text is a trip line, so a GPS log given by mistake would be indexed without complaint.
fn check_first(trip: TripLine) -> Result<()> {
    let line = trip.edges.to_ascii_lowercase();
    let has = |names: &[&str]| {
        line.split(|byte| b",;".contains(byte)).any(|cell| names.iter().any(|name| name.as_bytes() == cell))
    };
    let is_log = has(&["lat", "latitude"]) && has(&["lon", "lng", "longitude"]) || line.starts_with(b"<?xml ");
    ensure!(trip.id.is_some() || !is_log, "holds a GPS log, not trip lines. Pass it through `mapmatch MAP` first");
    Ok(())
}

impl Iterator for BlockReader {
    type Item = Result<Piece>;

    fn next(&mut self) -> Option<Result<Piece>> {
        self.next_piece().transpose().inspect(|_| self.saw_data = true)
    }
}
