"""ZIP archives: unpacked into a temporary folder, converted as a folder is, and packed again."""

import contextlib
import dataclasses
import os
import re
import shutil
import stat
import tempfile
import zipfile
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

from si_transform.files.batch.outcome import Outcome
from si_transform.files.batch.tasks import Task, TaskList
from si_transform.files.job import zips
from si_transform.files.job.job import FileJob, Setting
from si_transform.files.job.notices import NothingToTransform, Notice, Refusal

MAX_DEPTH = 3
_MAX_FOLDERS = 64  # one within another
# Files that hold nothing to transform, such as a readme, a photograph or an empty layer.
_HARMLESS = ("empty", "no_coordinates", "no_points", "not_georeferenced")

RunAll = Callable[
    [Sequence[Task], Setting, Callable[[Path, float], None]], Generator[Outcome, None, None]
]


def convert(job: FileJob, run_all: RunAll) -> list[Outcome]:
    """Returns the outcomes of its files. If one of them fails, so does the archive."""
    if job.setting.depth >= MAX_DEPTH:
        raise Refusal("too_large", f"archives are nested more than {MAX_DEPTH} deep, the limit")
    sink, allowance = job.open_output(), job.allowance()
    inner = dataclasses.replace(job.setting, depth=job.setting.depth + 1, allowance=allowance)
    with tempfile.TemporaryDirectory(prefix="si-transform-") as scratch:
        old, new = Path(scratch, "old"), Path(scratch, "new")
        with zips.reading(job.open_input(), allowance, "a ZIP archive") as archive:
            members, comment = _members(archive), archive.comment
            _unpack(archive, members, old)
        found = TaskList(job.transformation, job.options.form)
        found.add_unpacked(old, new)
        outcomes = []
        running = run_all(found.tasks, inner, lambda _, part: job.advance(part))
        # If a file fails, the workers must have stopped before their folder is removed.
        with contextlib.closing(running):
            for outcome in running:
                outcomes.append(outcome)
                _include(job, outcome, old, alone=len(found.tasks) == 1)
        if not any(outcome.outputs for outcome in outcomes):
            raise _nothing_transformed(job)
        for each in found.passed_over:
            _note_copied(job, each.input.relative_to(old), each.reason)
        with zipfile.ZipFile(sink, "w") as result:
            result.comment = comment
            _pack(result, members, outcomes, old, new)
    return [_relative(outcome, old, new) for outcome in outcomes]


def _nothing_transformed(job: FileJob) -> NothingToTransform:
    """The first reason that one of the files gave, if any did."""
    if not job.advice:
        return NothingToTransform("nothing in the archive holds coordinates")
    first = job.advice[0]
    return NothingToTransform(
        first.text, first.hint, *first.remedies, code=first.code, **first.values
    )


def _note_copied(job: FileJob, name: Path, reason: str) -> None:
    """Tell of a file that was passed over, and so goes into the new archive unchanged."""
    if reason == "hidden":
        if not name.name.startswith(("._", ".DS_Store")):  # macOS adds these to every archive
            job.left[f"hidden file or folder ({name})"] += 1
        return
    why = (
        "by its name it is transformed already"
        if reason == "transformed_already"
        else "it is of no known format"
    )
    job.warn(f"{name} was copied as it is: {why}", "member_copied", name=str(name))


def _members(archive: zipfile.ZipFile) -> dict[Path, zipfile.ZipInfo]:
    members: dict[Path, zipfile.ZipInfo] = {}
    for member in archive.infolist():
        name = zips.name_of(member)
        parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
        leaves = re.match(r"[/\\]|[A-Za-z]:", name) or ".." in parts or "\0" in name
        if leaves or stat.S_ISLNK(member.external_attr >> 16):
            what = (
                "a path that leaves the archive" if leaves else "a link, which may lead out of it"
            )
            raise Refusal("unsafe_path", f"it holds {what}: {name}", name=name)
        if len(parts) > _MAX_FOLDERS:
            raise Refusal(
                "too_large", f"its folders are nested more than {_MAX_FOLDERS} deep, the limit"
            )
        if Path(*parts) in members and not _is_folder(member):
            raise Refusal("damaged", f"it holds two files named {name}")
        if parts:
            members[Path(*parts)] = member
    return members


def _is_folder(member: zipfile.ZipInfo) -> bool:
    return member.filename.endswith(("/", "\\"))


def _unpack(archive: zipfile.ZipFile, members: dict[Path, zipfile.ZipInfo], folder: Path) -> None:
    folder.mkdir()
    needed, free = sum(each.file_size for each in members.values()), shutil.disk_usage(folder).free
    if 2 * needed > free:
        raise Refusal(
            "too_large",
            f"it needs {2 * needed >> 20:,} MB of temporary space, and {free >> 20:,} MB are free",
            "Set TMPDIR to a folder with more room.",
        )
    for path, member in members.items():
        try:
            (folder / (path if _is_folder(member) else path.parent)).mkdir(
                parents=True, exist_ok=True
            )
            if not _is_folder(member):
                with archive.open(member) as source, (folder / path).open("xb") as sink:
                    shutil.copyfileobj(source, sink, 2**20)
        except OSError as error:
            raise Refusal(
                "damaged", f"{path} cannot be unpacked: {error.strerror or error}"
            ) from None


def _include(job: FileJob, outcome: Outcome, old: Path, alone: bool) -> None:
    """Make what became of a file a part of what becomes of the archive."""
    name = outcome.input.relative_to(old).as_posix()

    def renamed(notice: Notice) -> Notice:
        text = f"{name}: {notice.text}".replace(f"{old}{os.sep}", "")
        if not alone and any(each.options.get("columns") for each in notice.remedies):
            # Options hold for every file, and may spoil the others.
            hint = f"Unpack the archive, and convert this file by itself with {notice.remedies[0]}"
            notice = dataclasses.replace(notice, hint=hint, remedies=())
        return dataclasses.replace(notice, text=text, values={**notice.values, "member": name})

    problems = list(map(renamed, outcome.problems))
    if outcome.status == "failed":
        first = problems[0]
        raise Refusal(first.code, first.text, first.hint, *first.remedies, **first.values)
    job.cautions += map(renamed, outcome.cautions)
    if outcome.status == "skipped" and problems[0].code in _HARMLESS:
        job.warn(f"{name} was copied as it is: {outcome.message}", "member_copied", name=name)
    elif outcome.status != "done":
        job.left[f"file{' in part' * bool(outcome.outputs)} ({name})"] += 1
        job.advice += problems
    job.transformed += outcome.transformed
    job.other_lines += outcome.other_lines
    job.moved_sample.extend(outcome.moved_sample)
    job.outside_sample.extend(outcome.outside_sample)
    if outcome.report:
        with outcome.report.open(encoding="utf-8") as report:
            job.appendix.add(f"\n===== {name}")
            for line in report:
                job.appendix.add(line.rstrip("\n"))


def _pack(
    result: zipfile.ZipFile,
    members: dict[Path, zipfile.ZipInfo],
    outcomes: list[Outcome],
    old: Path,
    new: Path,
) -> None:
    """In the old order. Stale companions, such as a spatial index, are left out."""
    written = {
        path.relative_to(new): members[each.input.relative_to(old)]
        for each in outcomes
        for path in each.outputs
    }
    stale = {path.relative_to(old) for outcome in outcomes for path in outcome.superseded}
    for path, member in [
        *members.items(),
        *(each for each in written.items() if each[0] not in members),
    ]:
        name = zips.name_of(member) if path in members else path.as_posix()
        if _is_folder(member):
            result.writestr(zips.entry_like(member, name, 0), b"")
        elif path in written or path not in stale:
            source = (new if path in written else old) / path
            entry = zips.entry_like(member, name, source.stat().st_size)
            with source.open("rb") as file, result.open(entry, "w") as sink:
                shutil.copyfileobj(file, sink, 2**20)


def _relative(outcome: Outcome, old: Path, new: Path) -> Outcome:
    return dataclasses.replace(
        outcome,
        input=outcome.input.relative_to(old),
        outputs=[path.relative_to(new) for path in outcome.outputs],
        report=None,
        superseded=[],
    )
