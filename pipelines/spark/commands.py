"""Shipping the cinct commands to Spark's executors, and running them there without a shell."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO
from urllib.parse import urlparse

from pyspark import AccumulatorParam, SparkFiles
from pyspark.sql import SparkSession


class StageFailed(RuntimeError):
    """Carries the failing command's own message to the driver."""


class LatestByKey(AccumulatorParam[dict[int, str]]):
    """Keeps one entry for each partition, however often its task is retried."""

    def zero(self, value: dict[int, str]) -> dict[int, str]:
        return {}

    def addInPlace(self, value1: dict[int, str], value2: dict[int, str]) -> dict[int, str]:
        value1.update(value2)
        return value1


def start(name: str, commands: list[str], folder: str | None, files: list[str]) -> SparkSession:
    """Starts a session whose executors have this module, the commands and the files."""
    paths = [shutil.which(command, path=folder) for command in commands]
    for command, path in zip(commands, paths):
        if path is None:
            sys.exit(f"{name}: cannot find {command}. Put it on PATH, or name its folder with --bin")
    spark = SparkSession.builder.appName(name).getOrCreate()
    spark.sparkContext.addPyFile(__file__)
    for path in [*filter(None, paths), *files]:
        spark.sparkContext.addFile(path)
    return spark


def shipped(path: str) -> str:
    """Where an executor has its copy of a file or command."""
    return SparkFiles.get(Path(urlparse(path).path).name)


def pipe(
    stages: list[list[str]], feed: Callable[[IO[bytes]], object], out: IO[bytes], fine: Collection[int] = (0,)
) -> str:
    """Runs the stages as a pipeline from `feed` to `out`, and returns what the first said on stderr."""
    with ExitStack() as stack:
        # Files, unlike pipes, never fill up while we are busy feeding.
        messages = [stack.enter_context(tempfile.TemporaryFile()) for _ in stages]
        processes: list[subprocess.Popen[bytes]] = []
        for (command, *arguments), message in zip(stages, messages):
            source = processes[-1].stdout if processes else None
            is_last = len(processes) + 1 == len(stages)
            processes.append(
                subprocess.Popen(
                    [shipped(command), *arguments],
                    stdin=source or subprocess.PIPE,
                    stdout=out if is_last else subprocess.PIPE,
                    stderr=message,
                )
            )
            stack.callback(processes[-1].kill)
            if source:
                source.close()
        assert processes[0].stdin
        # A stage that stops reading has failed, and its message says why.
        with suppress(BrokenPipeError), processes[0].stdin as stdin:
            feed(stdin)
        said = []
        for (command, *_), process, message in zip(stages, processes, messages):
            status = process.wait()
            message.seek(0)
            said.append(message.read().decode(errors="replace").strip())
            if status not in fine:
                raise StageFailed(f"{command} ended with status {status}: {said[-1]}")
        return said[0]
