"""What the tests need on Windows. scripts/test-windows.sh runs them there, under Wine."""

import os
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

from psycopg.conninfo import make_conninfo

from si_transform.database.cluster import SUPERUSER

SERVER = "SI_TRANSFORM_TEST_SERVER"


class LoopbackServer:
    """In place of a Cluster, which Windows cannot start: the throw-away server of that script."""

    def dsn(self, database="postgres", user=SUPERUSER):
        return make_conninfo(os.environ[SERVER], dbname=database, user=user)


def run_linux_program(arguments):
    """Run one of GDAL's programs, which are installed only for Linux, in the current folder.

    Wine can start such a program but cannot wait for it, so its results come back in files.
    """
    with tempfile.TemporaryDirectory(dir="Z:/tmp", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        command = shlex.join(map(_linux_path, arguments))
        script = f"""export PATH=/usr/bin
            (cd {shlex.quote(_linux_path(Path.cwd()))} && {command}) >out 2>err </dev/null
            echo $? >draft && mv draft status"""
        script = f"cd {shlex.quote(_linux_path(folder))}\n{script}\n"
        (folder / "script").write_bytes(script.encode())
        start = ["start.exe", "/unix", "/bin/sh", _linux_path(folder / "script")]
        subprocess.run(start, check=True)
        deadline = time.monotonic() + 300
        while not (folder / "status").exists():
            assert time.monotonic() < deadline
            time.sleep(0.02)
        status, out, err = ((folder / each).read_text("utf-8") for each in ("status", "out", "err"))
    return subprocess.CompletedProcess(arguments, int(status), out, err)


def _linux_path(argument):
    """Wine's drive Z: is the root of Linux. The tests keep all their files on it."""
    return str(argument).replace("Z:", "").replace("\\", "/")
