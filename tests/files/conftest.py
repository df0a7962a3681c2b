"""The command, run in this process and in a scratch folder, and the numbers to expect of it."""

import functools
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

from si_transform import transformation
from si_transform.cli import app
from si_transform.cli.output import report_failure
from si_transform.geodesy.model import Direction
from si_transform.models import cache
from si_transform.models.reader import read_model
from tests.oracle import Oracle
from tests.support import write_tie_points
from tests.windows.support import run_linux_program


@functools.cache
def _read_once(path):
    return read_model([path])


class Command:
    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *arguments, status=0, stdin=None):
        """Returns the result, whose `messages` are those of standard error."""
        result = CliRunner().invoke(app, ["file", *map(str, arguments)], input=stdin)
        result.messages, code = result.stderr, result.exit_code
        if isinstance(result.exception, Exception):
            code = report_failure(result.exception)
            result.messages += self._capsys.readouterr().err
        assert code in (status if isinstance(status, tuple) else [status]), result.messages
        result.status = code
        return result

    def fails(self, *arguments, status=1):
        """Returns the messages, and checks that nothing was left behind."""
        before = sorted(Path().rglob("*"))
        messages = self(*arguments, status=status).messages
        assert sorted(Path().rglob("*")) == before
        return messages

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).stdout)["files"]

    def text(self, name, content, *options, status=0, encoding="utf-8"):
        """What becomes of a file with this content."""
        Path(name).write_bytes(content.encode(encoding))
        (outcome,) = self.json(name, "--force", *options, status=status)
        assert Path(name).read_bytes() == content.encode(encoding)
        return Path(outcome["outputs"][0]).read_bytes().decode(encoding)

    def follow_hint(self, name, status):
        """Runs again with the options that the first hint gives, and returns the outcome."""
        hint = self.json(name, "--force", status=status)[0]["hint"]
        options = shlex.split(re.search(r"Give (--.*?) to ", hint)[1])
        return self.json(name, "--force", *options)[0]

    def refuses(self, name, content, *options, status=1):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.fails(name, *options, status=status)


@pytest.fixture(scope="session")
def demo_path(demo_model, tmp_path_factory):
    return write_tie_points(demo_model, tmp_path_factory.mktemp("model") / "demo.csv")


@pytest.fixture
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(transformation, "read_model", lambda paths, warn: _read_once(*paths))


@pytest.fixture
def command(_scratch, demo_path, monkeypatch, capsys):
    """With the stand-in model."""
    monkeypatch.setenv(cache.VARIABLE, str(demo_path))
    return Command(capsys)


@pytest.fixture
def wide(_scratch, wide_path, monkeypatch, capsys):
    """With the stand-in that reaches as far beyond Slovenia as the official model does."""
    monkeypatch.setenv(cache.VARIABLE, str(wide_path))
    return Command(capsys)


@pytest.fixture(scope="session")
def _official_file(official_model, official_path):
    return official_path


@pytest.fixture
def official(_scratch, _official_file, monkeypatch, capsys):
    """With model 4.0."""
    monkeypatch.setenv(cache.VARIABLE, str(_official_file))
    return Command(capsys)


class Expected:
    """What the oracle makes of a point of the stand-in model. A point outside stays."""

    def __init__(self, model, direction):
        self._oracle = Oracle(model, direction)

    def __call__(self, x, y, decimals=2):
        image = self._oracle.image(x, y)
        if image is None or decimals is None:
            return image or (x, y)
        return tuple(round(value * 10**decimals) / 10**decimals for value in image)

    def text(self, x, y, decimals=2, mark="."):
        return [f"{value:.{decimals}f}".replace(".", mark) for value in self(x, y, decimals)]


@pytest.fixture(scope="session")
def to_tm(demo_path):
    return Expected(_read_once(demo_path), Direction.GK2TM)


@pytest.fixture(scope="session")
def wide_to_tm(wide_model):
    return Expected(wide_model, Direction.GK2TM)


@pytest.fixture(scope="session")
def to_gk(demo_path):
    return Expected(_read_once(demo_path), Direction.TM2GK)


@pytest.fixture(scope="session")
def gdal():
    """Runs one of GDAL's programs, which must have nothing to complain of."""

    def run(*arguments):
        if os.name == "nt":
            done = run_linux_program(arguments)
        else:
            done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run
