#!/bin/sh
# Runs the tests that concern users of Windows, on a Windows build of Python under Wine 10.
# debian-root.sh calls this inside its throw-away system, which has Wine and PostgreSQL.
#
# Usage: test-windows.sh FOLDER_OF_PYTHON [ARGUMENTS OF PYTEST]
set -eu
python=$1
shift

export WINEPREFIX=/opt/wine WINEDEBUG=-all XDG_RUNTIME_DIR=/run
# Wine is not to offer .NET, a browser engine or a debugger. numpy needs Microsoft's C library.
export WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe=;ucrtbase=n,b'
export WINEPATH="Z:$python/Library/bin;Z:$python/Scripts"
# This makes it a Slovenian Windows, whose code page is 1250.
localedef -i sl_SI -f UTF-8 sl_SI.UTF-8
export LANG=sl_SI.UTF-8

start_wine() {
    wine wineboot --init >/dev/null 2>&1
    wineserver --wait
    cp "$python/ucrtbase.dll" "$WINEPREFIX/drive_c/windows/system32/"
    mkdir -p "$WINEPREFIX/dosdevices/unc/server/share" # This is \\server\share.
    # Wine's services start now and stay, so that they do not hold a later program's pipes open.
    wineserver --persistent >/dev/null 2>&1
    wine wineboot >/dev/null 2>&1
}

# Under Wine, Python does not start if its standard streams are plain files, so they are pipes.
windows_python() {
    {
        status=0
        : | wine "$python/python.exe" "$@" 2>&1 || status=$?
        echo "$status" >/tmp/status
    } | cat
    return "$(cat /tmp/status)"
}

# Under Wine, pip cannot check certificates, so Debian's pip fetches the wheels for Windows. It
# does not know that colorama and tzdata are needed there.
install_package() {
    python3 -m venv /opt/pip
    /opt/pip/bin/pip wheel --quiet --no-deps --wheel-dir /opt/wheel .
    wheel=$(echo /opt/wheel/*.whl)
    /opt/pip/bin/pip install --quiet --platform win_amd64 --only-binary :all: \
        --target "$python/Lib/site-packages" --constraint constraints.txt \
        "${wheel}[test]" colorama tzdata
    # Installing it again from Windows makes si-transform.exe.
    windows_python -m pip install --quiet --no-index --no-deps --force-reinstall "Z:$wheel"
    windows_python -m pip check
}

start_server() {
    major=$(ls /usr/lib/postgresql)
    password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
    pg_createcluster "$major" windows --locale C.UTF-8 --pgoption fsync=off --start >/dev/null
    port=$(pg_conftool --short "$major" windows show port)
    echo "ALTER ROLE postgres PASSWORD '$password'" |
        (cd / && runuser -u postgres -- psql --quiet --port "$port")
    export SI_TRANSFORM_TEST_SERVER="host=127.0.0.1 port=$port password=$password"
}

start_wine
install_package
start_server
model=$(dirname "$PWD")/shared/data/model/GK2TM_VVT4.csv
[ ! -f "$model" ] || export SI_TRANSFORM_MODEL="Z:$model"

# The tests themselves read and write UTF-8. The commands that they start use the code page, and
# wherever the package would fall back on it, the warning fails the test.
windows_python -X utf8 -X warn_default_encoding -m pytest -n auto --maxprocesses 4 \
    -W ignore::EncodingWarning -W error::EncodingWarning:si_transform \
    --basetemp Z:/tmp/tests --ignore tests/web/page --ignore tests/web/test_openapi.py \
    -o testpaths='tests/files tests/models tests/web tests/windows tests/test_atomic.py' "$@"
