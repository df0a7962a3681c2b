"""A set of output files is replaced as a whole, or not at all."""

import itertools
from pathlib import Path

import pytest

from si_transform import atomic
from si_transform.errors import Error

OLD = {"a.shp": b"old", "a.dbf": b"old", "a.qix": b"stale"}
NEW = {"a.shp": b"new", "a.dbf": b"new", "a.prj": b"new"}
RENAMES = len(OLD) + len(NEW)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def replace_set(folder):
    for name, data in OLD.items():
        (folder / name).write_bytes(data)
    with atomic.Stage(force=True) as stage:
        for name, data in NEW.items():
            stage.add(folder / name).write_bytes(data)
        stage.remove(folder / "a.qix")


def fail_at(monkeypatch, step, error):
    steps, replace = itertools.count(), Path.replace

    def failing(old, new):
        if next(steps) == step:
            raise error
        return replace(old, new)

    monkeypatch.setattr(Path, "replace", failing)


@pytest.mark.parametrize("step", range(RENAMES))
@pytest.mark.parametrize("error", [PermissionError(13, "in use"), KeyboardInterrupt()])
def test_a_failure_at_any_step_leaves_the_old_set(tmp_path, monkeypatch, step, error):
    monkeypatch.setattr(atomic, "_RETRY_SECONDS", 0)
    fail_at(monkeypatch, step, error)
    with pytest.raises((Error, KeyboardInterrupt)):
        replace_set(tmp_path)
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize("step", range(RENAMES))
def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch, step):
    monkeypatch.setattr(atomic, "_RETRY_SECONDS", 60)
    fail_at(monkeypatch, step, PermissionError(13, "in use"))
    replace_set(tmp_path)
    assert contents(tmp_path) == NEW
