"""What every format does with its sidecars, apart from those that only its own module can read."""

import shutil
from pathlib import Path

from si_transform.errors import Error
from si_transform.files.batch import recognition
from si_transform.files.formats import suffixes
from si_transform.files.job import crs, sidecars
from si_transform.files.job.companions import companion, suffix_of
from si_transform.files.job.drafts import STREAM
from si_transform.files.job.job import FileJob
from si_transform.files.job.sidecars import Treatment

_LISTS_AND_DRAWINGS = (*sidecars.SELDOM_LABELLED, "asc")


def of_input(path: Path, form: str) -> list[Path]:
    """The main file and the sidecars that it has. `path` may be an image's world file."""
    main, listed = _main_file(path, form)
    return [path, main, *filter(None, (sidecar.find(main) for sidecar in listed))]


def main_output(path: Path, output: Path, form: str) -> Path:
    """The output that takes its place last, so that its sidecars are there when it is."""
    main, _ = _main_file(path, form)
    return output if main == path else output.with_suffix(main.suffix)


def _main_file(path: Path, form: str) -> tuple[Path, list[sidecars.Sidecar]]:
    if form in suffixes.WORLD_FILES:
        image = suffixes.image_of(path)
        return image or path, sidecars.BY_FORMAT[suffix_of(image)] if image else sidecars.PRJ
    return path, sidecars.BY_FORMAT.get(form, [])


def read_label(job: FileJob) -> Path | None:
    """Check the .prj of a list or a drawing against the source system, and return its path."""
    if job.format not in _LISTS_AND_DRAWINGS or job.path == STREAM:
        return None
    prj = companion(job.path, "prj")
    others = sidecars.other_owners(prj, job.path) if prj else []
    if not prj or any(suffix_of(other) not in sidecars.SELDOM_LABELLED for other in others):
        return None
    if label := crs.read_prj(prj):
        job.accept(label, prj.name)
    return prj


def carry_over(job: FileJob, prj: Path | None) -> None:
    """After the format's module has run: copy what still holds, and name what is left out."""
    if STREAM in (job.path, job.output):
        return
    if prj and job.transformation.target.form != "XYZ":
        text = crs.prj(job.transformation.target, job.new_vertical_crs(has_z=True))
        job.draft(job.beside("prj")).write_text(text, "utf-8")
    main, listed = _main_file(job.path, job.format)
    output = main_output(job.path, job.output, job.format)
    omitted = []
    for sidecar in listed:
        original = sidecar.find(main)
        if sidecar.ending == ".prj" and job.format in _LISTS_AND_DRAWINGS:
            original = prj
        if original and original not in job.unrelated:
            job.superseded.append(original)
            target = sidecar.beside(output, original)
            if sidecar.treatment == Treatment.COPY:
                shutil.copyfile(original, job.draft(target))
            elif not job.writes(target):
                omitted.append(original)
        if earlier := sidecar.find(output):
            _replace_earlier(job, earlier, output)
    if names := ", ".join(dict.fromkeys(path.name for path in omitted)):
        job.warn(
            f"these files describe the old position, so they were not carried over: {names}",
            "sidecars_omitted",
            "A GIS can build indexes, overviews and metadata again.",
            names=names,
        )


def _replace_earlier(job: FileJob, earlier: Path, output: Path) -> None:
    """A file that is named like a sidecar of the output must not outlive an earlier output."""
    if suffix_of(earlier) == "tab" and not recognition.is_raster_tab(earlier):
        if job.writes(earlier):
            raise Error(f"{earlier} is a table of its own", "Choose another --output.")
    # The user may have styled the earlier output, and a style suits the new one too.
    elif suffix_of(earlier) not in ("qml", "sld"):
        job.remove_sidecar(earlier, output)
