"""Converting the files that a user names. Each succeeds or fails by itself."""

import contextlib
import dataclasses
import functools
import importlib
import logging
from collections.abc import Callable, Generator, Mapping, Sequence
from pathlib import Path

import numpy as np

from si_transform.errors import Error
from si_transform.files.batch import archive, report, resume, sidecar_files, workers
from si_transform.files.batch.guard import Guard
from si_transform.files.batch.outcome import Listener, Outcome, Result, Status
from si_transform.files.batch.request import Request
from si_transform.files.batch.tasks import Task, TaskList
from si_transform.files.formats import suffixes
from si_transform.files.job.drafts import STREAM
from si_transform.files.job.job import FileJob, Setting
from si_transform.files.job.notices import NothingToTransform, Notice, notice_of
from si_transform.geodesy.model import Model
from si_transform.models import height_grids
from si_transform.transformation import Transformation

_log = logging.getLogger(__name__)


def convert(
    paths: Sequence[Path],
    request: Request,
    output: str | Path | None = None,
    *,
    model: Model | Path | None = None,
    listener: Listener | None = None,
    sample: int = 0,
) -> Result:
    """Raises `Error` only for a wrong request. What goes wrong with a file is in its outcome.

    `output` is a file, or a folder if it is one or ends with a slash. Each outcome gets up to
    `sample` of its moved points, and as many of those outside.
    """
    heard, cautions = listener or Listener(), []

    def caution(notice: Notice) -> None:
        cautions.append(notice)
        heard.caution(notice)

    transformation = request.transformation()
    options = request.options(transformation)
    found = TaskList(transformation, options.form, request.keep_names, request.resume)
    try:
        found.add_named(paths, None if output is None else str(output))
    finally:
        for remark in found.remarks:
            heard.remark(remark)
    for notice in found.cautions:
        caution(notice)
    transformation = _with_model(transformation, model, caution)
    setting, tasks = Setting(transformation, options, sample), found.tasks
    marker = resume.Marker(found.folder, setting)
    kept = _finished_earlier(tasks, marker, caution) if request.resume else {}

    ends = transformation.source_name, transformation.target.name
    result = Result(*ends, transformation.model_name, [], found.passed_over, cautions)
    running = _run_all(tasks, setting, heard.progress, heard.remark, kept)
    marking = marker.standing(request.resume, tasks, result.outcomes)
    with marking, contextlib.closing(running):
        for outcome in running:
            result.outcomes.append(outcome)
            heard.finished(outcome, len(result.outcomes), len(tasks))
    return result


def _with_model(
    transformation: Transformation, model: Model | Path | None, caution: Callable[[Notice], None]
) -> Transformation:
    if not isinstance(model, Model):
        transformation = transformation.with_model(
            model, lambda text: caution(Notice("other", text))
        )
    elif transformation.needs_model:
        transformation = dataclasses.replace(transformation, model=model)
    if transformation.model and not transformation.is_official:
        caution(Notice("unofficial_model", "the model is not one that GURS has published"))
    if not all(map(height_grids.is_official, transformation.grids)):
        caution(Notice("unofficial_grid", "the height grid is not one that GURS has published"))
    return transformation


def _finished_earlier(
    tasks: Sequence[Task], marker: resume.Marker, caution: Callable[[Notice], None]
) -> dict[Task, Outcome]:
    marker.check_options()
    resume.remove_drafts(tasks)
    kept = resume.finished(tasks, marker.since)
    if kept and not marker.found:
        text = "no interrupted run is on record, so the outputs that exist may have other options"
        caution(Notice("other", text, "To make them again, give --force without --resume."))
    return kept


def _run_all(
    tasks: Sequence[Task],
    setting: Setting,
    progress: Callable[[Path, float], None],
    remark: Callable[[str], None] = lambda _: None,
    kept: Mapping[Task, Outcome] | None = None,
) -> Generator[Outcome, None, None]:
    """The outcomes, in the order of the tasks. Those in `kept` are not run again."""
    kept, guard = kept or {}, Guard(tasks)
    guard.wrote([path for outcome in kept.values() for path in outcome.outputs])
    sizes = [1 + (task.path.stat().st_size if task.path.is_file() else 0) for task in tasks]
    total, before = sum(sizes), 0
    with contextlib.ExitStack() as cleanup:
        parallel = _in_parallel([task for task in tasks if task not in kept], setting, guard)
        if parallel:
            cleanup.callback(parallel.close)
        for task, size in zip(tasks, sizes, strict=True):

            def advance(part: float, at: int = before, size: int = size, task: Task = task) -> None:
                progress(task.path, (at + part * size) / total)

            advance(0)
            if task in kept:
                outcome = kept[task]
            elif parallel:
                outcome = next(parallel)
            else:
                outcome = _attempt(setting, guard, task, advance, remark)
            advance(1)
            before += size
            yield outcome


def _in_parallel(
    tasks: Sequence[Task], setting: Setting, guard: Guard
) -> Generator[Outcome, None, None] | None:
    """None if the tasks should take turns in this process."""
    jobs = setting.options.jobs
    # Archives and workbooks within an archive count against one limit, which one process keeps.
    nested = setting.depth and any(task.format in ("zip", "xlsx", "xlsm") for task in tasks)
    if jobs == 1 or nested or len(workers.grouped(tasks)) < 2:
        return None
    alone = dataclasses.replace(setting, options=dataclasses.replace(setting.options, jobs=1))
    return workers.run(tasks, functools.partial(_attempt, alone, guard), jobs)


def _attempt(
    setting: Setting,
    guard: Guard,
    task: Task,
    advance: Callable[[float], None],
    remark: Callable[[str], None] = lambda _: None,
) -> Outcome:
    try:
        return _run(task, setting, guard, advance, remark)
    except BrokenPipeError:
        raise
    except (Error, OSError, MemoryError) as error:
        return _failure(task, error)


def _failure(task: Task, error: Exception) -> Outcome:
    if isinstance(error, Error):
        notice = notice_of(error)
    elif isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename not in (None, str(task.path)) else ""
        notice = Notice("other", f"{place}{error.strerror or error}")
    else:
        notice = Notice("no_memory", "there is not enough memory for it")
    skipped = isinstance(error, NothingToTransform) and not task.named
    status: Status = "skipped" if skipped else "failed"
    return Outcome(task.path, status, message=notice.text, problems=[notice])


def _run(
    task: Task,
    setting: Setting,
    guard: Guard,
    advance: Callable[[float], None],
    remark: Callable[[str], None],
) -> Outcome:
    if task.refusal:
        raise task.refusal
    _log.debug("reading %s as %s, to write %s", task.path, task.format, task.output)
    members: list[Outcome] = []
    # Damaged files hold infinities and NaN. They count as outside; numpy need not remark on them.
    with np.errstate(all="ignore"), contextlib.ExitStack() as cleanup:
        job = FileJob(task.path, task.output, task.format, setting, guard, advance, cleanup)
        if job.format == "zip":
            members = archive.convert(job, _run_all)
        else:
            prj = sidecar_files.read_label(job)
            module = (suffixes.MODULES | suffixes.BY_CONTENT)[job.format]
            importlib.import_module(f"si_transform.files.formats.{module}").convert(job)
            sidecar_files.carry_over(job, prj)
        job.check()
        written = report.write(job)
        if task.output == STREAM:
            job.release_stream()
            for line in report.findings(job):
                remark(line.lstrip("\n"))
    guard.wrote(job.stage.targets)
    outputs = [path for path in job.stage.targets if path != written]
    return Outcome(
        task.path,
        "incomplete" if job.incomplete else "done",
        sorted(outputs, key=lambda path: path != task.output),
        written,
        job.transformed,
        job.outside.count + sum(member.outside for member in members),
        job.unread.count + sum(member.unreadable_lines for member in members),
        job.other_lines,
        dict(job.left),
        job.figures,
        report.summary(job) or None,
        job.problems(),
        job.cautions,
        members,
        job.superseded,
        moved_sample=job.moved_sample.rows[: setting.sample].tolist(),
        outside_sample=[
            row
            for row in job.outside_sample.rows[: setting.sample].tolist()
            if np.isfinite(row).all()
        ],
    )
