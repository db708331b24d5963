#!/usr/bin/env bash
# usage: test.sh [BIN]
# Tests the Spark jobs on a standalone master with two workers, all on 127.0.0.1.
# BIN holds the cinct commands; without it they are built. Needs Java 17 and Python 3.10 or later.

# shellcheck source=pipelines/common.sh
source "$(dirname -- "$0")/../common.sh"
[[ $# -le 1 ]] || usage
command -v java > /dev/null || die "Spark needs Java. Install version 17"

target=${CARGO_TARGET_DIR:-$root/target}
[[ $# == 1 ]] || cargo build --release --locked --manifest-path "$root/Cargo.toml"
[[ -x $target/venv/bin/pip ]] || python3 -m venv "$target/venv"
"$target/venv/bin/pip" install --quiet --disable-pip-version-check -r "$root/pipelines/spark/requirements.txt"
PATH=$(realpath -- "${1:-$target/release}"):$target/venv/bin:$PATH PYTHONDONTWRITEBYTECODE=1 \
    python "$root/pipelines/spark/test_cluster.py" --verbose
