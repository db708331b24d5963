#!/usr/bin/env bash
# usage: busiest.sh MAP COUNT INDEX...
# Lists the COUNT busiest edges as CSV, with their streets' names and the passes over each.

# shellcheck source=pipelines/common.sh
source "$(dirname -- "$0")/common.sh"
[[ $# -ge 3 && $2 =~ ^[0-9]+$ ]] || usage
map=$1 count=$2
shift 2

# The geometry is the last cell. A row ends with it, even where a name holds a line break.
cinct-cat -- "$@" | trajgeo --flow --format csv -- "$map" |
    awk -v count="$count" 'rows <= count { rows += sub(/,(wkt|"(MULTI)?LINESTRING [^"]*")$/, ""); print }'
