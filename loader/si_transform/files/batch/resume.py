"""Going on after an interruption.

An output appears whole or not at all, so the outputs themselves show what is finished. They cannot
show which options made them, or whether --force was about to replace them. A hidden marker file
says that, for as long as a run of several files is unfinished.
"""

import contextlib
import dataclasses
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from si_transform.errors import UsageError
from si_transform.files.batch import report, sidecar_files
from si_transform.files.batch.outcome import Outcome
from si_transform.files.batch.tasks import Task
from si_transform.files.job.job import Setting
from si_transform.files.job.notices import Notice

MARKER = ".si-transform-unfinished.json"
_MAX_MARKER_BYTES = 2**20
_DRAFT = re.compile(r"\.[0-9a-f]{8}-(.+)")  # as atomic.Stage names them
_SAME_OUTPUT = ("force", "jobs", "decimals_given", "source_given")  # whatever their values


class Marker:
    """Outputs that are older than `since`, in nanoseconds, are not those of this run."""

    def __init__(self, folder: Path, setting: Setting) -> None:
        self._path, self._options = folder / MARKER, _options_of(setting)
        self._force = setting.options.force
        self._earlier: dict[str, object] | None = None
        self.since = 0
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            with self._path.open("rb") as file:
                stored = json.loads(file.read(_MAX_MARKER_BYTES))
            # The marker's own time, because a file server's clock may differ from ours.
            self.since = 0 if stored["resumed"] else self._path.stat().st_mtime_ns
            self._earlier = dict(stored["options"])

    @property
    def found(self) -> bool:
        return self._earlier is not None

    def check_options(self) -> None:
        for name, value in self._options.items():
            if self._earlier is not None and self._earlier.get(name, value) != value:
                raise UsageError(
                    f"the interrupted run had {name} {self._earlier[name]}, not {value}",
                    "Give the same options as before, or --force without --resume to start again.",
                )

    @contextlib.contextmanager
    def standing(
        self, resumed: bool, tasks: Sequence[Task], outcomes: list[Outcome]
    ) -> Iterator[None]:
        """Mark the folder while the block fills `outcomes`. The marker stays if the block is
        interrupted, or if --force has failed to replace an old output."""
        if len(tasks) < 2:
            yield
            return
        new_folders = [folder for folder in self._path.parents if not folder.exists()]
        # A run that replaces nothing that the interrupted one made keeps that one's marker.
        if self._earlier != self._options or (self._force and not resumed):
            with contextlib.suppress(OSError):  # each file will say that it cannot be written
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.write_text(json.dumps({"options": self._options, "resumed": resumed}))
        yield
        failed = [task for task, each in zip(tasks, outcomes, strict=True) if not each.outputs]
        if (self._force or self.found) and any(task.output.is_file() for task in failed):
            return
        with contextlib.suppress(OSError):
            self._path.unlink()
            for folder in new_folders:
                folder.rmdir()


def _options_of(setting: Setting) -> dict[str, object]:
    """All that decides the content of an output, as text."""
    way = setting.transformation
    options = {
        "from": way.source_name,
        "to": way.target.name,
        "model": way.model and f"{way.model_name} ({way.model.fingerprint[:8]})",
        "heights": way.heights,
        "convert-zero-heights": bool(way.heights and way.heights.convert_zeros),
        **dataclasses.asdict(setting.options),
    }
    return {name: str(value) for name, value in options.items() if name not in _SAME_OUTPUT}


def finished(tasks: Sequence[Task], since: int) -> dict[Task, Outcome]:
    """The tasks that need not run again. Of several with one output, only the first can be."""
    first = {task.output.resolve(): task for task in reversed(tasks)}
    return {task: outcome for task in first.values() if (outcome := _outcome_of(task, since))}


def _outcome_of(task: Task, since: int) -> Outcome | None:
    """The outcome of a task whose output is there, and is newer than the input and its sidecars."""
    output = sidecar_files.main_output(task.path, task.output, task.format)
    if task.refusal or not output.is_file():
        return None
    inputs = sidecar_files.of_input(task.path, task.format)
    if any(output.samefile(path) for path in inputs):
        return None
    if output.stat().st_mtime_ns < max(since, *(path.stat().st_mtime_ns for path in inputs)):
        return None
    outcome = Outcome(task.path, "done", [task.output], report.find(task.output), resumed=True)
    if outcome.report and report.lists_unchanged(outcome.report):
        outcome.status, outcome.message = "incomplete", "what the earlier run reported"
        outcome.problems = [Notice("other", "the earlier run left a part of it unchanged")]
    return outcome


def remove_drafts(tasks: Sequence[Task]) -> None:
    """A run that was killed, or lost its power, has left the drafts of the files in hand."""
    stems: dict[Path, set[str]] = {}
    for task in tasks:
        stems.setdefault(task.output.parent, set()).add(task.output.stem)
    for folder, own in stems.items():
        for path in folder.glob(".*-*"):
            if (draft := _DRAFT.fullmatch(path.name)) and _is_of(draft[1], own):
                with contextlib.suppress(OSError):
                    path.unlink()


def _is_of(name: str, stems: set[str]) -> bool:
    """A draft has only the last 50 characters of a long name."""
    starts = [name[:at] for at, character in enumerate(f"{name}.") if character == "."]
    if len(name) < 50:
        return not stems.isdisjoint(starts)
    return any(stem.endswith(start) for stem in stems for start in starts if start)
