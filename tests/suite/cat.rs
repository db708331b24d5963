//! `cinct-cat`

use crate::sandbox::{PAPER, Sandbox};

#[test]
fn lines_and_ids_select_across_blocks() {
    let sandbox = Sandbox::with_town();
    sandbox.ok("cat trips.txt trips.txt > twice && cinct-pack --block-size 300 twice > i");
    for (lines, range) in
        [("1", "1"), ("17-19", "17,19"), ("30-200", "30,200"), ("238-", "238,$"), ("239-999", "239,999")]
    {
        sandbox.ok(&format!("cinct-cat --lines {lines} i | cmp - <(sed -n '{range}p' twice)"));
    }
    sandbox.ok("cinct-cat --trip drive7 --trip drive100 i | cmp - <(grep -wE '^drive(7|100)' twice)");
    assert_eq!(sandbox.ok("cinct-cat --trip drive i"), "");
    sandbox.fails("cinct-cat --lines 0-3 i", &["counted from 1"]);
}

#[test]
fn statistics_add_up() {
    let sandbox = Sandbox::with_town();
    let stats = &sandbox.json("cinct-pack --block-size 300 trips.txt > i && cinct-cat --stats i")[0];
    let count = |script: &str| sandbox.ok(script).trim().parse::<u64>().unwrap();
    let (trips, edges) = (count("wc -l < trips.txt"), count("cut -f2 trips.txt | wc -w"));
    assert_eq!(stats["trips"], trips);
    assert_eq!(stats["symbols"], edges + trips + stats["blocks"].as_u64().unwrap());
    assert_eq!(stats["distinct_edges"], count("cut -f2 trips.txt | tr ' ' '\\n' | sort -u | wc -l"));
    assert_eq!(
        stats["bytes"].as_object().unwrap().values().map(|bytes| bytes.as_u64().unwrap()).sum::<u64>(),
        count("wc -c < i")
    );
}

#[test]
fn the_papers_graph_has_eleven_arcs() {
    // Contexts $, A and B split 3:1, 2:1 and 2:1. The other five have one successor.
    let stats = &Sandbox::with_index(PAPER).json("cinct-cat --stats trips.cinct")[0];
    let h1 = (3.0 * (4f64 / 3.0).log2() + 2.0 + 2.0 * (2.0 * 1.5f64.log2() + 3f64.log2())) / 16.0;
    assert!((stats["h1"].as_f64().unwrap() - h1).abs() < 1e-5);
    assert_eq!(stats["mean_out_degree"], 11.0 / 8.0);
}

#[test]
fn ids_that_count_or_repeat_take_little_room() {
    let mut dice = fastrand::Rng::with_seed(12);
    let fleet: Vec<String> = (0..16).map(|_| format!("{:032x}", dice.u128(..))).collect();
    let counting: String = (95_000..105_000).map(|number| format!("trip-{number}\tA\n")).collect();
    let shuffled: String = (0..10_000).map(|_| format!("{}\tA\n", dice.choice(&fleet).unwrap())).collect();
    for (lines, most) in [(counting, 100), (shuffled, 6000)] {
        let sandbox = Sandbox::with_index(&lines);
        let stats = sandbox.json("cinct-cat trips.cinct | cmp - trips.txt && cinct-cat --stats trips.cinct");
        assert!(stats[0]["bytes"]["ids"].as_u64().unwrap() < most, "{stats:?}");
    }
}

#[test]
fn a_bad_file_does_not_stop_the_rest() {
    let sandbox = Sandbox::with_index(PAPER);
    assert_eq!(sandbox.fails("cinct-cat absent trips.cinct", &["absent: cannot open"]).out, PAPER);
    sandbox.fails("cinct-cat --extract 16:1 trips.cinct", &["smaller row"]);
}
