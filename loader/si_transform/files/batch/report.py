"""The .err and .rep reports, and a summary of them for the terminal."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from si_transform.files.job.companions import with_suffix
from si_transform.files.job.drafts import STREAM
from si_transform.files.job.job import FileJob
from si_transform.version import __version__

_TITLE = "Transformation of coordinates with si-transform"
_UNCHANGED = "copied unchanged:"  # ends the heading of each list of what was not transformed


def is_due(job: FileJob) -> bool:
    """As in 3tra, the triangles alone write a report only if there is something to say."""
    return (
        not job.transformation.planar
        or job.incomplete
        or bool(job.details or job.appendix.count or job.options.report)
    )


def _lines(job: FileJob) -> Iterator[str]:
    yield f"{_TITLE} {__version__}"
    yield ""
    yield f"Output: {job.output.name}"
    yield f"Input:  {job.path.name}"
    yield f"Time:   {datetime.now().astimezone():%Y-%m-%d %H:%M %z}"
    yield f"From:   {job.transformation.source_name}"
    yield f"To:     {job.transformation.target.name}"
    yield "Steps:"
    yield from (f"  {step}" for step in job.transformation.steps())
    yield f"Points transformed: {job.transformed}"
    if "heights_converted" in job.figures:
        yield f"Heights converted: {job.figures['heights_converted']}"
        yield f"Heights of 0: {job.figures['zero_heights']}"
    yield from (f"Warning: {caution}" for caution in job.cautions)
    yield from findings(job)


def findings(job: FileJob) -> Iterator[str]:
    for title, listing in (
        (f"Points outside {job.transformation.domain}", job.outside),
        ("Lines whose coordinates could not be read", job.unread),
    ):
        if listing.count:
            yield f"\n{title}, {_UNCHANGED} {listing.count}"
            yield from (f"  {line}" for line in listing)
    if job.left:
        yield f"\nNot transformed, and {_UNCHANGED}"
        yield from (f"  {kind}: {count}" for kind, count in sorted(job.left.items()))
    yield from (f"\n{notice}" for notice in job.advice)
    yield from (f"\n{paragraph}" for paragraph in job.details)
    yield from job.appendix


def _owner(report: Path) -> str | None:
    """The output that a report of ours speaks of."""
    if not report.is_file():
        return None
    with report.open(encoding="utf-8", errors="replace") as file:
        head = file.read(1000).split("\n")
    ours = len(head) > 2 and head[0].startswith(_TITLE)
    return head[2].removeprefix("Output: ") if ours else None


def find(output: Path) -> Path | None:
    """The report that an earlier run wrote for this output."""
    name = output.name.encode(errors="replace").decode()
    for short in (with_suffix(output, "err"), with_suffix(output, "rep")):
        for path in (short, output.with_name(output.name + short.suffix)):
            if _owner(path) == name:
                return path
    return None


def lists_unchanged(report: Path) -> bool:
    """Whether a report says that a part of the file was not transformed."""
    with report.open(encoding="utf-8", errors="replace") as file:
        return any(_UNCHANGED in line for line in file)


def write(job: FileJob) -> Path | None:
    """Stage the report if one is due; else remove that of an earlier run."""
    if job.output == STREAM:
        return None
    name = job.output.name.encode(errors="replace").decode()
    short = with_suffix(job.output, "err" if job.transformation.planar else "rep")
    # roads.shp and roads.dxf would share a report, so the second gets a longer name.
    long = job.output.with_name(job.output.name + short.suffix)
    taken = short == job.output or _owner(short) not in (None, name)
    path = long if taken or _owner(long) == name else short
    if not is_due(job):
        if _owner(path) == name and job.options.force:
            job.remove(path)
        return None
    with job.draft(path).open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(line + "\n" for line in _lines(job))
    return path


def summary(job: FileJob) -> str:
    """What was left as it was."""
    parts = [f"{count} {kind}" for kind, count in sorted(job.left.items())]
    if job.unread.count:
        parts.insert(0, f"{job.unread.count} unreadable line{'s' * (job.unread.count > 1)}")
    if job.outside.count:
        parts.insert(0, f"{job.outside.count} point{'s' * (job.outside.count > 1)} outside")
    return ", ".join(parts)
