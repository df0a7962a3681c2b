"""From the paths that a user names to the files to transform, and the names of their outputs."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from si_transform.errors import Error, UsageError
from si_transform.files.batch import recognition
from si_transform.files.batch.outcome import PassedOver
from si_transform.files.formats import suffixes
from si_transform.files.job.companions import companion, suffix_of
from si_transform.files.job.drafts import STREAM
from si_transform.files.job.notices import NothingToTransform, Notice
from si_transform.geodesy.systems import D48_GK, D96_TM
from si_transform.transformation import Transformation

# The format of a file in a folder that holds points, but has an unknown suffix. It may be a backup
# or a log, so it is only reported.
_UNNAMED = "unnamed"


@dataclass(frozen=True)
class Task:
    """`named` is false for a file that was found in a folder or came with another. A file of an
    unsupported format has a `refusal` in place of a format."""

    path: Path
    output: Path
    format: str
    named: bool
    refusal: NothingToTransform | None = None


def name_ending(transformation: Transformation) -> str:
    """What an output's name has more than its input's."""
    if transformation.heights and transformation.heights_only:
        return f"_{transformation.heights.target}"
    target = transformation.target
    return "_" + {D48_GK: "GK", D96_TM: "TM"}.get(target, target.name.replace("/", "_"))


def expanded(paths: Sequence[Path]) -> list[Path]:
    """With * and ? expanded, which Windows shells leave to the program. ** reaches into
    sub-folders. Brackets are common in the names of folders, so they mean nothing here."""
    found = []
    for path in paths:
        if path == STREAM or path.exists():
            found.append(path)
        elif not re.search("[*?]", str(path)):
            raise Error(f"{path}: no such file or folder")
        elif matches := glob.glob(str(path).replace("[", "[[]"), recursive=True):  # noqa: PTH207
            found += map(Path, sorted(matches))
        else:
            raise Error(f"{path}: no file or folder matches")
    return found


class TaskList:
    """`keep_names` and `resume` are the options of those names. `folder` is where the first
    outputs go."""

    def __init__(
        self,
        transformation: Transformation,
        form: str | None,
        keep_names: bool = False,
        resume: bool = False,
    ) -> None:
        self._transformation, self._form = transformation, form
        self._keep_names, self._resume = keep_names, resume
        self._ending = name_ending(transformation)
        self._tasks: dict[Path, Task] = {}
        self.folder = Path()
        self.passed_over: list[PassedOver] = []
        self.cautions: list[Notice] = []
        self.remarks: list[str] = []

    @property
    def tasks(self) -> list[Task]:
        return list(self._tasks.values())

    def add_named(self, paths: Sequence[Path], output: str | None) -> None:
        """`output` is text, because a final slash makes it a folder."""
        paths = expanded(paths)
        output = "-" if output == "/dev/stdout" else output
        if STREAM in paths or output == "-":
            self._add_stream(paths, Path(output or STREAM))
            return
        destination = Path(output) if output else None
        if self._keep_names:
            self._check_separate(paths, destination)
        into_folder = not destination or (
            len(paths) > 1
            or self._keep_names
            or paths[0].is_dir()
            or destination.is_dir()
            or str(output)[-1] in ("/", os.sep)
        )
        if destination and into_folder and destination.is_file():
            raise UsageError(f"--output {destination} must be a folder here, but it is a file")
        first = destination or (paths[0] if paths[0].is_dir() else paths[0].parent)
        self.folder = first if into_folder else first.parent
        for path in paths:
            self._add_path(path, paths, destination, into_folder)
        if not self._tasks:
            raise Error(f"nothing to transform in {', '.join(map(str, paths))}")

    def _check_separate(self, paths: Sequence[Path], destination: Path | None) -> None:
        """Outputs that keep their names need a folder of their own."""
        hint = "Give a separate folder for the results, such as --output results."
        if destination is None:
            raise UsageError("--keep-names needs --output", hint)
        output = destination.resolve()
        for path in paths:
            if output == (path if path.is_dir() else path.parent).resolve():
                raise UsageError(f"--keep-names would write over {path}", hint)
            if path.is_dir() and output.is_relative_to(path.resolve()):
                self.remarks.append(
                    f"{destination} lies within {path}, and its files are not named "
                    f"*{self._ending}: move it out before you transform {path} to another place"
                )

    def _add_path(
        self, path: Path, paths: Sequence[Path], destination: Path | None, into_folder: bool
    ) -> None:
        unsupported, several = recognition.unsupported_format(path), len(paths) > 1
        if path.is_dir() and not unsupported:
            for found, form in self._search(path, destination):
                folder = (destination or path) / found.parent.relative_to(path)
                self._add(found, folder / self._new_name(found), form, named=False)
        elif several and recognition.is_sidecar(path) and not (self._form or unsupported):
            self.passed_over.append(PassedOver(path, "companion"))  # as from roads.*
        elif several and self._resume and self._is_named_as_output(path):
            # By now, *.laz also matches the outputs of the interrupted run.
            self.passed_over.append(PassedOver(path, "transformed_already"))
        else:
            if self._is_named_as_output(path):
                text = f"by its name, {path} is transformed already"
                self.cautions.append(Notice("name_says_target", text, values={"name": path.name}))
            self._add_file(path, paths, destination or path.parent, into_folder)

    def _is_named_as_output(self, path: Path) -> bool:
        return path.stem.lower().endswith(self._ending.lower())

    def add_unpacked(self, folder: Path, output: Path) -> None:
        """The files of an archive keep their names. The user cannot name one that has an unknown
        suffix, so it is transformed if its content is recognised."""
        for path, form in self._search(folder, None, by_content=True):
            self._add(path, output / path.relative_to(folder), form, named=False)

    def _add_file(self, path: Path, paths: Sequence[Path], output: Path, is_folder: bool) -> None:
        form = self._format(path)
        result = (
            output / self._new_name(path) if is_folder or not form else _chosen_name(path, output)
        )
        self._add(path, result, form, named=True)
        centroids = suffixes.CENTROIDS.get(suffix_of(path))
        if (other := centroids and companion(path, centroids)) and other not in paths:
            result = (
                output / self._new_name(other) if is_folder else output.with_suffix(other.suffix)
            )
            self._add(other, result, self._format(other), named=False)

    def _add(self, path: Path, output: Path, form: str | None, named: bool) -> None:
        main = suffixes.image_of(path) or path  # an image and its world file are one task
        refusal = None if form else recognition.refusal(path)
        if form == _UNNAMED:
            refusal = NothingToTransform(
                "its suffix is not that of a known format, but it seems to hold coordinates",
                "Name the file to have it transformed.",
                code="not_named",
            )
        task = Task(path, output, form or "", named, refusal)
        key = main.parent.resolve() / main.name
        if key not in self._tasks or (named and not self._tasks[key].named):
            self._tasks[key] = task

    def _new_name(self, path: Path) -> str:
        return path.name if self._keep_names else f"{path.stem}{self._ending}{path.suffix}"

    def _format(self, path: Path) -> str | None:
        return recognition.format_of(path, self._form, self._transformation)

    def _add_stream(self, paths: Sequence[Path], output: Path) -> None:
        path = paths[0]
        if len(paths) > 1 or (path != STREAM and path.is_dir()):
            raise UsageError("standard input and output serve one file at a time")
        if self._keep_names or self._resume:
            raise UsageError("--keep-names and --resume do not apply to standard input or output")
        if path == STREAM and not self._form and suffix_of(output) not in suffixes.TEXT:
            raise UsageError(
                "standard input needs --format", "For example, --format xyz or --format csv."
            )
        form = (self._form or suffix_of(output)) if path == STREAM else self._format(path)
        if form and form not in suffixes.TEXT:
            raise UsageError(f"{form.upper()} is not a text format, so it cannot be piped")
        self._add(path, output, form, named=True)

    def _search(
        self, folder: Path, output: Path | None, by_content: bool = False
    ) -> Iterator[tuple[Path, str | None]]:
        def fail(error: OSError) -> None:
            raise error

        first = len(self.passed_over)
        for parent, folders, names in os.walk(folder, onerror=fail):
            inner = [Path(parent, name) for name in sorted(folders)]
            folders.clear()
            for path in [Path(parent, name) for name in sorted(names)] + inner:
                if output and path in inner and output.resolve() == path.resolve():
                    continue
                if path.name.startswith("."):
                    self.passed_over.append(PassedOver(path, "hidden"))
                elif path.is_dir() and path.is_symlink():
                    self.passed_over.append(PassedOver(path, "link"))
                    self.remarks.append(
                        f"{path}: passed over, as a link to a folder: "
                        "name it to have it transformed"
                    )
                elif path.is_dir() and not recognition.unsupported_format(path):
                    folders.append(path.name)
                else:
                    yield from self._consider(path, by_content)
        passed = self.passed_over[first:]
        if results := sum(each.reason == "transformed_already" for each in passed):
            self.remarks.append(
                f"{folder}: passed over {results} named *{self._ending}, as transformed already"
            )
        unknown = (each.input for each in passed if each.reason == "unknown_format")
        if kinds := sorted({path.suffix.lower() or path.name for path in unknown}):
            self.remarks.append(
                f"{folder}: passed over what is of no known format: {', '.join(kinds)}"
            )

    def _consider(self, path: Path, by_content: bool) -> Iterator[tuple[Path, str | None]]:
        """A file in a folder. Its format is None if it is a spatial file that we cannot read."""
        unsupported = recognition.unsupported_format(path)
        if (recognition.is_sidecar(path) and not unsupported) or suffixes.image_of(path):
            return
        if self._is_named_as_output(path):
            self.passed_over.append(PassedOver(path, "transformed_already"))
        elif unsupported:
            yield path, None
        elif suffix_of(path) in suffixes.MODULES and path.is_file():
            yield path, self._format(path)
        elif (
            form := recognition.format_of(path, None, self._transformation)
        ) and recognition.holds_points(path, form, self._transformation):
            yield path, form if by_content else _UNNAMED
        else:
            self.passed_over.append(PassedOver(path, "unknown_format"))


def _chosen_name(path: Path, chosen: Path) -> Path:
    """Text may take any name but that of another format. The rest keeps its suffix."""
    old, new = (suffixes.MODULES.get(suffix_of(each)) for each in (path, chosen))
    is_text = old is None or suffix_of(path) in suffixes.TEXT
    if suffix_of(chosen) == suffix_of(path) or (is_text and (old == new or None in (old, new))):
        return chosen
    if not chosen.suffix:
        return chosen.with_suffix(path.suffix)
    raise UsageError(
        f"--output {chosen} has another suffix than {path}, and formats are not converted"
    )
