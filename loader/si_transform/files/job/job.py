"""One input on its way to its outputs: the points that it moves, and what it leaves."""

import contextlib
import dataclasses
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from si_transform.errors import Error
from si_transform.files.job.crs import Heights, Label
from si_transform.files.job.drafts import Drafts
from si_transform.files.job.notices import NothingToTransform, Notice, Refusal, Remedy
from si_transform.files.job.options import Options
from si_transform.files.job.sample import Sample
from si_transform.files.job.zips import Allowance
from si_transform.geodesy.mesh import Bools, Floats
from si_transform.transformation import Transformation

# A file in the wrong system is refused after this many points, not after all of them.
_PATIENCE = 1_000_000
_PATIENCE_WITH_LINES = 10_000
_OWN_SAMPLE = 1000  # points, to tell where a file lies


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


@dataclasses.dataclass(frozen=True)
class Setting:
    """What all jobs of a run share. `sample` is how many points each keeps for a map.
    The files of an archive have a `depth`, and share its `allowance`."""

    transformation: Transformation
    options: Options
    sample: int = 0
    depth: int = 0
    allowance: Allowance | None = None


class FileJob(Drafts):
    """`advance` is told how much of the file is done, from 0 to 1."""

    def __init__(
        self,
        path: Path,
        output: Path,
        form: str,
        setting: Setting,
        guard: Callable[[Path], None],
        advance: Callable[[float], None],
        cleanup: contextlib.ExitStack,
    ) -> None:
        super().__init__(path, output, form, setting.options.force, guard, cleanup)
        self.transformation, self.options = setting.transformation, setting.options
        self.decimals, self.advance = setting.options.decimals, advance
        self.setting = setting
        self.heights: Heights | None = None  # from the label, which the new one must keep
        self.transformed = 0
        self.outside = Listing(cleanup)
        self.unread = Listing(cleanup)  # lines that may hold coordinates, copied as they are
        self.other_lines = 0  # titles, headers and the like
        self.left: Counter[str] = Counter()  # what else was not transformed, by type
        self.advice: list[Notice] = []  # on what is left, where options would help
        self.cautions: list[Notice] = []
        self.details: list[str] = []  # paragraphs for the report
        self.appendix = Listing(cleanup)  # and the reports of an archive's files
        self.figures: dict[str, object] = {}  # the same for --json
        self.swap: Remedy | None = None  # what would read the axes the other way round
        axes = self.transformation.axes
        self.moved_sample = Sample(setting.sample or _OWN_SAMPLE, 2 * axes)
        self.outside_sample = Sample(setting.sample or 1, axes)
        self._far, self._first_far = 0, ""
        self._labelled_origin: tuple[float, float] | None = None
        self._first_outside: tuple[str, list[float]] | None = None
        self._first_unread: Refusal | None = None

    @property
    def incomplete(self) -> bool:
        return bool(self.outside.count or self.unread.count or self.left)

    def warn(
        self,
        text: str,
        code: str = "other",
        hint: str | None = None,
        *remedies: Remedy,
        **values: object,
    ) -> None:
        if (notice := Notice(code, text, hint, remedies, values)) not in self.cautions:
            self.cautions.append(notice)

    def allowance(self) -> Allowance:
        return self.setting.allowance or Allowance(self.options.max_unpacked)

    # Systems

    def require_triangles(self) -> None:
        if not self.transformation.planar:
            raise Refusal(
                "triangles_only",
                f"{self.format.upper()} files are transformed between D48/GK and D96/TM only",
            )

    def refuse_geocentric(self) -> None:
        if "XYZ" in (self.transformation.source.form, self.transformation.target.form):
            raise Error(f"{self.format.upper()} files cannot hold geocentric XYZ coordinates")

    def accept(self, label: Label, where: str) -> None:
        """Check the system that the file itself names."""
        self.heights = label.heights or self.heights
        if label.heights and self.transformation.axes == 3:
            self.warn(
                f"{where} gives heights in {label.heights.name}, "
                "but they are changed as ellipsoidal ones"
            )
        if label.describes(self.transformation.source):
            if not self.options.source_given:
                self.transformation = dataclasses.replace(self.transformation, origin=label.origin)
            elif label.origin != self.transformation.origin:
                self._labelled_origin = label.origin
        elif self.options.source_given:
            self.warn(
                f"{where} says {label.name}; going by --from",
                "label_overridden",
                where=where,
                label=label.name,
            )
        else:
            source, target = self.transformation.source, self.transformation.target
            back = [self.reverse] * label.describes(target)
            raise Refusal(
                "label_contradicts",
                f"{where} says {label.name}, not {source.name}",
                "Choose the direction with --from and --to. "
                f"If only the label is wrong, --from {source.name} overrides it.",
                *back,
                Remedy("override_label", {"source": source.name}),
                where=where,
                label=label.name,
                source=source.name,
            )

    @property
    def reverse(self) -> Remedy:
        source, target = self.transformation.source, self.transformation.target
        return Remedy("reverse", {"source": target.name, "target": source.name})

    # Points

    def move(
        self, points: list[Floats], describe: Callable[[int], str]
    ) -> tuple[list[Floats], Bools]:
        """The images of x, y and perhaps z, and which points have one. The others keep their
        coordinates and are listed, each as `describe` words it."""
        if self._labelled_origin is not None and len(points[0]):
            # --from names the datum. Whether the label's offsets are real, the numbers show.
            labelled = dataclasses.replace(self.transformation, origin=self._labelled_origin)
            if labelled.covers(points).sum() > self.transformation.covers(points).sum():
                self.transformation, self._labelled_origin = labelled, None
        images = self.transformation.apply(points, self.decimals)
        inside: Bools = ~np.isnan(images[0])
        outside = np.flatnonzero(~inside)
        self.transformed += len(inside) - len(outside)
        if (far := inside & ~self.transformation.near(points)).any():
            self._first_far = self._first_far or describe(int(far.argmax()))
            self._far += int(far.sum())
        heights = (
            (points[2], images[2])
            if len(points) == 3
            else (np.zeros(len(inside)),) * 2
            if self.transformation.axes == 3
            else ()
        )
        both = (*points[:2], *images[:2], *heights)
        self.moved_sample.add(*((axis[inside] for axis in both) if len(outside) else both))
        self.advance(self.part_read())
        if len(outside):
            self.outside_sample.add(*(axis[outside] for axis in (*points[:2], *heights[:1])))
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

    def leave_line(self, line: str, cause: Notice) -> None:
        self.unread.add(f"{line}  ({cause.text})")
        self._first_unread = self._first_unread or Refusal(
            cause.code, f"{cause.text}: {line}", cause.hint, *cause.remedies, line=line
        )

    def check_progress(self) -> None:
        """After a block of text: give up on a file of which no line can be read."""
        if self._first_unread and not self.transformed and self.unread.count > _PATIENCE_WITH_LINES:
            raise self._first_unread

    def _none_inside(self, subject: str, code: str = "none_inside") -> Refusal:
        assert self._first_outside
        place, point = self._first_outside
        fault = self.transformation.likely_fault(point, f"Give {self.swap}." if self.swap else "")
        options = dict(self.swap.options) if self.swap and fault.swapped else {}
        options |= {"source": fault.source} if fault.source else {}
        helps = options and (self.swap or not fault.swapped)
        return Refusal(
            code,
            f"{subject} inside {self.transformation.domain}: {place}",
            fault.hint,
            *([Remedy("swap_axes" if fault.swapped else "other_source", options)] if helps else []),
            place=place,
            cause=fault.code,
            count=self.outside.count,
        )

    def problems(self) -> list[Notice]:
        """Why the output is incomplete."""
        found = list(self.advice)
        if self._first_unread:
            first = self._first_unread.notice
            found.append(
                dataclasses.replace(first, values={**first.values, "count": self.unread.count})
            )
        if self._first_outside:
            # The options that would suit these points would spoil the others.
            outside = self._none_inside("not every point is", "some_outside").notice
            found.append(dataclasses.replace(outside, hint=None, remedies=()))
        if self.left:
            found.append(Notice("not_transformed", self._kinds_left(), values=dict(self.left)))
        return found

    def _kinds_left(self) -> str:
        return ", ".join(f"{count} {kind}" for kind, count in self.left.items())

    def check(self) -> None:
        """Raise if the file was not understood at all."""
        if self.transformed:
            # Both domains reach far enough to take in many a mistyped or misread point.
            if self._far and self.format != "crd":
                self.warn(
                    f"{self._far} of its points were transformed, but lie far from Slovenia; "
                    f"the first is {self._first_far}",
                    "far_from_slovenia",
                    count=self._far,
                    place=self._first_far,
                )
        elif self._first_unread and self.unread.count >= self.outside.count:
            raise self._first_unread
        elif self._first_outside:
            raise self._none_inside("no point is")
        elif self.left:
            raise NothingToTransform(
                f"nothing in it can be transformed: it holds {self._kinds_left()}",
                code="not_understood",
            )
        else:
            self.warn("it holds no points", "no_points")


Job = FileJob
