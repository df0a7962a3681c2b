#!/bin/sh
# Installs the system packages that `make demo` lacks; with --test, also those of `make test`.
set -eu
python=${PYTHON:-python3}
mode=${1:-}
missing=

need() { missing="$missing $1"; }
has() { command -v "$1" >/dev/null 2>&1; }
installed_version() {
    dpkg-query -W -f '${db:Status-Status} ${Version}\n' "$1" 2>/dev/null | sed -n 's/^installed //p'
}
as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif has sudo; then
        sudo "$@"
    else
        echo "This needs root, and there is no sudo. Ask an administrator to run: $*" >&2
        exit 1
    fi
}

if ! has apt-get || ! has dpkg-query; then
    if has pg_config && [ -f "$(pg_config --sharedir)/extension/postgis.control" ] &&
        has "$python" && { [ "$mode" != --test ] || has ogr2ogr; }; then
        exit 0
    fi
    cat >&2 <<'TEXT'
Only Debian and Ubuntu are set up automatically. Install these, then run make again:
  - Python 3.11 or later, with venv
  - PostgreSQL 15 or later (the server, with pg_config on PATH) and PostGIS 3.3 or later
  - for the faster engine and for the tests: plpython3u, and numpy for the server's Python
  - for the tests: git, and the command-line tools of GDAL and PROJ
TEXT
    exit 1
fi

# The newest server that is installed decides which extension packages fit.
major=$(for server in /usr/lib/postgresql/*/bin/initdb; do
    [ ! -x "$server" ] || echo "$server" | cut -d/ -f5
done | awk '$1 >= 15' | sort -n | tail -n 1)

find_missing() {
    missing=
    for package in "postgresql-$major" "postgresql-$major-postgis-3" \
        "postgresql-$major-postgis-3-scripts" "postgresql-plpython3-$major" python3-numpy; do
        [ -n "$(installed_version "$package")" ] || need "$package"
    done
    "$python" -c 'import ensurepip' 2>/dev/null || need python3-venv
    if [ "$mode" = --test ]; then
        has ogr2ogr || need gdal-bin
        has cct || need proj-bin
        has git || need git
        has ps || need procps
    fi
}

if [ -n "$major" ]; then
    find_missing
    [ -z "$missing" ] || echo "Missing, and about to be installed with apt-get:$missing"
else
    missing=everything
    echo "PostgreSQL, PostGIS, plpython3u and numpy are missing, and about to be installed with apt-get."
fi

if [ -n "$missing" ]; then
    as_root apt-get update -qq
    if [ -z "$major" ]; then
        major=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p')
        if [ "${major:-0}" -lt 15 ]; then
            echo "This system offers PostgreSQL ${major:-in no version}; 15 or later is needed." >&2
            echo "See https://www.postgresql.org/download/linux/" >&2
            exit 1
        fi
        find_missing
    fi

    # plpython3u must match the server exactly. A newer one would upgrade the server, and so
    # restart the clusters that exist.
    server=$(installed_version "postgresql-$major")
    plpython=postgresql-plpython3-$major
    if [ -n "$server" ] && [ -z "$(installed_version "$plpython")" ]; then
        if apt-cache madison "$plpython" | grep -qF " $server "; then
            missing=$(echo "$missing" | sed "s/$plpython/&=$server/")
        elif pg_lsclusters --no-header | grep -q "^$major .* online"; then
            echo "Installing $plpython would upgrade PostgreSQL $major and restart its clusters." >&2
            echo "Run this when a restart suits you: apt-get install$missing" >&2
            exit 1
        fi
    fi
    # shellcheck disable=SC2086 # one word per package
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
fi

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Python 3.11 or later is needed. Name one with: make PYTHON=python3.11" >&2
    exit 1
fi
