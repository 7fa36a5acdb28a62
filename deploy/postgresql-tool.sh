# Shared by backup.sh and restore.sh.

# Runs pg_dump or pg_restore on a database: postgresql_tool URL PROGRAM OPTION...
postgresql_tool() {
    url=$1
    shift
    if [ "$url" = compose ]; then
        # That server publishes no port, so its own container runs the program.
        docker compose exec -T postgres "$@" --username=dstcast --dbname=dstcast
        return
    fi
    url=$(printf %s "$url" | sed 's|^\(postgres[a-z]*\)+[a-z0-9]*://|\1://|')
    # On its socket, a server admits only the system user who bears the role's name.
    role=$(printf %s "$url" | sed -n 's|^[a-z]*://\([^:@/]*\)@/.*|\1|p')
    if [ "$(id -u)" = 0 ] && [ -n "$role" ] && id -- "$role" >/dev/null 2>&1; then
        (cd / && runuser -u "$role" -- "$@" --dbname="$url")
    else
        "$@" --dbname="$url"
    fi
}
