"""Matches and indexes GPS logs on a Spark cluster, as one shard for each partition of the vehicles.

spark-submit build.py [OPTION...] MAP OUT LOGS... [-- MAPMATCH-FLAG...]
"""

import argparse
import csv
import io
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

import commands
from pyspark.sql import DataFrame, Row, SparkSession
from pyspark.sql import functions as sql

STAGES = ["mapmatch", "trajstr", "bwt", "label", "cinct-pack"]
SUMMARY = re.compile(r"(\d+) (fixes read|matched|dropped|trips written|bad rows skipped)")


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("map", help="an OSM file")
    parser.add_argument("out", help="a new folder for the shards, on any Hadoop file system")
    parser.add_argument("logs", nargs="+", help="files, folders or globs, on any Hadoop file system")
    parser.add_argument("--format", choices=["csv", "parquet"], default="csv")
    parser.add_argument("--delimiter", default=",", help="of CSV logs, which must have a header")
    parser.add_argument("--id", default="trip", help="the column that names the vehicle or trip (default: trip)")
    parser.add_argument("--time", default="time", help="the column of the time (default: time)")
    parser.add_argument("--partitions", type=int, default=200, help="aim at 20 million fixes in each (default: 200)")
    parser.add_argument("--bin", help="the folder of the cinct commands, built for the executors (default: PATH)")
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    return parser.parse_args(words[:split]), words[split + 1 :]


def read_logs(spark: SparkSession, options: argparse.Namespace) -> DataFrame:
    """All columns as text, so that mapmatch reads them by its own rules, with each vehicle's rows together."""
    spark.conf.set("spark.sql.session.timeZone", "UTC")
    if options.format == "csv":
        logs = spark.read.csv(options.logs, header=True, sep=options.delimiter, escape='"', enforceSchema=False)
    else:
        logs = spark.read.parquet(*options.logs)
    for flag in ("id", "time"):
        if getattr(options, flag) not in logs.columns:
            sys.exit(
                f"build.py: the logs have no column {getattr(options, flag)}, only {logs.columns}. Name one with --{flag}"
            )
    cells = {}
    for name, kind in logs.dtypes:
        cells[name] = logs["`" + name.replace("`", "``") + "`"].cast("string")
        if kind == "timestamp":
            cells[name] = sql.concat(cells[name], sql.lit("Z"))
    text = logs.select([cell.alias(f"c{at}") for at, cell in enumerate(cells.values())])
    vehicle, time = (text[logs.columns.index(name)] for name in (options.id, options.time))
    # Times that are neither numbers nor ISO 8601 keep the log's order, and mapmatch sorts them.
    order = [vehicle, time.try_cast("double"), time.try_cast("timestamp"), sql.col("row")]
    numbered = text.withColumn("row", sql.monotonically_increasing_id())
    return (
        numbered.repartition(options.partitions, vehicle).sortWithinPartitions(*order).drop("row").toDF(*logs.columns)
    )


def index_partition(rows: Iterable[Row], map_path: str, flags: list[str]) -> tuple[bytes, str]:
    """Returns the index and the summary of mapmatch. Both are empty if there are no rows."""
    rest = iter(rows)
    if (first := next(rest, None)) is None:
        return b"", ""

    def feed(stdin: IO[bytes]) -> None:
        text = io.TextIOWrapper(stdin, encoding="utf-8", newline="")
        csv.writer(text).writerows(chain([first.__fields__, first], rest))
        text.detach()

    stages = [
        ["mapmatch", "-j1", "--allow-empty", *flags, "--", commands.shipped(map_path)],
        ["trajstr", "--allow-empty"],
        ["bwt"],
        ["label"],
        ["cinct-pack", "-j1"],
    ]
    with tempfile.TemporaryFile() as index:
        said = commands.pipe(stages, feed, index)
        index.seek(0)
        return index.read(), said


def empty_index() -> bytes:
    with tempfile.TemporaryFile() as index:
        commands.pipe([["cinct-pack", "--allow-empty"]], lambda _: None, index)
        index.seek(0)
        return index.read()


def main() -> None:
    options, flags = parse_arguments()
    spark = commands.start("cinct build", STAGES, options.bin, [options.map])
    context: Any = spark.sparkContext
    hadoop_path = context._jvm.org.apache.hadoop.fs.Path
    out = hadoop_path(options.out)
    files = out.getFileSystem(context._jsc.hadoopConfiguration())
    if files.exists(out):
        sys.exit(f"build.py: {options.out} exists. Remove it, or name a new folder")
    staging = hadoop_path(out.getParent(), f"{out.getName()}.{context.applicationId}.part")

    if not any(flag.startswith("--columns") for flag in flags):
        flags += ["--columns", f"id={options.id},time={options.time}"]
    map_path, ending = options.map, empty_index()
    summaries = context.accumulator({}, commands.LatestByKey())

    # Spark's text writer is the one way from Python to commit raw bytes to any Hadoop file system, and
    # it insists on a line ending. So an empty index is joined on, and its last byte serves as that.
    def shard(partition: int, rows: Iterable[Row]) -> Iterator[tuple[bytes]]:
        index, said = index_partition(rows, map_path, flags)
        summaries.add({partition: said})
        if index:
            yield (index + ending[:-1],)

    shards = spark.createDataFrame(read_logs(spark, options).rdd.mapPartitionsWithIndex(shard), "index binary")
    try:
        writer = shards.select(sql.col("index").cast("string")).write
        writer.options(encoding="ISO-8859-1", lineSep=chr(ending[-1]), compression="none").text(staging.toString())
        report(summaries.value)
        for part in files.globStatus(hadoop_path(staging, "part-*")):
            number = part.getPath().getName().split("-")[1]
            name = hadoop_path(staging, f"part-{number}.cinct")
            if not (files.rename(part.getPath(), name) if part.getLen() else files.delete(part.getPath(), False)):
                sys.exit(f"build.py: cannot rename {part.getPath().toString()}. Check the file system, and run again")
        if not files.rename(staging, out):
            sys.exit(f"build.py: cannot create {options.out}. Check the file system, and run again")
    finally:
        files.delete(staging, True)


def report(summaries: dict[int, str]) -> None:
    """Sums the last lines of mapmatch, and fails if nothing matched in any partition."""
    said = [text for _, text in sorted(summaries.items()) if text]
    totals: dict[str, int] = {}
    for text in said:
        for count, what in SUMMARY.findall(text.splitlines()[-1]):
            totals[what] = totals.get(what, 0) + int(count)
    print("build.py: " + ", ".join(f"{count} {what}" for what, count in totals.items()), file=sys.stderr)
    if not totals.get("trips written"):
        sys.exit(said[0] if said else "build.py: the logs hold no rows. Give some that do")


if __name__ == "__main__":
    main()
