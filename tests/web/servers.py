"""A real server in a process of its own, with a temporary folder that the tests can look into."""

import contextlib
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import httpx

from tests.support import COMMAND

# The command, but with other limits.
_WITH_LIMITS = """
import functools, json, sys
from si_transform.web import limits
changes = json.loads(sys.argv.pop(1))
import si_transform.web.server
limits.Limits = functools.partial(limits.Limits, **changes)
from si_transform.cli import main
main()
"""


def until(condition, seconds=120):
    """The first true value. The time is only a bound on a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@dataclass
class Server:
    url: str
    folder: Path
    process: subprocess.Popen
    environment: dict  # with which a command sees the same cache

    def __post_init__(self):
        self.client = self.new_client()
        self.port = httpx.URL(self.url).port

    def new_client(self):
        return httpx.Client(base_url=f"{self.url}api/v1/", trust_env=False, timeout=120)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def stored(self):
        """The files of all jobs."""
        roots = (self.folder / "tmp").glob("si-transform-serve-*")
        return [
            Path(at, name) for root in roots for at, _, names in os.walk(root) for name in names
        ]

    def points(self, points, status=200, **systems):
        body = {name.rstrip("_"): value for name, value in systems.items()} | {"points": points}
        response = self.client.post("points", json=body)
        assert response.status_code == status, response.text
        return response.json()

    def submit(self, files, client=None, **options):
        """`files` are paths, or pairs of a name and its bytes."""
        pairs = [(f.name, f.read_bytes()) if isinstance(f, Path) else f for f in files]
        data = {name.rstrip("_"): value for name, value in options.items()}
        parts = [("files", pair) for pair in pairs]
        return (client or self.client).post("jobs", files=parts, data=data)

    def finish(self, response, client=None):
        assert response.status_code == 202, response.text
        job = response.json()
        while job["state"] in ("waiting", "running"):
            job = (client or self.client).get(f"jobs/{job['id']}", params={"wait": 30}).json()
        return job

    def convert(self, files, **options):
        return self.finish(self.submit(files, **options))

    def download(self, job, kind):
        number = [each["kind"] for each in job["result"]["downloads"]].index(kind)
        response = self.client.get(f"jobs/{job['id']}/downloads/{number}")
        assert response.status_code == 200
        return response


@contextlib.contextmanager
def serving(folder, *arguments, env=None, **limits):
    (folder / "tmp").mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-c", _WITH_LIMITS, json.dumps(limits)] if limits else COMMAND
    own = {"TMPDIR": str(folder / "tmp"), "XDG_CACHE_HOME": str(folder / "cache")}
    own |= {"SI_TRANSFORM_MODEL": "", "SI_TRANSFORM_HEIGHTS": ""}
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            [*command, "serve", "--port", "0", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=os.environ | own | (env or {}),
        ) as process,
    ):
        try:
            url = process.stdout.readline().strip()
            assert url, (folder / "log").read_text()
            server = Server(url, folder, process, own)
            with server.client:
                yield server
        finally:
            process.terminate()
    assert "Traceback" not in server.log, server.log
    if os.name == "posix":  # On Windows, terminate() gives the server no time to clean up.
        assert list((folder / "tmp").glob("si-transform*")) == []
