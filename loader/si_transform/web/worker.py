"""Running one job in a process of its own, which can be killed and does not slow the server."""

import json
import os
import signal
import tempfile
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from si_transform.errors import Error
from si_transform.files.batch.outcome import Listener, Outcome, Result
from si_transform.files.batch.request import Request
from si_transform.files.batch.run import convert
from si_transform.files.job.notices import notice_of
from si_transform.geodesy.mesh import Floats
from si_transform.transformation import Transformation
from si_transform.web import schemas
from si_transform.web.downloads import Content, downloads_of
from si_transform.web.drawing import drawing_of
from si_transform.web.schemas import Notice, printable

UPLOADS, RESULTS = "uploads", "results"  # within a job's folder
_RESULTS = Path("..", RESULTS)
_DRAWN_POINTS = 6000  # A browser still moves a map of this many points smoothly.
_SHOWN_CHARACTERS = 4000  # of a report. The download has the rest.


@dataclass(frozen=True)
class JobInput:
    folder: Path
    names: list[str]
    request: Request
    transformation: Transformation


@dataclass(frozen=True)
class JobOutput:
    result: schemas.JobResult
    downloads: list[Content]


class _Reporter(Listener):
    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._reported = pipe, 0.0

    def progress(self, path: Path, fraction: float) -> None:
        if fraction - self._reported >= 0.01:
            self._reported = fraction
            self._pipe.send(fraction)


def run_job(job_input: JobInput, pipe: Connection) -> None:
    """Send the progress as fractions, and then a JobOutput, or a Notice if the job failed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The server stops its jobs itself.
    # Messages then name the user's files without our paths, and all files go with the job's folder.
    os.chdir(job_input.folder / UPLOADS)
    tempfile.tempdir = str(job_input.folder)
    paths = [Path(name) for name in job_input.names]
    try:
        result = convert(
            paths,
            job_input.request,
            f"{_RESULTS}/",
            model=job_input.transformation.model,
            listener=_Reporter(pipe),
            sample=max(_DRAWN_POINTS // len(paths), 500),
        )
        pipe.send(_describe(job_input, result))
    except Error as error:
        pipe.send(Notice.of(notice_of(error)))
    except OSError as error:
        pipe.send(Notice(code="other", text=f"the server cannot write: {error.strerror}"))


def _describe(job_input: JobInput, result: Result) -> JobOutput:
    outputs = [path for each in result.outcomes for path in each.outputs]
    reports = [each.report for each in result.outcomes if each.report]
    downloads = downloads_of(outputs, reports, _RESULTS)
    transformation = job_input.transformation
    moved = _table([row for each in result.outcomes for row in each.moved_sample], 6)
    outside = _table([row for each in result.outcomes for row in each.outside_sample], 3)
    described = schemas.JobResult.model_construct(
        source=result.source,
        target=result.target,
        model=result.model,
        heights=str(transformation.heights) if transformation.heights else None,
        height_grids=transformation.grid_names,
        files=[_outcome(each) for each in result.outcomes],
        passed_over=[
            schemas.PassedOver(name=printable(each.input), reason=each.reason)
            for each in result.passed_over
        ],
        cautions=[Notice.of(each) for each in result.cautions],
        drawing=drawing_of(transformation, list(moved[[2, 3, 5]]), list(outside)),
        downloads=[each.facts for each in downloads],
    )
    return JobOutput(described, downloads)


def _table(rows: list[list[float]], width: int) -> Floats:
    """An even sample of the rows, as columns. A missing height is NaN."""
    chosen = [[*row, np.nan, np.nan][:width] for row in rows[:: len(rows) // _DRAWN_POINTS + 1]]
    return np.array(chosen, np.float64).reshape(-1, width).T


def _outcome(outcome: Outcome) -> schemas.FileOutcome:
    report = None
    if outcome.report:
        with outcome.report.open(encoding="utf-8", errors="replace") as file:
            report = file.read(_SHOWN_CHARACTERS)
            report += "…" * len(file.read(1))
    return schemas.FileOutcome(
        name=printable(outcome.input),
        status=outcome.status,
        outputs=[printable(path.name) for path in outcome.outputs],
        report=report,
        transformed=outcome.transformed,
        outside=outcome.outside,
        unreadable_lines=outcome.unreadable_lines,
        other_lines=outcome.other_lines,
        figures=json.loads(json.dumps(outcome.figures, default=str)),
        problems=[Notice.of(each) for each in outcome.problems],
        cautions=[Notice.of(each) for each in outcome.cautions],
    )
