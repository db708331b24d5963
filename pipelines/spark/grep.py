"""Searches shards on a Spark cluster, and merges the counts or the lines.

spark-submit grep.py [OPTION...] PATTERN SHARDS...
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator

import commands
from pyspark.sql import Row

SWITCHES = ["-c", "--count-matches", "-o", "-v", "-x", "-F", "--json"]
SETTINGS = ["--since", "--until", "--hours", "--days", "--tz"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pattern")
    parser.add_argument("shards", nargs="+", help="folders of .cinct files, on any Hadoop file system")
    for switch in SWITCHES:
        parser.add_argument(
            switch, dest="flags", action="append_const", const=switch, default=[], help="as for cinct-grep"
        )
    for setting in [*SETTINGS, "--map"]:
        parser.add_argument(setting, help="as for cinct-grep")
    parser.add_argument("--output", help="write the lines to this new folder, not through the driver to stdout")
    parser.add_argument("--bin", help="the folder of cinct-grep, built for the executors (default: PATH)")
    return parser.parse_args()


def search(shard: Row, flags: list[str], map_path: str | None) -> Iterator[bytes]:
    stage = ["cinct-grep", "-j1", *flags, *(["--map", commands.shipped(map_path)] if map_path else [])]
    with tempfile.TemporaryFile() as lines:
        try:
            commands.pipe([stage], lambda stdin: stdin.write(shard.content), lines, fine=(0, 1))
        except commands.StageFailed as failure:
            raise commands.StageFailed(f"{shard.path}: {failure}") from None
        lines.seek(0)
        yield from (line[:-1] for line in lines)


def main() -> int:
    options = parse_arguments()
    settings = [f"{flag}={value}" for flag in SETTINGS if (value := getattr(options, flag[2:])) is not None]
    flags, map_path = [*options.flags, *settings, "-e", options.pattern], options.map
    spark = commands.start("cinct grep", ["cinct-grep"], options.bin, [map_path] if map_path else [])
    shards = spark.read.load(options.shards, "binaryFile", pathGlobFilter="*.cinct").select("path", "content")
    if not shards.inputFiles():
        print(f"grep.py: no .cinct files in {options.shards}. Name the folder that build.py wrote", file=sys.stderr)
        return 2
    lines = shards.rdd.flatMap(lambda shard: search(shard, flags, map_path))
    if {"-c", "--count-matches"} & set(options.flags):
        found = lines.map(int).sum()
        print(found)
    elif options.output:
        counter = spark.sparkContext.accumulator(0)

        def counted(line: bytes) -> bytes:
            counter.add(1)
            return line

        lines.map(counted).saveAsTextFile(options.output)
        found = counter.value
    else:
        found = sum(sys.stdout.buffer.write(line + b"\n") for line in lines.toLocalIterator(prefetchPartitions=True))
    return 0 if found else 1


if __name__ == "__main__":
    sys.exit(main())
