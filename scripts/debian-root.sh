#!/bin/sh
# Makes a throw-away Debian 13 system, and runs tests in it that this machine's own cannot.
#
# Usage: debian-root.sh PARTS [ARGUMENTS OF PYTEST]
# PARTS is one of these, or 'servers windows' for both in the same system:
#   servers   the demo, the Debian package and the database tests, on Debian 13's PostgreSQL
#   windows   the tests of test-windows.sh, on a Windows build of Python under Wine
set -eu
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin
suite=trixie
data=${SI_TRANSFORM_TEST_DATA:-../shared/data}

# The address of one of Debian's archives in this machine's apt configuration, if it has any.
archive() {
    # shellcheck disable=SC2016 # apt's own placeholder
    apt-get indextargets --format '$(REPO_URI)' "Label: $1" | head -n 1 | sed 's|/$||'
}

make_root() {
    mirror=$(archive Debian)
    debootstrap --variant=minbase --include=make,ca-certificates "$suite" "$root" ${mirror:+"$mirror"} \
        >"$root.log" 2>&1 || { tail -n 20 "$root.log" >&2; exit 1; }
    mirror=$(awk '$1 == "deb" { print $2; exit }' "$root/etc/apt/sources.list")
    security=$(archive Debian-Security)
    {
        echo "deb $mirror $suite-updates main"
        echo "deb ${security:-$mirror-security} $suite-security main"
    } >>"$root/etc/apt/sources.list"

    # It reaches the packages as this machine does, and starts no service of its own.
    apt-config dump | grep -E '^Acquire::(Check-|https?::)' >"$root/etc/apt/apt.conf.d/host" || true
    cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/host.crt"
    for file in /etc/hosts /etc/pip.conf; do
        [ ! -f "$file" ] || cp "$file" "$root$file"
    done
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
    chmod 755 "$root/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throw-away"

    mount -t proc proc "$root/proc"
    mount -t sysfs -o ro sysfs "$root/sys" # Wine counts the processors there.
    mount -t tmpfs tmpfs "$root/dev/shm"
    mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
}

# Copies, never mounts: nothing that matters is ever inside the tree that is deleted.
copy_checkout() {
    git -c safe.directory='*' bundle create --quiet "$root/tmp/history" HEAD
    git clone --quiet --no-checkout "$root/tmp/history" "$root/src/si-transform" 2>/dev/null
    git -C "$root/src/si-transform" reset --quiet
    git -c safe.directory='*' ls-files -z --cached --others --exclude-standard |
        tar --create --null --ignore-failed-read --files-from - |
        tar --extract --no-same-owner --directory "$root/src/si-transform"
    mkdir "$root/src/shared"
    [ ! -d "$data" ] || cp -rL "$data" "$root/src/shared/data"
    [ ! -d "$data/../cases" ] || cp -rL "$data/../cases" "$root/src/shared/cases"
}

inside() {
    echo "== Debian 13: $*"
    chroot "$root" env --ignore-environment --chdir /src/si-transform \
        PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive \
        PIP_CERT=/etc/ssl/host.crt ${CI:+"CI=$CI"} ${PIP_INDEX_URL:+"PIP_INDEX_URL=$PIP_INDEX_URL"} \
        ${PIP_DEFAULT_TIMEOUT:+"PIP_DEFAULT_TIMEOUT=$PIP_DEFAULT_TIMEOUT"} \
        ${http_proxy:+"http_proxy=$http_proxy"} ${https_proxy:+"https_proxy=$https_proxy"} \
        ${no_proxy:+"no_proxy=$no_proxy"} "$@"
}

test_servers() {
    inside sh -c 'make demo && ! command -v cc'
    inside sh -c 'make deb && apt-get install -y -qq ./dist/*.deb'
    inside pg_virtualenv -t sh scripts/try-package.sh
    inside sh -c 'apt-get purge -y -qq "postgresql-*-si-transform"'
    quoted=
    for argument; do
        quoted="$quoted '$(printf %s "$argument" | sed "s/'/'\\\\''/g")'"
    done
    inside make test-database ARGS="$quoted"
}

test_windows() {
    echo "== Debian 13: Python for Windows, from conda-forge"
    "$MICROMAMBA" create --yes --quiet --no-rc --always-copy --platform win-64 \
        --root-prefix "$root/tmp/mamba" --prefix "$root/opt/windows-python" \
        --override-channels --channel conda-forge python=3.13 pip
    inside sh scripts/system-packages.sh wine
    inside sh scripts/test-windows.sh /opt/windows-python "$@"
}

remove() {
    if grep -qF " $1" /proc/self/mountinfo; then
        echo "Something is mounted in $1, so it was not removed." >&2
    else
        rm -rf --one-file-system "$1"
    fi
}

case " $1 " in *" windows "*)
    # It is looked for before sudo, which has a PATH of its own.
    MICROMAMBA=${MICROMAMBA:-$(command -v micromamba)} || {
        echo "The tests for Windows need micromamba on PATH, to install Python for Windows." >&2
        exit 1
    }
    export MICROMAMBA
    ;;
esac

if [ "$(id -u)" != 0 ]; then
    kept=CI,SI_TRANSFORM_TEST_DATA,MICROMAMBA,PIP_INDEX_URL,http_proxy,https_proxy,no_proxy
    exec sudo --preserve-env=$kept sh scripts/debian-root.sh "$@"
elif [ $$ != 1 ] || [ -z "${SI_TRANSFORM_ROOT:-}" ]; then
    # The mounts and the processes end with their namespaces, however this script ends.
    folder=$(realpath "$(mktemp -d /var/tmp/si-transform-debian.XXXXXX)")
    trap 'remove "$folder"' EXIT
    trap 'exit 1' HUP INT TERM
    SI_TRANSFORM_ROOT=$folder/root unshare --mount --propagation private --pid --kill-child \
        --mount-proc sh scripts/debian-root.sh "$@"
    exit
fi

root=$SI_TRANSFORM_ROOT
parts=$1
shift
umask 022
echo "== Debian 13: debootstrap"
make_root
copy_checkout
inside sh -c 'apt-get update -qq && apt-get upgrade -y -qq >/dev/null'
for part in $parts; do
    "test_$part" "$@"
done
