//! Compressed structures that are read in place.
//!
//! None of them returns an error. A read that meets a bad checksum or an impossible value marks its
//! [`Region`] as damaged and yields something harmless, so the inner loops stay free of `Result`s.
//! Whoever hands an answer to a user asks [`Region::is_damaged`] first.

mod bit_io;
mod bit_vector;
mod chunks;
mod huffman;
mod ints;
mod region;
mod rrr;
mod runs;
mod wavelet;

pub use bit_vector::Codec;
pub(crate) use chunks::{Chunks, Decoder, Encoder};
pub(crate) use ints::{Frames, Packed};
pub(crate) use region::{PAGE, Put, Region, TRUSTS_CHECKSUMS, page_sum};
pub(crate) use wavelet::WaveletTree;
