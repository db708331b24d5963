//! Writes the invented town and its drives: `cargo run --example generate -- testdata`.
//! With `--grid SIDE FILE` it writes a large plain map for the benchmarks.

mod drive;
mod map;
mod town;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Result, bail};

use map::{Map, Way};

/// `side`² junctions 100 m apart, with a way for each ten blocks: nearly 4·`side`² edges.
fn grid(side: i64) -> Map {
    let mut map = Map::at(48.0, 10.0);
    map.nodes = (0..side * side).map(|at| ((at % side * 100) as f64, (at / side * 100) as f64)).collect();
    for (line, first) in (0..side).flat_map(|line| (0..side - 1).step_by(10).map(move |first| (line, first))) {
        for (along, across) in [(1, side), (side, 1)] {
            let nodes = (first..side.min(first + 11)).map(|step| 1 + line * across + step * along).collect();
            let tags = map::tags(if line % 10 == 0 { "highway=secondary" } else { "highway=residential" });
            map.ways.push(Way { id: map.ways.len() as i64 + 1, nodes, tags });
        }
    }
    map
}

fn main() -> Result<()> {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [flag, side, file] if flag == "--grid" => {
            let mut out = BufWriter::new(File::create(file)?);
            grid(side.parse()?).write_pbf(&mut out)?;
            Ok(out.flush()?)
        }
        [folder] => {
            town::files()?.into_iter().try_for_each(|(name, bytes)| Ok(fs::write(Path::new(folder).join(name), bytes)?))
        }
        _ => bail!("usage: generate FOLDER | generate --grid SIDE FILE"),
    }
}
