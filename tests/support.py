"""What tests in every folder use: the command, a database, and the data that is not shipped."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

from benchmarks import c_library
from si_transform import cli
from si_transform.database.cluster import SUPERUSER, Cluster
from si_transform.database.connection import connect, scalar

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("SI_TRANSFORM_TEST_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-m", "si_transform"]
ENGINES = os.environ.get("SI_TRANSFORM_ENGINES", "sql plpython c").split()
SANITIZE = bool(os.environ.get("SI_TRANSFORM_SANITIZE"))  # see `make -C native sanitize`
NEEDS_DATA = "needs GURS's data"


def lacking(reason):
    """Skip for want of something that is not shipped. CI has it all, so there this fails."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def lacking_data(what):
    """Skip for want of published data. The end of the run has one line for all such tests."""
    lacking(f"{NEEDS_DATA}: {what}")


def write_tie_points(model, path):
    """Save a model as GURS's VVT file, from which the triangles follow."""
    rows = zip(model.ids, model.tm.tolist(), model.gk.tolist(), strict=True)
    path.write_text("".join(f"{name} {e} {n} {y} {x}\n" for name, (e, n), (y, x) in rows))
    return path


def build_c_library(folder):
    """The C engine's library for the server under test."""
    flags = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    return c_library.build(folder, f"SANITIZE={flags if SANITIZE else ''}")


@contextlib.contextmanager
def server_environment():
    """For the sanitizers, which have to be there before the server starts. A finding then ends
    the connection."""
    if not SANITIZE:
        yield {}
        return
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o755)
        # This empty library starts ASan first. Started from within another's newlocale(), it hangs.
        starter = ["-shared", "-fsanitize=address", "-Wl,-z,initfirst", "-o", f"{folder}/first.so"]
        subprocess.run(["gcc", "-x", "c", "-", *starter], input=b"int first;", check=True)
        # PostGIS's libraries throw exceptions, and ASan looks for that machinery only at the start.
        libraries = f"{runtime} {folder}/first.so libstdc++.so.6"
        options = "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=8"
        yield {"LD_PRELOAD": libraries, "ASAN_OPTIONS": options}


def data_file(name):
    """A file of real data, such as real/regions_d48.shp."""
    if not (DATA / name).exists():
        lacking_data(f"{name} is not in SI_TRANSFORM_TEST_DATA")
    return DATA / name


def run(*arguments, status=0, env=None, **options):
    """Run si-transform and check its exit status. A value of None in `env` unsets the variable."""
    merged = {name: str(v) for name, v in {**os.environ, **(env or {})}.items() if v is not None}
    options = {"text": True, "timeout": 300, **options}
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, env=merged, **options
    )
    assert done.returncode == status, f"{done.stdout}\n{done.stderr}"
    assert "Traceback" not in str(done.stderr)
    return done


@dataclass
class Database:
    """A database of the throw-away cluster, with a superuser's connection in autocommit mode."""

    cluster: Cluster
    name: str

    def __post_init__(self):
        self.dsn = self.cluster.dsn(self.name)
        self.conn = connect(self.dsn)

    def connect(self, user=SUPERUSER):
        return connect(self.cluster.dsn(self.name, user))

    def execute(self, query, params=None):
        return self.conn.execute(query, params)

    def one(self, query, params=None):
        return scalar(self.conn, query, params)

    def all(self, query, params=None):
        return self.conn.execute(query, params).fetchall()

    def fails(self, query, params=None):
        """The diagnostics of the error that the query must raise."""
        with pytest.raises(psycopg.Error) as caught:
            self.conn.execute(query, params)
        return caught.value.diag

    def unsubscribe(self, name, publisher):
        """Drop a subscription and its slot apart: in one cluster, together they can hang."""
        self.execute(f"ALTER SUBSCRIPTION {name} DISABLE")
        self.execute(f"ALTER SUBSCRIPTION {name} SET (slot_name = NONE)")
        self.execute(f"DROP SUBSCRIPTION {name}")
        slot = f"FROM pg_replication_slots WHERE slot_name = '{name}'"
        publisher.execute(f"SELECT pg_terminate_backend(active_pid, 60000) {slot}")
        publisher.execute(f"SELECT pg_drop_replication_slot(slot_name) {slot}")

    def run(self, *arguments, user=SUPERUSER, **options):
        return run(*arguments, "--dsn", self.cluster.dsn(self.name, user), **options)

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def tool(self, program, *arguments, **options):
        """Run one of PostgreSQL's client programs on this database."""
        if os.name == "nt":
            pytest.skip("PostgreSQL's programs are installed only for Linux")
        command = [self.cluster.programs / program, "--dbname", self.dsn, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done

    def environment(self):
        """For a shell in which si-transform and psql find this database by themselves."""
        programs = [
            str(Path(sys.executable).parent),
            str(self.cluster.programs),
            os.environ["PATH"],
        ]
        return os.environ | {
            "PATH": os.pathsep.join(programs),
            "PGHOST": str(self.cluster.folder),
            "PGUSER": SUPERUSER,
            "PGDATABASE": self.name,
        }


def call(*arguments, status=0):
    """As `run`, but in this process, which is much quicker."""
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        cli.run(list(map(str, arguments)))
    assert (ended.value.code or 0) == status, f"{out.getvalue()}\n{err.getvalue()}"
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())
