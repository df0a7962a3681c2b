"""From the paths that a user names to the files to transform, and the names of their outputs."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from si_transform.errors import Error, UsageError
from si_transform.files import formats
from si_transform.files.formats import companion, suffix_of
from si_transform.files.job import STREAM
from si_transform.geodesy.systems import D48_GK, D96_TM, System

_SIDECARS = (
    *("shx", "dbf", "dbt", "fpt", "prj", "cpg", "qix", "sbn", "sbx", "qpj", "qmd"),
    *("wld", "ovr", "err", "rep"),
)


@dataclass(frozen=True)
class Task:
    """`named` is false for a file that was found in a folder or came with another."""

    path: Path
    output: Path
    format: str
    named: bool


def name_ending(target: System) -> str:
    return "_" + {D48_GK: "GK", D96_TM: "TM"}.get(target, target.name.replace("/", "_"))


def plan(
    paths: Sequence[Path],
    output: str | None,
    target: System,
    form: str | None,
    say: Callable[[str], None],
) -> list[Task]:
    """`output` is text, because a final slash makes it a folder."""
    ending = name_ending(target)
    output = "-" if output == "/dev/stdout" else output
    if STREAM in paths or output == "-":
        return [_stream_task(paths, output, form)]
    for path in paths:
        if not path.exists():
            raise Error(f"{path}: no such file or folder")
    destination = Path(output) if output else None
    into_folder = destination and (
        len(paths) > 1
        or paths[0].is_dir()
        or destination.is_dir()
        or str(output)[-1] in ("/", os.sep)
    )
    if destination and into_folder and destination.is_file():
        raise UsageError(f"--output {destination} must be a folder here, but it is a file")

    tasks: dict[Path, Task] = {}

    def add(path: Path, folder: Path, named: bool) -> None:
        result = folder / f"{path.stem}{ending}{path.suffix}"
        if destination and not into_folder:
            result = (
                _chosen_name(path, destination) if named else destination.with_suffix(path.suffix)
            )
        main = formats.image_of(path) or path  # an image and its world file are one task
        task = Task(path, result, _format(path, form), named)
        tasks.setdefault(main.parent.resolve() / main.name, task)
        if centroids := formats.CENTROIDS.get(suffix_of(path)):
            other = companion(path, centroids)
            if other and other not in paths:
                add(other, folder, False)

    for path in paths:
        if path.is_dir():
            for found in _search(path, ending, destination, say):
                add(found, (destination or path) / found.parent.relative_to(path), False)
        elif suffix_of(path) in _SIDECARS and not form and len(paths) > 1:
            continue  # as from roads.*
        else:
            if path.stem.lower().endswith(ending.lower()):
                say(f"warning: by its name, {path} is in {target} already")
            add(path, destination or path.parent, True)
    if not tasks:
        raise Error(f"nothing to transform in {', '.join(map(str, paths))}")
    return list(tasks.values())


def _stream_task(paths: Sequence[Path], output: str | None, form: str | None) -> Task:
    path, result = paths[0], Path(output or STREAM)
    if len(paths) > 1 or (path != STREAM and path.is_dir()):
        raise UsageError("standard input and output serve one file at a time")
    if path == STREAM and not form and suffix_of(result) not in formats.TEXT:
        raise UsageError(
            "standard input needs --format", "For example, --format xyz or --format csv."
        )
    chosen = _format(result if path == STREAM else path, form)
    if chosen not in formats.TEXT:
        raise UsageError(f"{chosen.upper()} is not a text format, so it cannot be piped")
    return Task(path, result, chosen, True)


def _format(path: Path, form: str | None) -> str:
    suffix = "geojson" if suffix_of(path) == "json" else suffix_of(path)
    if form and (suffix in formats.TEXT or suffix not in formats.MODULES):
        return form
    if suffix in formats.MODULES:
        return suffix
    advice = "Name the .shp file." if suffix in _SIDECARS else "For text, give --format."
    raise UsageError(
        f"{path}: its suffix is not that of a known format",
        f"{advice} Known are {', '.join(sorted(formats.MODULES))}.",
    )


def _chosen_name(path: Path, chosen: Path) -> Path:
    """Text may take any name but that of another format. The rest keeps its suffix."""
    old, new = (formats.MODULES.get(suffix_of(each)) for each in (path, chosen))
    is_text = old is None or suffix_of(path) in formats.TEXT
    if suffix_of(chosen) == suffix_of(path) or (is_text and (old == new or None in (old, new))):
        return chosen
    if not chosen.suffix:
        return chosen.with_suffix(path.suffix)
    raise UsageError(
        f"--output {chosen} has another suffix than {path}, and formats are not converted"
    )


def _search(
    folder: Path, ending: str, output: Path | None, say: Callable[[str], None]
) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    results, others = 0, set()
    for parent, folders, names in os.walk(folder, onerror=fail):
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".")
            and not (output and output.resolve() == Path(parent, name).resolve())
        )
        for link in filter(Path.is_symlink, (Path(parent, name) for name in folders)):
            say(f"{link}: passed over, as a link to a folder: name it to have it transformed")
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if suffix_of(path) not in formats.MODULES or not path.is_file():
                others.add(path.suffix.lower() or path.name)
            elif path.stem.lower().endswith(ending.lower()):
                results += 1
            elif not formats.image_of(path):
                yield path
    if results:
        say(f"{folder}: passed over {results} named *{ending}, as transformed already")
    if unknown := sorted(others - {f".{suffix}" for suffix in _SIDECARS}):
        say(f"{folder}: passed over what is of no known format: {', '.join(unknown)}")
