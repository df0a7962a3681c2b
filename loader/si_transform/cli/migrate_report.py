"""How migrate shows its progress and its results."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from rich import progress as bars
from rich.console import Console
from rich.filesize import decimal as size

from si_transform.cli.migrate_remaining import print_checklist, print_clients, print_remaining
from si_transform.cli.output import print_table, print_text, say, warn
from si_transform.migrate.job.progress import Progress, Stopped
from si_transform.migrate.phases.verify import Range
from si_transform.migrate.planning.column_search import Skipped
from si_transform.migrate.run import Outcome
from si_transform.migrate.status import JobStatus
from si_transform.migrate.undo import Closed

_LOG_EVERY = 10  # seconds


class _Lines(Progress):
    """For a log."""

    def __init__(self) -> None:
        self.last = 0.0
        self.origin: tuple[float, float] | None = None

    def step(self, text: str) -> None:
        say(f"{datetime.now():%H:%M:%S} {text}")

    def warn(self, text: str) -> None:
        warn(text)

    def time_left(self, fraction: float) -> str:
        """From the pace since the first rows, which a resumed job reaches with a leap."""
        if self.origin is None or fraction < self.origin[1]:
            self.origin = (time.monotonic(), fraction) if fraction else None
        if self.origin is None or not self.origin[1] < fraction < 1:
            return ""
        pace = (time.monotonic() - self.origin[0]) / (fraction - self.origin[1])
        return f", {timedelta(seconds=round(pace * (1 - fraction)))} left"

    def advance(self, text: str, rows: int, fraction: float) -> None:
        left = self.time_left(fraction)
        if fraction == 1 or time.monotonic() - self.last >= _LOG_EVERY:
            self.last = time.monotonic()
            self.step(f"{text}: {rows:,} rows, {fraction:.0%}{left}")


class _Bar(_Lines):
    """For a terminal."""

    def __init__(self, display: bars.Progress) -> None:
        super().__init__()
        self.display, self.task = display, display.add_task("", total=None)

    def step(self, text: str) -> None:
        self.display.update(self.task, visible=False)
        self.display.refresh()
        super().step(text)

    def advance(self, text: str, rows: int, fraction: float) -> None:
        if fraction == 1:
            self.step(f"{text}: {rows:,} rows")
            return
        shown = "".join(character for character in text if character.isprintable())
        description = f"{shown}: {rows:,} rows, {fraction:.0%}{self.time_left(fraction)}"
        self.display.update(
            self.task, description=description, total=1, completed=fraction, visible=True
        )


@contextmanager
def progress() -> Iterator[Progress]:
    """Also reports a stop, which is no error to a scheduler's log."""
    try:
        if sys.stderr.isatty():
            columns = (bars.BarColumn(20), bars.TextColumn("{task.description}", markup=False))
            with bars.Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            ) as display:
                yield _Bar(display)
        else:
            yield _Lines()
    except Stopped as stop:
        say(f"stopped: {stop}\nhint: {stop.hint}")
        sys.exit(stop.status)


def count(number: int | None) -> str:
    return "-" if number is None else f"{number:,}"


def print_skipped(skipped: list[Skipped]) -> None:
    if skipped:
        print_text()
        print_table(
            ["Left as it is", "Type", "Why"], ((s.column, s.type, s.reason) for s in skipped)
        )


def _shift(shift: Range | None) -> str:
    return f"{shift.least:+.3f} / {shift.mean:+.3f} / {shift.most:+.3f}" if shift else "-"


def print_outcome(outcome: Outcome) -> None:
    if outcome.job is None:
        print_text("Nothing to do.")
    else:
        print_text(f"Job {outcome.job} is converted: {outcome.conversion}\n")
        shifts = [f"Shift {axis}, m (min / mean / max)" for axis in ("east", "north")]
        print_table(
            ["Column", "Rows", "Outside", "Now invalid", "Vertices checked", *shifts],
            (
                (
                    c.column,
                    *map(count, (c.rows, c.outside, c.invalid, c.sampled_vertices)),
                    *map(_shift, (c.shift_east, c.shift_north)),
                )
                for c in outcome.columns
            ),
        )
    print_skipped(outcome.skipped)
    for column in outcome.columns:
        if column.invalid:
            keys = "; ".join(
                column.invalid_keys + ["..."] * (column.invalid > len(column.invalid_keys))
            )
            warn(f"{column.column}: {column.invalid:,} valid geometries are now invalid: {keys}")
    if outcome.remaining:
        print_remaining(outcome.remaining)
    if outcome.remaining and outcome.job is not None:
        print_clients(outcome.clients)
        print_checklist(outcome.remaining.system)
    if outcome.job is not None:
        say(f"Check the result, then: si-transform migrate finish --job {outcome.job} (or undo)")


def print_closed(jobs: list[Closed]) -> None:
    if not jobs:
        print_text("Nothing to do.")
    for job in jobs:
        print_text(f"Job {job.job} is {job.state}; {size(job.freed_bytes)} of kept values freed.")
        if job.columns:
            print_table(
                ["Column", "Rows", "Restored exactly", "Written since", "Outside"],
                (
                    (c.column, *map(count, (c.rows, c.restored, c.rows - c.restored, c.outside)))
                    for c in job.columns
                ),
            )
    if any(job.state == "undone" for job in jobs):
        print_text(
            "\nQGIS projects: open the original files again, not the NAME_TM.qgz copies. For those"
            " stored in\nthe database, run: si-transform migrate qgis --schema S --restore"
        )


def print_status(jobs: list[JobStatus]) -> None:
    if not jobs:
        print_text("No migration has been run.")
    for job in jobs:
        running = f", running as process {job.running}" if job.running else ""
        print_text(f"Job {job.job}: {job.state}{running}. {job.description}; {job.method}")
        events = [
            ("started", job.started_at, job.started_by),
            ("switched", job.switched_at, None),
            (job.state, job.closed_at, job.closed_by),
        ]
        print_text(
            ", ".join(
                f"{what} {when:%Y-%m-%d %H:%M %Z}" + (f" by {who}" if who else "")
                for what, when, who in events
                if when
            )
        )
        print_table(
            ["Column", "Rows", "Pending", "Outside", "Now invalid", "Kept"],
            (
                (
                    c.column,
                    *map(count, (c.rows, c.pending, c.outside, c.invalid)),
                    size(c.kept_bytes) if c.kept_bytes else "-",
                )
                for c in job.columns
            ),
        )
        if job is not jobs[-1]:
            print_text()
