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
PORT = 5432  # The server listens on no port. This only names its socket file.

# This script removes the cluster when its standard input closes. That also happens if this process
# is killed.
_WATCHDOG = (
    'read order; [ "$order" = keep ] || { "$1" stop -D "$2/data" -m immediate; rm -rf "$2"; }'
)


def server_programs() -> Path:
    """Find the folder of `initdb` and `pg_ctl`.

    The variable PG_CONFIG comes first, then Debian's newest server, and then PATH.
    """
    if named := os.environ.get("PG_CONFIG"):
        if shutil.which(named) and ((folder := _folder(named, "bindir")) / "initdb").is_file():
            return folder
        raise Error(
            f"PG_CONFIG is {named}, which leads to no PostgreSQL server",
            "Set it to the pg_config that lies beside the server's initdb, or unset it.",
        )
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    found = sorted(debian, key=lambda path: float(path.parts[-3]), reverse=True)
    if pg_config := shutil.which("pg_config"):
        found.append(_folder(pg_config, "bindir") / "initdb")
    if initdb := shutil.which("initdb"):
        found.append(Path(initdb).resolve())
    for path in found:
        if path.is_file():
            return path.parent
    raise Error(
        "no PostgreSQL server is installed on this machine",
        "Install PostgreSQL 15 or later and PostGIS; in a checkout, `make demo` does that.",
    )


def _folder(pg_config: str | Path, name: str) -> Path:
    answer = subprocess.run([pg_config, f"--{name}"], capture_output=True, text=True)
    return Path(answer.stdout.strip())


def _server_account() -> dict[str, Any]:
    """PostgreSQL refuses to run as root, so for root it runs under an unprivileged account."""
    if os.geteuid() != 0:
        return {}
    import pwd

    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        account = pwd.getpwnam("nobody")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


class Cluster:
    """A server that runs within a `with` block, in a folder of its own and on a Unix socket.

    `environment` adds to the server's variables. The server finds the compiled `library`, and the
    control file and scripts in the folder `extension`, as if they lay in its own folders.
    """

    def __init__(
        self,
        settings: Mapping[str, str] | None = None,
        environment: Mapping[str, str] | None = None,
        library: Path | None = None,
        extension: Path | None = None,
    ) -> None:
        if os.name != "posix":
            raise Error("a throw-away cluster needs Linux, macOS or WSL")
        self.programs = server_programs()
        self._settings = dict(settings or {})
        self._environment = dict(environment or {})
        self._library = library
        self._extension = extension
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
        self.run("pg_ctl", "start", "--wait", "--pgdata", "data", "--log", "server.log")

    def stop(self) -> None:
        self.run("pg_ctl", "stop", "--pgdata", "data", "--mode", "fast")

    def crash(self) -> None:
        """Stop without a checkpoint, so that `start` has to recover."""
        self.run("pg_ctl", "stop", "--pgdata", "data", "--mode", "immediate")

    def keep(self) -> str:
        """Leave the server running after the block; returns the command that removes it."""
        self._kept = True
        stop = shlex.join([str(self.programs / "pg_ctl"), "stop", "-D", str(self.folder / "data")])
        if self._account:
            stop = f"(cd / && su {self.folder.owner()} -s /bin/sh -c {shlex.quote(stop)})"
        return f"{stop} && rm -r {shlex.quote(str(self.folder))}"

    def _make_folder(self) -> Path:
        # A socket's path holds about 100 bytes, and the server's account cannot enter root's
        # folders.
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
        self.run("initdb", "--pgdata=data", f"--username={SUPERUSER}", *options)
        self.major = int((self.folder / "data" / "PG_VERSION").read_text())
        settings = {
            **self._copy_files(),
            **self._settings,
            "listen_addresses": "",
            "port": str(PORT),
            "unix_socket_directories": f'"{self.folder}"',
        }
        with (self.folder / "data" / "postgresql.conf").open("a") as conf:
            for name, value in settings.items():
                quoted = value.replace("\\", "\\\\").replace("'", "''")
                conf.write(f"{name} = '{quoted}'\n")

    def _copy_files(self) -> dict[str, str]:
        """Copy the library and the extension, and return the settings that lead to the copies.

        The server's account may be unable to read the originals.
        """
        added, settings = self.folder / "added", {}
        added.mkdir()
        if self._library:
            shutil.copy(self._library, added)
            settings["dynamic_library_path"] = f"{added}:$libdir"
        if self._extension:
            share = f"{added}{_folder(self.programs / 'pg_config', 'sharedir')}"
            shutil.copytree(self._extension, Path(share, "extension"))
            if self.major >= 18:
                settings["extension_control_path"] = f"{share}:$system"
            else:
                settings["extension_destdir"] = str(added)  # only Debian's servers have it
        for path in (added, *added.rglob("*")):
            path.chmod(0o755)
        return settings

    def run(self, program: str, *arguments: str) -> str:
        """Run one of the server's programs in the cluster's folder, under the server's account."""
        # PG* would point at another cluster, and a virtual environment would mislead PL/Python.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PG", "PYTHON", "VIRTUAL_ENV"))
        }
        done = subprocess.run(
            [self.programs / program, *arguments],
            cwd=self.folder,
            env={**environment, **self._environment, "PATH": os.defpath, "LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            **self._account,
        )
        if done.returncode:
            log = self.folder / "server.log"
            logged = log.read_text()[-2000:] if log.exists() else ""
            detail = done.stdout[-2000:] + done.stderr + logged
            raise Error(f"{program} failed for the throw-away cluster:\n{detail.strip()}")
        return str(done.stdout)
