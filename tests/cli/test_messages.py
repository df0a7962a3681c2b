"""Help, the log of --verbose, and the encoding of what is printed."""

import io
import re
import sys

import pytest
import typer

from si_transform.cli import app
from si_transform.cli.output import say, set_up_streams
from tests.support import call, run


def command_paths(command, path=()):
    if not hasattr(command, "commands"):
        return [path]
    return [p for name, sub in command.commands.items() for p in command_paths(sub, (*path, name))]


def test_help_shows_no_python_and_every_command_has_verbose():
    for path in command_paths(typer.main.get_command(app)):
        text = call(*path, "--help").stdout
        assert not re.search(r"\{[A-Z]|<(list|str|int|float|path|\w+\|)|\.\.\.\]?\.\.\.", text), (
            text
        )
        assert "--verbose" in text
    assert "model load [OPTIONS] [PATH...]\n" in call("model", "load", "--help").stdout


def test_a_connection_error_is_plain_text(tmp_path):
    failed = call("status", "--dsn", f"host='{tmp_path.as_posix()}'", status=1).stderr
    assert "cannot connect" in failed
    assert "\\x" not in failed


def test_control_characters_cannot_steer_the_terminal(capsys):
    say("a\tb\x1b[2J\rc")
    assert capsys.readouterr().err == "a b\\x1b[2J\\x0dc\n"


@pytest.mark.parametrize("before", [True, False])
def test_verbose_logs_versions_and_the_failure_but_no_password(tmp_path, before):
    command = ["model", "list", "--dsn", f"host='{tmp_path.as_posix()}' password=geslo123"]
    done = run(*(["--verbose", *command] if before else [*command, "--verbose"]), status=1)
    for expected in ("Python 3.", "numpy ", "si-transform model list", "connection.py"):
        assert expected in done.stderr
    assert "geslo123" not in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize(
    ("on_windows", "chosen", "expected"),
    [(True, "", "točke".encode()), (True, "cp1252", rb"to\u010dke"), (False, "", rb"to\u010dke")],
)
def test_redirected_output_is_utf8_on_windows(monkeypatch, on_windows, chosen, expected):
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    set_up_streams(on_windows)
    for stream in streams.values():
        print("točke", end="", file=stream, flush=True)
        assert stream.buffer.getvalue() == expected
