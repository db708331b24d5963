//! The size of Larsson and Moffat's Re-Pair: the commonest pair becomes a new symbol, until none repeats.

use std::collections::BinaryHeap;

use foldhash::HashMap;

/// Marks a place that was merged into the one before, and pads both ends.
const GONE: u32 = u32::MAX;

#[derive(Default)]
struct Occurrences {
    count: u32,
    /// Some may have been overwritten since.
    places: Vec<u32>,
}

/// The rules and the final sequence, with every symbol at the same width.
pub fn bits(text: Vec<u32>) -> u64 {
    let first_rule = text.iter().max().map_or(0, |most| most + 1);
    let mut text = [&[GONE], &text[..], &[GONE]].concat();
    let (mut before, mut after): (Vec<u32>, Vec<u32>) =
        (0..text.len() as u32).map(|at| (at.wrapping_sub(1), at + 1)).unzip();
    let mut pairs = HashMap::<[u32; 2], Occurrences>::default();
    let add = |pairs: &mut HashMap<_, Occurrences>, pair: [u32; 2], at: u32| {
        let entry = pairs.entry(pair).or_default();
        entry.count += 1;
        entry.places.push(at);
    };
    (0..).zip(text.array_windows()).for_each(|(at, &pair)| add(&mut pairs, pair, at));
    let mut queue: BinaryHeap<_> = pairs.iter().map(|(&pair, seen)| (seen.count, pair)).collect();
    let mut symbol = first_rule;
    while let Some((queued @ 2.., pair)) = queue.pop() {
        // Counts only fall once a pair is queued, so a stale entry just goes back in.
        let count = pairs.get(&pair).map_or(0, |seen| seen.count);
        if count < queued {
            queue.push((count, pair));
            continue;
        }
        let mut fresh = Vec::new();
        for at in pairs.remove(&pair).unwrap_or_default().places {
            let next = after[at as usize];
            if [text[at as usize], text[next as usize]] != pair {
                continue;
            }
            let (left, right) = (before[at as usize], after[next as usize]);
            (text[at as usize], text[next as usize], after[at as usize], before[right as usize]) =
                (symbol, GONE, right, at);
            let [first, last] = [text[left as usize], text[right as usize]];
            for (old, new, place) in [([first, pair[0]], [first, symbol], left), ([pair[1], last], [symbol, last], at)]
            {
                pairs.entry(old).and_modify(|seen| seen.count -= 1);
                add(&mut pairs, new, place);
                fresh.extend((pairs[&new].places.len() == 1).then_some(new));
            }
        }
        queue.extend(fresh.into_iter().map(|pair| (pairs[&pair].count, pair)));
        symbol += 1;
    }
    let symbols = 2 * u64::from(symbol - first_rule) + text.iter().filter(|&&symbol| symbol != GONE).count() as u64;
    symbols * u64::from(symbol.next_power_of_two().ilog2())
}
