//! From a labelled BWT to a block of the index.

use std::io::Write;

use anyhow::{Context, Result, bail};

use super::stored_graph::StoredGraph;
use crate::stage::frame::{Body, Section, Writer};
use crate::stage::{
    BOUNDARY, DEFAULT_BLOCK_SIZE, Labelled, Piece, Stage, Strategy, TrajectoryStringBuilder, consistent,
};
use crate::succinct::{Codec, Packed, Put, WaveletTree};
use crate::trip::TripLine;

/// Runs whatever stages `piece` still lacks, then compresses it.
pub fn pack(piece: Piece, codec: Codec) -> Result<Body> {
    let block = piece.into_labelled(Strategy::Bigram)?;
    let bigram_counts = block.bigram_counts().unwrap_or_default();
    consistent(bigram_counts.len() == block.successors.len())?;
    let graph = StoredGraph::encode(&block, &bigram_counts);
    let mut labels = Vec::new();
    labels.put_number(codec as u64);
    WaveletTree::put(&mut labels, &block.labels[block.cargo.sizes.first_edge_row()..], codec);
    let locate = encode_locate(&block);
    drop(block.labels);
    Ok(block.cargo.into_body(&[(Section::Graph, &graph), (Section::Labels, &labels), (Section::Locate, &locate)]))
}

/// The trip of each start stands in for the whole `$` context: see [`super::locate`].
fn encode_locate(block: &Labelled) -> Vec<u8> {
    let first_edges = &block.successors[block.arcs_of(BOUNDARY as usize)];
    let labels = &block.labels[block.rows_of(BOUNDARY as usize)];
    let starts = labels.iter().map(|&label| first_edges[label as usize]).zip(&block.landmarks.trip_starts);
    let mut starts: Vec<(u32, &u32)> = starts.collect();
    starts.sort_by_key(|start| start.0);
    let mut out = Vec::new();
    Packed::put(&mut out, &starts.iter().map(|start| *start.1).collect::<Vec<u32>>());
    Packed::put(&mut out, &block.landmarks.sampled_rows);
    Packed::put(&mut out, &block.landmarks.sampled_trips);
    out
}

/// Builds an index from trip lines, to the same bytes as `cinct-pack`.
pub struct IndexWriter<W> {
    /// `None` after an error, which may have left half a trip behind.
    builder: Option<TrajectoryStringBuilder>,
    writer: Writer<W>,
    codec: Codec,
    lines: u64,
}

impl<W: Write> IndexWriter<W> {
    /// Begins an index on `out`.
    pub fn new(out: W, codec: Codec) -> Self {
        let builder = Some(TrajectoryStringBuilder::new(DEFAULT_BLOCK_SIZE));
        IndexWriter { builder, writer: Writer::new(out, Stage::Index), codec, lines: 0 }
    }

    fn take_builder(&mut self) -> Result<TrajectoryStringBuilder> {
        self.builder.take().context("an earlier line failed. Start a new index")
    }

    /// Adds one trip line. After an error, the index cannot be finished.
    pub fn push(&mut self, line: impl AsRef<[u8]>) -> Result<()> {
        let mut builder = self.take_builder()?;
        self.lines += 1;
        let line = line.as_ref().strip_suffix(b"\n").unwrap_or(line.as_ref());
        if line.contains(&b'\n') {
            bail!("line {}: holds a line break. Push one trip at a time", self.lines);
        }
        let trip = TripLine::parse(line.strip_suffix(b"\r").unwrap_or(line));
        let full = trip.and_then(|trip| trip.map_or(Ok(None), |trip| builder.push(trip)));
        if let Some(block) = full.with_context(|| format!("line {}", self.lines))? {
            self.writer.write(&pack(Piece::TrajectoryString(block), self.codec)?)?;
        }
        self.builder = Some(builder);
        Ok(())
    }

    /// Writes the last block and the end marker, and gives `out` back.
    pub fn finish(mut self) -> Result<W> {
        if let Some(block) = self.take_builder()?.finish() {
            self.writer.write(&pack(Piece::TrajectoryString(block), self.codec)?)?;
        }
        Ok(self.writer.finish()?)
    }
}
