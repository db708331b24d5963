//! A compressed index of trips on a road network that is searched as grep searches text, after
//! Koide, Tadokoro, Xiao and Ishikawa, *CiNCT*.
//!
//! A trip is a line, `ID <TAB> EDGE EDGE EDGE [<TAB> START SECONDS SECONDS SECONDS]`, and an edge is
//! any word. [`IndexWriter`] builds an index and [`Index`] searches one. These are the paper's four trips:
//!
//! ```
//! use cinct::{Codec, Index, IndexWriter};
//!
//! let mut writer = IndexWriter::new(Vec::new(), Codec::default());
//! for trip in ["t1\tA B E F", "t2\tA B C", "t3\tB C", "t4\tA D"] {
//!     writer.push(trip)?;
//! }
//! let index = Index::from_bytes(writer.finish()?)?;
//! assert_eq!(index.count(&["A", "B"])?, 2);
//!
//! let mut lines = Vec::new();
//! index.grep("A .* (C | D) $", &mut lines)?;
//! assert_eq!(lines, b"t2\tA B C\nt4\tA D\n");
//! # anyhow::Ok(())
//! ```

mod atomic_file;
#[doc(hidden)]
pub mod cli;
mod clock;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz;
mod gps;
mod index;
mod machine;
mod matcher;
mod ordered;
mod panics;
mod pattern;
mod render;
mod road;
mod source;
mod sphere;
mod stage;
mod succinct;
mod trip;
mod xml;

pub use index::{Index, IndexWriter};
pub use succinct::Codec;
