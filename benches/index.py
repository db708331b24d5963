"""The index on San Francisco: size, and whole processes beside CiNCT, ripgrep and xz."""

import re
import shlex
from collections import Counter
from pathlib import Path

from harness import DATA, ONE_CORE, cost, fm_peers, prepare_trips, race, run_parts, sample_paths, shell, stats, table

PERCENTILES = (10, 30, 50, 70, 90)


def size() -> None:
    sf, porto = stats("sf.cinct"), stats("porto.cinct")
    shell("cut -f2 sf.txt | cinct-pack -o edges.cinct")
    table(
        "Bits a symbol",
        ["labels + graph", "Whole file, edges only", "Whole file, with ids"],
        [[sf["counting_bits"], stats("edges.cinct")["bits_per_symbol"], sf["bits_per_symbol"]]],
    )
    columns = [
        ("San Francisco ids", sf, "sf", "ids", 1),
        ("Porto ids", porto, "porto", "ids", 1),
        ("Porto times", porto, "porto", "times", 3),
    ]
    table(
        "Bytes",
        ["", "cinct", "xz -9"],
        (
            [title, found["bytes"][part], int(shell(f"cut -f{field} {name}.txt | xz -9 | wc -c"))]
            for title, found, name, part, field in columns
        ),
    )


def counting() -> None:
    paths = sample_paths("sf.txt", "paths.txt", 100_000)
    command = "cinct-grep -j1 --count-matches --each -f paths.txt sf.cinct"
    (before,) = race(ONE_CORE + command)
    _, peer_us, _, matches = fm_peers("sf.txt", "paths.txt", "CiNCT-63")["CiNCT-63"]
    (after,) = race(ONE_CORE + command)
    assert sum(map(int, shell(command).split())) == matches, "the counts differ from the peer's"
    xz = f"xz -dc '{DATA}/sf/trips.txt.xz'"
    races = {
        ("100,000 counts, one core", "CiNCT-63's loop"): [(before + after) / 2, peer_us * len(paths) / 1e6],
        ("One count", "rg -cF"): race(
            f"cinct-grep --count-matches '{paths[0]}' sf.cinct", f"rg -cF '{paths[0]}' sf.txt", rounds=41
        ),
        ("cinct-cat", "xz -dc"): race("cinct-cat sf.cinct", xz),
        ("cinct-cat, one core", "xz -dc"): race(f"{ONE_CORE}cinct-cat sf.cinct", ONE_CORE + xz),
    }
    table(
        "Whole process",
        ["", "Peer", "cinct, ms", "Peer, ms", "Ratio"],
        ([*titles, 1e3 * ours, 1e3 * theirs, theirs / ours] for titles, (ours, theirs) in races.items()),
    )


def printing() -> None:
    paths = sample_paths("sf.txt", "paths.txt", 500)
    by_trips = sorted(zip(map(int, shell("cinct-grep -c --each -f paths.txt sf.cinct").split()), paths))
    rows = []
    for percentile in PERCENTILES:
        trips, path = by_trips[len(paths) * percentile // 100]
        ours, theirs = race(f"cinct-grep '{path}' sf.cinct", f"rg -F '{path}' sf.txt", rounds=21)
        rows.append([f"{percentile}th", trips, 1e3 * ours, 1e3 * theirs, theirs / ours])
    table("A grep that prints", ["Percentile of paths", "Trips", "cinct, ms", "rg -F, ms", "Ratio"], rows)


def as_regex(pattern: str) -> str:
    """The same pattern over the text. Each edge takes the space or tab before it."""

    def atom(found: re.Match[str]) -> str:
        word = found[0]
        return (
            r"(?:\s\S+)"
            if word == "."
            else rf"(?:\s{word[4:]}:\S+)+"
            if word.startswith("way:")
            else rf"(?:\s{word}\b)"
        )

    return re.sub(r"way:\d+|\d+:\d+-\d+|\.", atom, pattern).replace(" ", "").replace("(?:\\s", "(?:[ \\t]")


def patterns() -> None:
    trips = [line.split()[1:] for line in Path("sf.txt").read_text().splitlines()]
    passes = Counter(edge for trip in trips for edge in trip)
    # Mid-traffic: a pair of edges with about the mean number of passes, six apart in some trip.
    mean = passes.total() / len(passes)
    pairs = (
        pair
        for trip in trips[::50]
        for pair in zip(trip, trip[6:])
        if all(0.8 < passes[edge] / mean < 1.25 for edge in pair)
    )
    (first, second), busiest = next(pairs), [edge for edge, _ in passes.most_common(3)]
    ways = [f"way:{edge.split(':')[0]}" for edge in (first, second)]
    rows = []
    for pattern in (f"{first} .* {second}", f"{ways[0]} .{{0,10}} {ways[1]}"):
        commands = f"cinct-grep '{pattern}' sf.cinct", f"rg '{as_regex(pattern)}' sf.txt"
        assert shell(commands[0]) == shell(commands[1]), pattern
        ours, theirs = race(*commands, rounds=21)
        rows.append([f"`{pattern}`", len(shell(commands[0]).splitlines()), 1e3 * ours, 1e3 * theirs, theirs / ours])
    table(f"Roads with about {mean:.0f} passes", ["Pattern", "Trips", "cinct, ms", "rg, ms", "Ratio"], rows)
    rows = []
    for pattern in (".", ".{100}", f"{busiest[0]} .* {busiest[1]}", f"({'|'.join(busiest)}) .{{20}} (. .)* $"):
        scan = shlex.quote(f"cinct-cat sf.cinct | rg '{as_regex(pattern)}'")
        ours, theirs = race(f"cinct-grep '{pattern}' sf.cinct", f"sh -c {scan}", rounds=3)
        rows.append([f"`{pattern}`", 1e3 * ours, 1e3 * theirs, ours / theirs])
    table("Costly patterns", ["Pattern", "cinct, ms", "cinct-cat | rg, ms", "Share"], rows)


def building() -> None:
    stages = ("trajstr sf.txt", "bwt", "label", "cinct-pack")
    seconds, peaks = min(cost(*stages) for _ in range(3))
    sorting, symbols = float(shell("probe sort < sf.txt")), stats("sf.cinct")["symbols"]
    table(
        "Building",
        ["Pipeline, s", "libsais, s", "Ratio", *(f"{stage.split()[0]}, bytes a symbol" for stage in stages)],
        [[seconds, sorting, seconds / sorting, *(peak * 1e6 / symbols for peak in peaks)]],
    )


if __name__ == "__main__":
    prepare_trips()
    run_parts(size, counting, printing, patterns, building)
