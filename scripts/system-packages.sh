#!/bin/sh
# Installs the system packages that one of make's targets lacks.
# Usage: system-packages.sh python | demo | build | check | database | test | browser | lint |
#                          root | wine
set -eu
python=${PYTHON:-python3}
group=$1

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

# Another program, such as the daily upgrade after a start, may hold apt's locks for minutes.
# apt-get can wait for the lock on packages, but not for the one on its lists.
patience=600 # seconds
update_lists() {
    waited=0
    until said=$(as_root env LC_ALL=C apt-get update -qq 2>&1); do
        if [ "$waited" -ge "$patience" ] || ! echo "$said" | grep -q 'Could not get lock'; then
            echo "$said" >&2
            exit 1
        fi
        [ "$waited" != 0 ] || echo "Waiting for another program that is using apt."
        sleep 2
        waited=$((waited + 2))
    done
    [ -z "$said" ] || echo "$said" >&2
}

# program COMMAND PACKAGE: the package is needed unless the command is there, from anywhere.
program() { has "$1" || missing="$missing $2"; }
packages() {
    [ -n "$debian" ] || return 0
    for package; do
        [ -n "$(installed_version "$package")" ] || missing="$missing $package"
    done
}
# A server that is not Debian's gets none of Debian's packages.
server_packages() { [ -n "$foreign" ] || packages "$@"; }

needs() {
    case $1 in
    python)
        "$python" -c 'import ensurepip' 2>/dev/null || missing="$missing python3-venv"
        ;;
    server)
        needs python
        server_packages "postgresql-$major" "postgresql-$major-postgis-3" \
            "postgresql-$major-postgis-3-scripts"
        ;;
    demo)
        needs server
        server_packages "postgresql-plpython3-$major" python3-numpy
        ;;
    build)
        needs server
        program gcc gcc
        packages libc6-dev dpkg-dev
        server_packages "postgresql-server-dev-$major"
        [ "${major:-0}" -lt 17 ] || server_packages libkrb5-dev
        ;;
    check)
        needs database
        program shellcheck shellcheck
        program npm npm
        ;;
    database)
        needs demo
        needs build
        server_packages "postgresql-$major-pointcloud" "postgresql-$major-periods" postgis
        program ogr2ogr gdal-bin
        packages python3-qgis qgis-providers
        program mapserv mapserver-bin
        program osm2pgsql osm2pgsql
        program cct proj-bin
        program git git
        program ps procps
        has /usr/sbin/pgbouncer || program pgbouncer pgbouncer
        ;;
    test)
        needs database
        packages python3-qgis mapserver-bin cgi-mapserver osm2pgsql
        ;;
    browser)
        program chromium chromium
        ;;
    lint)
        needs check
        program clang clang
        program clang-tidy clang-tidy
        packages libclang-rt-dev
        ;;
    root)
        has /usr/sbin/debootstrap || program debootstrap debootstrap
        packages debian-archive-keyring
        program git git
        ;;
    wine)
        needs server
        program wine wine
        program ogr2ogr gdal-bin
        packages wine64 locales
        ;;
    *)
        echo "No such group of packages: $1" >&2
        exit 2
        ;;
    esac
}
find_missing() {
    missing=
    needs "$group"
    # shellcheck disable=SC2086 # one word per package
    missing=$(printf '%s\n' $missing | sort -u | xargs)
}

# The server that PG_CONFIG names, or else the newest, decides which packages fit.
debian=
foreign=
major=
if has apt-get && has dpkg-query; then debian=yes; fi
if [ -n "${PG_CONFIG:-}" ]; then
    major=$("$PG_CONFIG" --bindir 2>/dev/null | sed -n 's|^/usr/lib/postgresql/\([0-9]*\)/bin$|\1|p')
    [ -n "$major" ] || foreign=yes
else
    major=$(for server in /usr/lib/postgresql/*/bin/initdb; do
        [ ! -x "$server" ] || echo "$server" | cut -d/ -f5
    done | awk '$1 >= 15' | sort -n | tail -n 1)
fi
find_missing

if [ -z "$debian" ]; then
    case $group in demo | build | check | database | test)
        [ -f "$("${PG_CONFIG:-pg_config}" --sharedir 2>/dev/null)/extension/postgis.control" ] ||
            missing="$missing postgresql postgis"
        ;;
    esac
    if [ -n "$missing" ]; then
        cat >&2 <<TEXT
Only Debian and Ubuntu are set up automatically. Install these, then run make again: $missing
PostgreSQL must be 15 or later, with pg_config on PATH or in PG_CONFIG, and PostGIS 3.3 or later.
For the PL/Python engine and for the tests, add plpython3u, and numpy for the server's Python.
TEXT
        exit 1
    fi
elif [ -n "$missing" ]; then
    echo "Some system packages are missing, and about to be installed with apt-get."
    update_lists
    if [ -z "$major" ] && echo "$missing" | grep -q postgresql-; then
        major=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p')
        if [ "${major:-0}" -lt 15 ]; then
            echo "This system offers PostgreSQL ${major:-in no version}; 15 or later is needed." >&2
            echo "See https://www.postgresql.org/download/linux/" >&2
            exit 1
        fi
        find_missing
    fi

    # plpython3u and the headers must match the server. Newer ones would upgrade it, and so restart
    # the clusters that exist.
    server=$(installed_version "postgresql-$major")
    for package in "postgresql-plpython3-$major" "postgresql-server-dev-$major"; do
        if [ -n "$server" ] && apt-cache madison "$package" | grep -qF " $server "; then
            missing=$(echo "$missing" | sed "s/$package/&=$server/")
        fi
    done
    # shellcheck disable=SC2086
    if [ -n "$server" ] && pg_lsclusters --no-header | grep -q "^$major .* online" &&
        apt-get install --simulate --no-install-recommends $missing |
        grep -q "^Inst postgresql-$major "; then
        echo "Installing them would upgrade PostgreSQL $major and restart its clusters." >&2
        echo "Run this when a restart suits you: apt-get install $missing" >&2
        exit 1
    fi
    echo "Installing: $missing"
    # shellcheck disable=SC2086
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        -o Dpkg::Use-Pty=0 -o DPkg::Lock::Timeout="$patience" $missing
fi

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Python 3.11 or later is needed. Name one with: make PYTHON=python3.11" >&2
    exit 1
fi
