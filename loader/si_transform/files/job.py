"""One input on its way to its outputs: the points that it moves, and what it leaves."""

import contextlib
import dataclasses
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from si_transform.atomic import Stage
from si_transform.errors import Error
from si_transform.files.crs import Label
from si_transform.files.formats import NothingToTransform, Options, appended, companion, with_suffix
from si_transform.geodesy.mesh import Bools, Floats
from si_transform.route import Route

STREAM = Path("-")
# A file in the wrong system is refused after this many points, not after all of them.
_PATIENCE = 1_000_000
_PATIENCE_WITH_LINES = 10_000


class Listing:
    """Lines for the report. There can be millions, so they wait on disk."""

    def __init__(self, cleanup: contextlib.ExitStack) -> None:
        self.count = 0
        self._file = cleanup.enter_context(
            tempfile.SpooledTemporaryFile(2**20, "w+", encoding="utf-8", errors="replace")  # noqa: SIM115
        )

    def add(self, line: str) -> None:
        self.count += 1
        self._file.write(line + "\n")

    def __iter__(self) -> Iterator[str]:
        self._file.seek(0)
        return (line.rstrip("\n") for line in self._file)


class Job:
    """`guard` raises for a path that must not be written, such as an input."""

    def __init__(
        self,
        path: Path,
        output: Path,
        form: str,
        route: Route,
        options: Options,
        guard: Callable[[Path], None],
        cleanup: contextlib.ExitStack,
    ) -> None:
        self.path, self.output, self.format = path, output, form
        self.route, self.options, self.decimals = route, options, options.decimals
        self.stage = cleanup.enter_context(Stage(options.force))
        self.transformed = 0
        self.outside = Listing(cleanup)
        self.unread = Listing(cleanup)  # lines that may hold coordinates, copied as they are
        self.other_lines = 0  # titles, headers and the like
        self.left: Counter[str] = Counter()  # what else was not transformed, by type
        self.warnings: list[str] = []
        self.details: list[str] = []  # paragraphs for the report
        self.figures: dict[str, object] = {}  # the same for --json
        self.swap_advice = ""
        self._guard, self._cleanup = guard, cleanup
        self._spool: IO[bytes] | None = None
        self._far, self._first_far = 0, ""
        self._labelled_origin: tuple[float, float] | None = None
        self._first_outside: tuple[str, list[float]] | None = None
        self._first_unread: Error | None = None

    @property
    def incomplete(self) -> bool:
        return bool(self.outside.count or self.unread.count or self.left)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    # Files

    def open_input(self) -> IO[bytes]:
        if self.path == STREAM:
            return sys.stdin.buffer
        return self._cleanup.enter_context(self.path.open("rb"))

    def read_input(self, limit: int) -> bytes:
        """All of a format that does not stream."""
        file, pieces, size = self.open_input(), [], 0
        known = 0 if self.path == STREAM else self.path.stat().st_size
        while max(size, known) <= limit and (piece := file.read(2**24)):
            pieces.append(piece)
            size += len(piece)
        if max(size, known) > limit:
            raise Error(f"larger than {limit >> 20} MB, the limit for {self.format.upper()}")
        return b"".join(pieces)

    def draft(self, target: Path) -> Path:
        self._guard(target)
        return self.stage.add(target)

    def open_output(self, target: Path | None = None) -> IO[bytes]:
        target = target or self.output
        if target == STREAM:
            self._spool = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            return self._spool
        return self._cleanup.enter_context(self.draft(target).open("wb"))

    def remove_stale(self, *suffixes: str) -> None:
        """Companions of an earlier output, such as a spatial index, that would now be wrong."""
        for suffix in suffixes:
            stale = companion(self.output, suffix)
            if stale and stale not in self.stage.targets and stale.stem == self.output.stem:
                self.remove(stale)

    def remove_appended(self, output: Path, *endings: str) -> None:
        """The same for those that add to the output's whole name, as roads.shp.xml does."""
        for ending in endings:
            if stale := appended(output, ending):
                self.remove(stale)

    def remove(self, stale: Path) -> None:
        self._guard(stale)
        self.stage.remove(stale)

    def beside(self, suffix: str) -> Path:
        return with_suffix(self.output, suffix)

    def release_stream(self) -> None:
        """Standard output too gets all or nothing."""
        if self._spool:
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, sys.stdout.buffer)
            sys.stdout.buffer.flush()

    # Systems

    def require_triangles(self) -> None:
        if not self.route.planar:
            raise Error(
                f"{self.format.upper()} files are transformed between D48/GK and D96/TM only"
            )

    def refuse_geocentric(self) -> None:
        if "XYZ" in (self.route.source.form, self.route.target.form):
            raise Error(f"{self.format.upper()} files cannot hold geocentric XYZ coordinates")

    def accept(self, label: Label, where: str) -> None:
        """Check the system that the file itself names."""
        if label.describes(self.route.source):
            if not self.options.source_given:
                self.route = dataclasses.replace(self.route, origin=label.origin)
            elif label.origin != self.route.origin:
                self._labelled_origin = label.origin
        elif self.options.source_given:
            self.warn(f"{where} says {label.name}; going by --from")
        else:
            raise Error(
                f"{where} says {label.name}, not {self.route.source.name}",
                "Choose the direction with --from and --to. "
                f"If only the label is wrong, --from {self.route.source.name} overrides it.",
            )

    # Points

    def move(
        self, points: list[Floats], describe: Callable[[int], str]
    ) -> tuple[list[Floats], Bools]:
        """The images of x, y and perhaps z, and which points have one. The others keep their
        coordinates and are listed, each as `describe` words it."""
        if self._labelled_origin is not None and len(points[0]):
            # --from names the datum. Whether the label's offsets are real, the numbers show.
            labelled = dataclasses.replace(self.route, origin=self._labelled_origin)
            if labelled.covers(points).sum() > self.route.covers(points).sum():
                self.route, self._labelled_origin = labelled, None
        images = self.route.apply(points, self.decimals)
        inside: Bools = ~np.isnan(images[0])
        outside = np.flatnonzero(~inside)
        self.transformed += len(inside) - len(outside)
        if (far := inside & ~self.route.near(points)).any():
            self._first_far = self._first_far or describe(int(far.argmax()))
            self._far += int(far.sum())
        if len(outside):
            self._note_outside(points, outside.tolist(), describe)
            for image, original in zip(images, points, strict=True):
                image[outside] = original[outside]
        return images, inside

    def _note_outside(
        self, points: list[Floats], which: list[int], describe: Callable[[int], str]
    ) -> None:
        # 0 0 says little about what is wrong with a file, so any other point is the better example.
        if self._first_outside is None or not any(self._first_outside[1][:2]):
            index = next((i for i in which if points[0][i] or points[1][i]), which[0])
            self._first_outside = describe(index), [float(axis[index]) for axis in points]
        if not self.transformed and self.outside.count + len(which) > _PATIENCE:
            raise self._none_inside(f"none of the first {_PATIENCE:,} points is")
        for index in which:
            self.outside.add(describe(index))

    def leave_line(self, line: str, reason: str, hint: str | None = None) -> None:
        self.unread.add(f"{line}  ({reason})")
        self._first_unread = self._first_unread or Error(f"{reason}: {line}", hint)

    def check_progress(self) -> None:
        """After a block of text: give up on a file of which no line can be read."""
        if self._first_unread and not self.transformed and self.unread.count > _PATIENCE_WITH_LINES:
            raise self._first_unread

    def _none_inside(self, subject: str) -> Error:
        assert self._first_outside
        place, point = self._first_outside
        return Error(
            f"{subject} inside {self.route.domain}: {place}",
            self.route.hint(point, self.swap_advice),
        )

    def check(self) -> None:
        """Raise if the file was not understood at all."""
        if self.transformed:
            # Both domains reach far enough to take in many a mistyped or misread point.
            if self._far and self.format != "crd":
                self.warn(
                    f"{self._far} of its points were transformed, but lie far from Slovenia; "
                    f"the first is {self._first_far}"
                )
        elif self._first_unread and self.unread.count >= self.outside.count:
            raise self._first_unread
        elif self._first_outside:
            raise self._none_inside("no point is")
        elif self.left:
            kinds = ", ".join(f"{count} {kind}" for kind, count in self.left.items())
            raise NothingToTransform(f"nothing in it can be transformed: it holds {kinds}")
        else:
            self.warn("it holds no points")
