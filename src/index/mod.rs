//! The index file: packing it, opening it, and the queries on its blocks.

mod block;
mod bulk;
mod file;
mod graph;
mod locate;
mod pack;
mod search;
mod stats;
mod stored_graph;

pub(crate) use block::{Block, TripBatch};
pub use file::Index;
pub use pack::IndexWriter;
pub(crate) use pack::pack;
pub(crate) use search::SuffixRange;
pub(crate) use stats::Stats;
