#!/bin/sh
# Copies a database into one file while the daemon runs: backup.sh URL FILE
set -eu
[ $# = 2 ] || { echo "usage: backup.sh sqlite:///FILE|postgresql://USER@HOST/NAME|compose FILE" >&2; exit 2; }
. "$(dirname "$(readlink -f "$0")")/postgresql-tool.sh"

# An earlier backup of the same name is replaced only by a complete one.
partial=$(mktemp "$2.XXXXXX")
trap 'rm -f "$partial"' EXIT
case $1 in
sqlite:///*)
    python3 -c '
import pathlib, sqlite3, sys
try:
    source = pathlib.Path(sys.argv[1]).resolve().as_uri() + "?mode=ro"
    sqlite3.connect(source, uri=True).execute("VACUUM INTO ?", sys.argv[2:])
except sqlite3.Error as error:
    sys.exit(f"backup.sh: {sys.argv[1]}: {error}")
' "${1#sqlite:///}" "$partial"
    ;;
*) postgresql_tool "$1" pg_dump --format=custom >"$partial" ;;
esac
sync "$partial"
mv "$partial" "$2"
