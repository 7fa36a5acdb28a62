#!/bin/sh
# Puts a backup into a new SQLite file or an empty PostgreSQL database: restore.sh FILE URL
set -eu
[ $# = 2 ] || { echo "usage: restore.sh FILE sqlite:///FILE|postgresql://USER@HOST/NAME|compose" >&2; exit 2; }
. "$(dirname "$(readlink -f "$0")")/postgresql-tool.sh"

case $2 in
sqlite:///*)
    target=${2#sqlite:///}
    # SQLite would apply a left-over log to the restored file, and ruin it.
    for old in "$target" "$target-wal"; do
        [ ! -e "$old" ] || { echo "restore.sh: $old exists; move it away first" >&2; exit 1; }
    done
    [ "$(head -c 15 "$1" | tr -d '\0')" = "SQLite format 3" ] ||
        { echo "restore.sh: $1 is no backup of a SQLite database" >&2; exit 1; }
    folder=$(dirname "$target")
    mkdir -p "$folder"
    cp "$1" "$target"
    # The service could not open a file that stays root's.
    [ "$(id -u)" != 0 ] || chown --no-dereference --reference="$folder" "$target"
    ;;
*) postgresql_tool "$2" pg_restore --single-transaction --no-owner --no-privileges <"$1" ;;
esac
