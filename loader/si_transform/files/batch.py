"""Running the tasks. Each succeeds or fails by itself."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from si_transform.errors import Error, Exit
from si_transform.files import formats, report
from si_transform.files.formats import NothingToTransform, Options
from si_transform.files.job import STREAM, Job
from si_transform.files.plan import Task
from si_transform.route import Route


@dataclass
class Outcome:
    input: Path
    status: Literal["done", "incomplete", "skipped", "failed"]
    outputs: list[Path] = field(default_factory=list)
    report: Path | None = None
    transformed: int = 0
    outside: int = 0
    unreadable_lines: int = 0
    other_lines: int = 0
    not_transformed: dict[str, int] = field(default_factory=dict)
    figures: dict[str, object] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    message: str | None = None
    hint: str | None = None


def exit_status(outcomes: Sequence[Outcome]) -> Exit:
    statuses = {outcome.status for outcome in outcomes}
    if "failed" in statuses or statuses == {"skipped"}:
        return Exit.FAILED
    return Exit.DONE if statuses == {"done"} else Exit.INCOMPLETE


class _Guard:
    """Keeps a run, even with --force, from writing over its inputs or its own outputs."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._inputs = {self._identity(path) for task in tasks for path in self._family(task)}
        self._outputs: set[tuple[int, int] | None] = set()

    @staticmethod
    def _family(task: Task) -> Iterator[Path]:
        if task.path == STREAM:
            return
        yield task.path
        if task.format not in formats.TEXT:
            parts = (
                "shx",
                "dbf",
                "cpg",
                "prj",
                "wld",
                *formats.WORLD_FILES,
                *formats.WORLD_SUFFIXES,
            )
            yield from filter(None, (formats.companion(task.path, suffix) for suffix in parts))

    @staticmethod
    def _identity(path: Path) -> tuple[int, int] | None:
        try:
            status = path.stat()
        except OSError:
            return None
        return status.st_dev, status.st_ino

    def __call__(self, target: Path) -> None:
        if (identity := self._identity(target)) is None:
            return
        if identity in self._inputs:
            raise Error(
                f"{target} is an input, and input is never changed", "Choose another --output."
            )
        if identity in self._outputs:
            raise Error(f"{target} is already the output of another file", "Transform them apart.")
        if not (target.is_file() or target.is_dir()):
            raise Error(
                f"{target} is not an ordinary file", "For standard output, give --output -."
            )

    def wrote(self, paths: Sequence[Path]) -> None:
        self._outputs.update(map(self._identity, paths))


def run(
    tasks: Sequence[Task], route: Route, options: Options, say: Callable[[str], None]
) -> Iterator[Outcome]:
    """`say` gets the findings that have no report to go to."""
    guard = _Guard(tasks)
    for task in tasks:
        try:
            outcome = _run(task, route, options, guard, say)
        except BrokenPipeError:
            raise
        except MemoryError:
            outcome = Outcome(task.path, "failed", message="there is not enough memory for it")
        except OSError as error:
            place = f"{error.filename}: " if error.filename not in (None, str(task.path)) else ""
            outcome = Outcome(task.path, "failed", message=f"{place}{error.strerror or error}")
        except Error as error:
            skipped = isinstance(error, NothingToTransform) and not task.named
            status: Literal["skipped", "failed"] = "skipped" if skipped else "failed"
            outcome = Outcome(task.path, status, message=str(error), hint=error.hint)
        yield outcome


def _run(
    task: Task, route: Route, options: Options, guard: _Guard, say: Callable[[str], None]
) -> Outcome:
    # Damaged files hold infinities and NaN. They count as outside; numpy need not remark on them.
    with np.errstate(all="ignore"), contextlib.ExitStack() as cleanup:
        job = Job(task.path, task.output, task.format, route, options, guard, cleanup)
        formats.convert(job)
        job.check()
        written = report.write(job)
        if task.output == STREAM:
            job.release_stream()
            for line in report.findings(job):
                say(line.lstrip("\n"))
    guard.wrote(job.stage.targets)
    outputs = [path for path in job.stage.targets if path != written]
    return Outcome(
        task.path,
        "incomplete" if job.incomplete else "done",
        sorted(outputs, key=lambda path: path != task.output),
        written,
        job.transformed,
        job.outside.count,
        job.unread.count,
        job.other_lines,
        dict(job.left),
        job.figures,
        job.warnings,
        report.summary(job) or None,
    )
