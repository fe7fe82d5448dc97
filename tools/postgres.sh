#!/bin/sh
# Starts a private PostgreSQL server on loopback, compares fits from it with those in memory, and
# removes it. The server refuses to run as root, so root uses the postgres account.
set -eu
bin=$(dirname "$(command -v initdb || ls /usr/lib/postgresql/*/bin/initdb | tail -n 1)")
folder=$(mktemp -d)
as_owner=""
if [ "$(id -u)" = 0 ]; then
  chown postgres "$folder"
  as_owner="runuser -u postgres --"
fi
server() { (cd "$folder" && $as_owner "$bin/$@" >/dev/null); }
export PGHOST=127.0.0.1 PGUSER=dyadj PGDATABASE=postgres
PGPORT=$(Rscript -e 'cat(parallelly::freePort())')
export PGPORT
trap 'server pg_ctl -D data -m immediate stop || true; rm -rf "$folder"' EXIT
server initdb -D data -U dyadj -A trust -E UTF8
server pg_ctl -D data -w -l log -o "-h $PGHOST -p $PGPORT -k $folder" start
Rscript tools/postgres.R
