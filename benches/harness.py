"""Timing whole processes, and printing tables. run.sh starts each benchmark in its scratch folder."""

import json
import os
import random
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ["CINCT_DATA"]).resolve()
ONE_CORE = "taskset -c 0 "


def shell(script: str) -> str:
    """Scripts name the real data as $DATA and the peers as $PEERS."""
    places = dict(os.environ, DATA=str(DATA), PEERS=str(HERE / "peers"))
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", script], check=True, stdout=subprocess.PIPE, text=True, env=places
    ).stdout


def race(*commands: str, rounds: int = 5) -> list[float]:
    """The median seconds of each command. They take turns, so that a busy spell slows all alike."""

    def once(command: str) -> float:
        began = time.perf_counter()
        # Output goes down a pipe, as it would in use; some tools stop early if they see /dev/null.
        with subprocess.Popen(shlex.split(command), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            assert process.stdout
            while os.read(process.stdout.fileno(), 1 << 20):
                pass
        assert process.returncode in (0, 1), command
        return time.perf_counter() - began

    return [
        statistics.median(times) for times in zip(*([once(command) for command in commands] for _ in range(rounds)))
    ]


def cost(*stages: str, out: str = "/dev/null") -> tuple[float, list[float]]:
    """The seconds that a pipeline takes, and the peak megabytes of each stage."""
    began = time.perf_counter()
    shell(
        " | ".join(f"command time -f %M -o peak{at} {stage} 2> said{at}" for at, stage in enumerate(stages))
        + f" > {out}"
    )
    return time.perf_counter() - began, [int(Path(f"peak{at}").read_text()) * 1024 / 1e6 for at in range(len(stages))]


def stats(index: str) -> dict[str, Any]:
    found: dict[str, Any] = json.loads(shell(f"cinct-cat --stats {index}"))
    found["counting_bits"] = 8 * (found["bytes"]["labels"] + found["bytes"]["graph"]) / found["symbols"]
    return found


def sample_paths(trips: str, out: str, count: int, length: int = 20) -> list[str]:
    """Paths drawn from the trips, every place as likely as any other, as the paper's queries are."""
    with open(trips) as file:
        edges = [line.split("\t")[1] if "\t" in line else line for line in file]
    dice, paths = random.Random(1), []
    for trip in dice.choices(edges, weights=[max(0, trip.count(" ") + 2 - length) for trip in edges], k=count):
        words = trip.split()
        start = dice.randrange(len(words) - length + 1)
        paths.append(" ".join(words[start : start + length]))
    Path(out).write_text("\n".join(paths) + "\n")
    return paths


def fm_peers(trips: str, paths: str, *names: str) -> dict[str, list[float]]:
    """For each peer: bits a symbol, µs a count, ns an extracted symbol, and the sum of the counts."""
    rows = [
        row.split("\t") for row in shell(f"fm_peers {trips} {paths} {' '.join(names)} 2> /dev/null").splitlines()[1:]
    ]
    return {name: [float(cell) for cell in cells] for name, *cells in rows}


def prepare_trips() -> None:
    shell("""xz -dc $DATA/sf/trips.txt.xz > sf.txt && cat $DATA/shanghai/trips.txt > shanghai.txt &&
             mapmatch $DATA/porto/porto.osm.pbf $DATA/porto/gps.csv > porto.txt 2> /dev/null &&
             for name in sf shanghai porto; do cinct-pack $name.txt -o $name.cinct; done""")


def table(title: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    def cell(value: object) -> str:
        if isinstance(value, int) or isinstance(value, float) and value >= 100:
            return f"{value:,.0f}"
        return f"{value:#.3g}" if isinstance(value, float) else str(value).replace("|", "\\|")

    print(f"\n{title}\n\n| {' | '.join(map(cell, header))} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)


def run_parts(*parts: Callable[[], None]) -> None:
    """Runs the parts that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"there is no part {unknown.pop()}. Choose from {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
