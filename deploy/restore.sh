#!/bin/sh
# Puts a backup into a new SQLite file or an empty PostgreSQL database: restore.sh FILE URL
set -eu
[ $# = 2 ] || { echo "usage: restore.sh FILE sqlite:///FILE|postgresql://USER@HOST/NAME" >&2; exit 2; }

case $2 in
sqlite:///*)
    target=${2#sqlite:///}
    # SQLite would apply a left-over log to the restored file, and ruin it.
    for old in "$target" "$target-wal"; do
        [ ! -e "$old" ] || { echo "restore.sh: $old exists; move it away first" >&2; exit 1; }
    done
    cp "$1" "$target"
    ;;
*) pg_restore --single-transaction --no-owner --no-privileges --dbname="$2" "$1" ;;
esac
