"""A billion symbols through the four stages, a year of daily shards, and the cost of a million fixes."""

import shlex
from pathlib import Path

from harness import HERE, ONE_CORE, cost, prepare_trips, race, run_parts, sample_paths, shell, stats, table

STAGES = ("trajstr", "bwt", "label", "cinct-pack")


def queries(path: str, indexes: str) -> list[float]:
    """Trips found, and the milliseconds to count and to print them."""
    seconds = race(f"cinct-grep --total --count-matches '{path}' {indexes}", f"cinct-grep '{path}' {indexes}", rounds=7)
    return [int(shell(f"cinct-grep --total -c '{path}' {indexes}")), *(1e3 * each for each in seconds)]


def billion() -> None:
    path = " ".join(shell("probe walks 65536 4 200").split()[50:56])
    rows = []
    for symbols in (250_000_000, 1_000_000_000):
        seconds, peaks = cost(f"probe walks 65536 4 {symbols}", *STAGES, out="walks.cinct")
        rows.append(
            [symbols, seconds, sum(peaks[1:]), Path("walks.cinct").stat().st_size / 1e6, *queries(path, "walks.cinct")]
        )
    table(
        "RandWalk in default blocks",
        [
            "Symbols",
            "Building, s",
            "Sum of the stages' peaks, MB",
            "Index, MB",
            "Trips found",
            "Count, ms",
            "Print, ms",
        ],
        rows,
    )


def shards() -> None:
    prepare_trips()
    shell("""rm -rf days && mkdir days && split -d -a 3 -n l/365 sf.txt days/ &&
             for day in days/???; do cinct-pack $day -o $day.cinct; done""")
    paths = sample_paths("sf.txt", "paths.txt", 101)
    _, median = sorted(zip(map(int, shell("cinct-grep -c --each -f paths.txt sf.cinct").split()), paths))[50]
    forms = {"365 shards": sorted(Path("days").glob("*.cinct")), "Compacted": [Path("sf.cinct")]}
    table(
        "San Francisco as a year of days",
        ["", "MB", "Trips found", "Count, ms", "Print, ms"],
        (
            [title, sum(file.stat().st_size for file in files) / 1e6, *queries(median, " ".join(map(str, files)))]
            for title, files in forms.items()
        ),
    )


def million_fixes() -> None:
    shell("xz -dc $DATA/sf/fares.csv.xz | sed -n 1,1000001p > million.csv")
    matching, [peak] = cost(f"{ONE_CORE}mapmatch $DATA/sf/sf.osm.pbf million.csv", out="million.txt")
    indexing, _ = cost(f"{ONE_CORE}cinct-pack million.txt", out="million.cinct")
    table(
        "A million fixes of San Francisco, on one core",
        ["Matching, s", "Peak MB", "Indexing, s", "Symbols", "CSV, MB", "Index, MB"],
        [
            [
                matching,
                peak,
                indexing,
                stats("million.cinct")["symbols"],
                *(Path(name).stat().st_size / 1e6 for name in ("million.csv", "million.cinct")),
            ]
        ],
    )


def spark() -> None:
    submit = f"{ONE_CORE}env SPARK_LOCAL_IP=127.0.0.1 spark-submit --master 'local[1]' --conf spark.ui.enabled=false"
    job = f"{submit} {shlex.quote(str(HERE / '../pipelines/spark/build.py'))} --partitions 1 $DATA/sf/sf.osm.pbf"
    seconds = []
    for millions in (1, 4):
        shell(f"rm -rf built && xz -dc $DATA/sf/fares.csv.xz | sed -n 1,{millions}000001p > some.csv")
        seconds.append(cost(f"{job} built some.csv")[0])
    table(
        "build.py on one core, seconds",
        ["1 M fixes", "4 M fixes", "Each further million"],
        [[*seconds, (seconds[1] - seconds[0]) / 3]],
    )


if __name__ == "__main__":
    run_parts(million_fixes, spark, shards, billion)
