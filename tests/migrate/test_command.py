"""The command as a scheduler and a person see it."""

import contextlib
import os
import pty
import subprocess

import pytest

from tests.migrate import harness
from tests.migrate.harness import LEGACY
from tests.support import COMMAND, run


def test_a_nightly_job_from_a_file(legacy, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text('schema = ["legacy"]\nbatch-size = 120\nmax_duration = "0s"\n')
    want, job = harness.expected(legacy), ("--config", config)
    assert "No migration" in legacy.run("migrate", "status").stdout
    assert "Nothing blocks" in legacy.run("migrate", "plan", *job).stdout

    first = legacy.run("migrate", "run", *job, status=3)
    assert (first.stdout, "\x1b" in first.stderr, "\r" in first.stderr) == ("", False, False)
    (state,) = legacy.json("migrate", "status")
    assert (state["state"], state["columns"][0]["pending"]) == ("converting", 80)
    assert "has not switched" in legacy.run("migrate", "finish", *job, status=1).stderr
    for _ in range(9):  # however short the runs, each gets further
        try:
            harness.migrate(legacy, max_duration=0)
            break
        except harness.Stopped:
            continue
    assert harness.fingerprint(legacy) == want
    assert "Nothing to do" in legacy.run("migrate", "run", *job).stdout

    assert "Job 1 is finished" in legacy.run("migrate", "finish", *job).stdout
    assert "Nothing to do" in legacy.run("migrate", "finish", *job).stdout
    assert "is finished" in legacy.run("migrate", "undo", "--job=1", status=1).stderr
    text = legacy.run("migrate", "status").stdout
    assert all(part in text for part in ("finished", "model demo", "by postgres", "parcels.geom"))


def test_a_terminal_shows_progress_and_time_left(legacy):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "migrate", "run", *LEGACY, "--batch-size=20", "--pause=200ms"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [*command, "--dsn", legacy.dsn], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # which is how a terminal says that it is closed
            while chunk := os.read(ours, 4096):
                shown += chunk
        os.close(ours)
        assert b"Shift east" in process.stdout.read()
    assert (process.returncode, b"\x1b[" in shown, b" left" in shown) == (0, True, True)


def test_undo_abandons_a_job_and_only_as_a_whole(legacy):
    legacy.execute("CREATE TABLE legacy.second AS TABLE legacy.parcels")
    before = harness.definitions(legacy), harness.contents(legacy)
    harness.half_way(legacy)
    part = legacy.run("migrate", "undo", "--table", "legacy.parcels", status=1)
    assert "also has legacy.second.geom" in part.stderr
    assert legacy.json("migrate", "undo", "--job=1")[0]["state"] == "abandoned"
    assert (harness.definitions(legacy), harness.contents(legacy)) == before
    assert not harness.leftovers(legacy)
    assert "Nothing to do" in legacy.run("migrate", "undo", *LEGACY).stdout


def test_a_job_outlives_a_table_that_is_dropped_or_renamed(legacy):
    legacy.execute("CREATE TABLE legacy.second AS TABLE legacy.parcels")
    before, want = harness.fingerprint(legacy), harness.expected(legacy)
    harness.half_way(legacy)
    legacy.execute("DROP TABLE legacy.parcels; ALTER TABLE legacy.second RENAME TO third")
    harness.migrate(legacy)
    assert harness.fingerprint(legacy, "legacy.third") == want
    legacy.execute(
        "ALTER TABLE legacy.third RENAME geom TO shape; ALTER SCHEMA legacy RENAME TO old"
    )
    harness.take_back(legacy, schemas=("old",))
    assert harness.fingerprint(legacy, "old.third", "shape") == before
    assert not harness.leftovers(legacy)


@pytest.mark.parametrize(
    "name", ['legacy."Moja.Tabela"', "legacy.Moja.Tabela", 'LEGACY."Moja.Tabela"']
)
def test_a_table_is_named_as_written_or_as_in_sql(legacy, name):
    legacy.execute('CREATE TABLE legacy."Moja.Tabela" AS TABLE legacy.parcels')
    (column,) = harness.planned(legacy, tables=(name,)).columns
    assert column.column == 'legacy."Moja.Tabela".geom'


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["run"], 2, "no tables are named"),
        (["undo"], 2, "no job is named"),
        (["undo", "--job=7"], 1, "no job 7"),
        (["run", "--schema=nowhere"], 1, '"nowhere" does not exist'),
        (["run", "--table=legacy.x; DROP"], 1, "does not exist"),
        (["run", "--table=geometry_columns"], 1, "not a table"),
        (["run", "--schema=si_transform"], 2, "cannot be migrated"),
        (["run", "--table=si_transform.prm_gk2tm"], 2, "cannot be migrated"),
        (["run", *LEGACY, "--assume-srid=3794"], 2, "is not D48/GK"),
        (["run", *LEGACY, "--xy=y"], 2, "two columns"),
        (["run", *LEGACY, "--xy=y,x"], 1, "no selected table has"),
        (["run", *LEGACY, "--xy=id,name"], 1, "not a plain number"),
        (["run", *LEGACY, "--model=9"], 1, "9"),
        (["run", *LEGACY, "--switch-sql=absent.sql"], 1, "absent.sql"),
    ],
)
def test_bad_arguments(module_legacy, arguments, status, words):
    assert words in module_legacy.run("migrate", *arguments, status=status).stderr
    assert not harness.leftovers(module_legacy)


@pytest.fixture(scope="module")
def module_legacy(module_database):
    return harness.set_up(module_database(), harness.PARCELS)


@pytest.mark.parametrize(
    "arguments",
    [["--jobs=0"], ["--pause=soon"], ["--lock-timeout=0"], ["--rewrite", "--max-duration=1h"]],
)
def test_bad_pace_needs_no_database(arguments):
    assert "error:" in run("migrate", "run", *LEGACY, *arguments, status=2).stderr
