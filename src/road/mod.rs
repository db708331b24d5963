//! From an OSM file to the road graph, and finding the roads near a point.

mod build;
mod cache;
mod graph;
mod nearby;
mod osm;
mod profile;
mod restrictions;

pub use graph::{Edge, Link, RoadGraph, flag};
pub use nearby::{Nearby, Projection};
pub use profile::Profile;
