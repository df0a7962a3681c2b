"""A private throw-away PostgreSQL cluster, for the demo, the tests and the benchmarks."""

import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from psycopg.conninfo import make_conninfo

from si_transform.errors import Error

SUPERUSER = "postgres"
PORT = 5432  # only names the socket file

# Waits for its standard input to close, which also happens when this process is killed.
_WATCHDOG = (
    'read order; [ "$order" = keep ] || { "$1" stop -D "$2/data" -m immediate; rm -rf "$2"; }'
)


def server_programs() -> Path:
    """The folder of `initdb` and `pg_ctl`: Debian's newest, else the one that PATH leads to."""
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    found = sorted(debian, key=lambda path: float(path.parts[-3]), reverse=True)
    if pg_config := shutil.which("pg_config"):
        answer = subprocess.run([pg_config, "--bindir"], capture_output=True, text=True)
        found.append(Path(answer.stdout.strip(), "initdb"))
    if initdb := shutil.which("initdb"):
        found.append(Path(initdb).resolve())
    for path in found:
        if path.is_file():
            return path.parent
    raise Error(
        "no PostgreSQL server is installed on this machine",
        "Install PostgreSQL 15 or later and PostGIS; in a checkout, `make demo` does that.",
    )


def _server_account() -> dict[str, Any]:
    """PostgreSQL refuses to run as root, so root lends it an unprivileged account."""
    if os.geteuid() != 0:
        return {}
    import pwd

    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        account = pwd.getpwnam("nobody")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


class Cluster:
    """Runs within a `with` block, in a folder of its own and on a Unix socket only."""

    def __init__(self, settings: Mapping[str, str] | None = None) -> None:
        if os.name != "posix":
            raise Error("a throw-away cluster needs Linux, macOS or WSL")
        self.programs = server_programs()
        self._settings = dict(settings or {})
        self._account = _server_account()
        self._kept = False

    def __enter__(self) -> Self:
        self.folder = self._make_folder()
        self._watchdog = subprocess.Popen(
            ["sh", "-c", _WATCHDOG, "sh", self.programs / "pg_ctl", self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            start_new_session=True,
            **self._account,
        )
        try:
            self._create()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._watchdog.communicate(b"keep\n" if self._kept else b"")

    def dsn(self, database: str = "postgres", user: str = SUPERUSER) -> str:
        return make_conninfo(host=str(self.folder), port=PORT, dbname=database, user=user)

    def start(self) -> None:
        self._run("pg_ctl", "start", "--wait", "--pgdata", "data", "--log", "server.log")

    def crash(self) -> None:
        """Stop without a checkpoint, so that `start` has to recover."""
        self._run("pg_ctl", "stop", "--pgdata", "data", "--mode", "immediate")

    def keep(self) -> str:
        """Leave the server running after the block; returns the command that removes it."""
        self._kept = True
        stop = shlex.join([str(self.programs / "pg_ctl"), "stop", "-D", str(self.folder / "data")])
        if self._account:
            stop = f"(cd / && su {self.folder.owner()} -s /bin/sh -c {shlex.quote(stop)})"
        return f"{stop} && rm -r {shlex.quote(str(self.folder))}"

    def _make_folder(self) -> Path:
        # A socket's path holds about 100 bytes, and a lent account cannot enter root's folders.
        parent = Path(tempfile.gettempdir())
        closed = any(not path.stat().st_mode & 0o001 for path in (parent, *parent.parents))
        if len(bytes(parent)) > 60 or (self._account and closed):
            parent = Path("/tmp")
        folder = Path(tempfile.mkdtemp(prefix="si-transform-", dir=parent))
        if self._account:
            os.chown(folder, self._account["user"], self._account["group"])
        return folder

    def _create(self) -> None:
        # Trust is safe: only the folder's owner and root can reach the socket.
        options = ["--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        self._run("initdb", "--pgdata=data", f"--username={SUPERUSER}", *options)
        settings = {
            **self._settings,
            "listen_addresses": "",
            "port": str(PORT),
            "unix_socket_directories": f'"{self.folder}"',
        }
        with (self.folder / "data" / "postgresql.conf").open("a") as conf:
            for name, value in settings.items():
                quoted = value.replace("\\", "\\\\").replace("'", "''")
                conf.write(f"{name} = '{quoted}'\n")

    def _run(self, program: str, *arguments: str) -> None:
        # PG* would point at another cluster, and a virtual environment would mislead PL/Python.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PG", "PYTHON", "VIRTUAL_ENV"))
        }
        done = subprocess.run(
            [self.programs / program, *arguments],
            cwd=self.folder,
            env={**environment, "PATH": os.defpath, "LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            **self._account,
        )
        if done.returncode:
            log = self.folder / "server.log"
            detail = done.stderr + (log.read_text()[-2000:] if log.exists() else "")
            raise Error(f"{program} failed for the throw-away cluster:\n{detail.strip()}")
