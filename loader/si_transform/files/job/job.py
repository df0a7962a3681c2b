"""The conversion of one file: it moves the points that a format finds, and keeps account of
what was converted, what was left as it was, and why."""

import contextlib
import dataclasses
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from si_transform.errors import Error
from si_transform.files.job import crs
from si_transform.files.job.drafts import Drafts
from si_transform.files.job.heights import HeightCounts, check_label
from si_transform.files.job.notices import NothingToTransform, Notice, Refusal, Remedy
from si_transform.files.job.options import Options
from si_transform.files.job.rounding import RoundingCheck, Shapes, damaged_shapes
from si_transform.files.job.sample import Sample
from si_transform.files.job.zips import Allowance
from si_transform.geodesy.mesh import Bools, Floats
from si_transform.geodesy.systems import D96_TM
from si_transform.transformation import Transformation

# A file of which nothing can be converted is refused after so many points or lines, since a
# large one would otherwise be read to its end first.
_MAX_OUTSIDE_AT_START = 1_000_000
_MAX_UNREADABLE_AT_START = 10_000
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
    """What a format's `convert` is given. It opens the input and the outputs here, shows the
    file's label to `accept`, and hands the coordinates to `move`.

    `advance` is told how much of the file is done, from 0 to 1.
    """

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
        self.vertical_crs: crs.VerticalCrs | None = None  # as the input's label gives it
        self.is_list = False  # whether its numbers were typed, so that their decimals are meant
        conversion = self.transformation.heights
        self._height_counts = conversion and HeightCounts(conversion)
        self._rounding, self._decimals_fixed = RoundingCheck(), False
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
        self.add_warning(Notice(code, text, hint, remedies, values))

    def add_warning(self, notice: Notice) -> None:
        if notice not in self.cautions:
            self.cautions.append(notice)

    def fix_decimals(self, decimals: int) -> None:
        """For a format that has room for no other number of decimals."""
        self.decimals, self._decimals_fixed = decimals, True

    def allowance(self) -> Allowance:
        return self.setting.allowance or Allowance(self.options.max_unpacked)

    # Systems

    def require_triangles(self, with_heights: bool = False) -> None:
        """For a format that takes only D48/GK and D96/TM, and --heights only if it says so."""
        transformation = self.transformation
        if not with_heights:
            self.refuse_heights()
        if not (transformation.planar or transformation.source == transformation.target == D96_TM):
            raise Refusal(
                "triangles_only",
                f"{self.format.upper()} files are transformed between D48/GK and D96/TM only",
            )

    def refuse_heights(self) -> None:
        if self.transformation.heights:
            raise Refusal(
                "heights_unsupported",
                f"heights cannot be converted in {self.format.upper()} files",
                "--heights takes lists, workbooks, shapefiles, GeoPackage, GeoJSON, LAS and LAZ. "
                "Convert this file without it, or save it in one of those formats.",
                format=self.format,
            )

    def refuse_geocentric(self) -> None:
        if "XYZ" in (self.transformation.source.form, self.transformation.target.form):
            raise Error(f"{self.format.upper()} files cannot hold geocentric XYZ coordinates")

    def accept(self, label: crs.Label, where: str) -> None:
        """Check the system that the file itself names. `where` is the label's place in it."""
        if not label.describes(self.transformation.source):
            self._contradicted_by(label, where)
        elif not self.options.source_given:
            self.transformation = dataclasses.replace(self.transformation, origin=label.origin)
        elif label.origin != self.transformation.origin:
            self._labelled_origin = label.origin
        self.vertical_crs = label.vertical or self.vertical_crs
        if conversion := self.transformation.heights:
            if warning := check_label(conversion, label, where):
                self.add_warning(warning)
        elif label.vertical and self.transformation.axes == 3:
            self.warn(
                f"{where} gives heights in {label.vertical.name}, "
                "but they are changed as ellipsoidal ones"
            )

    def _contradicted_by(self, label: crs.Label, where: str) -> None:
        source, target = self.transformation.source, self.transformation.target
        text = f"{where} says {label.name}, not {source.name}"
        values = {"where": where, "label": label.name, "source": source.name}
        if self.transformation.heights_only:
            # Going by --from would relabel positions that do not move.
            hint = "To convert the positions too, name their system with --from."
            raise Refusal("label_contradicts", text, hint, **values)
        if not self.options.source_given:
            raise Refusal(
                "label_contradicts",
                text,
                "Choose the direction with --from and --to. "
                f"If only the label is wrong, --from {source.name} overrides it.",
                *[self.reverse] * label.describes(target),
                Remedy("override_label", {"source": source.name}),
                **values,
            )
        self.warn(
            f"{where} says {label.name}; going by --from",
            "label_overridden",
            where=where,
            label=label.name,
        )

    def new_vertical_crs(self, has_z: bool) -> crs.VerticalCrs | None:
        """For the output's label. Data without Z keeps its own, which speaks of its attributes."""
        conversion = self.transformation.heights
        return crs.vertical_crs_of(conversion.target) if conversion and has_z else self.vertical_crs

    @property
    def reverse(self) -> Remedy:
        source, target = self.transformation.source, self.transformation.target
        return Remedy("reverse", {"source": target.name, "target": source.name})

    # Points

    def move(
        self, points: list[Floats], describe: Callable[[int], str], shapes: Shapes | None = None
    ) -> tuple[list[Floats], Bools]:
        """Transform x, y and perhaps z, which is NaN for a point without one.

        Returns the new coordinates, and which points are inside the model. The others keep their
        coordinates and are listed in the report. `describe` says where in the file the point
        with an index is, and `shapes` which points are the vertices of one shape.
        """
        self._settle_origin(points)
        images = self.transformation.apply(points, self.decimals)
        inside: Bools = ~np.isnan(images[0])
        outside = np.flatnonzero(~inside)
        self.transformed += len(inside) - len(outside)
        if (far := inside & ~self.transformation.near(points)).any():
            self._first_far = self._first_far or describe(int(far.argmax()))
            self._far += int(far.sum())
        if self._height_counts and len(points) == 3:
            self._height_counts.add(points[2][inside])
        self._check_rounding(points, images, describe, shapes)
        self._add_to_samples(points, images, inside)
        self.advance(self.part_read())
        if len(outside):
            self._note_outside(points, outside.tolist(), describe)
            for image, original in zip(images, points, strict=True):
                image[outside] = original[outside]
        return images, inside

    def changes(self, points: list[Floats], images: list[Floats], inside: Bools) -> list[Floats]:
        """What `move` returned, with NaN for each number whose text must stay as it is."""
        changed = [inside] * len(images)
        if self.transformation.heights_only:
            changed[:2] = [np.zeros_like(inside)] * 2
        if self.transformation.heights and len(points) == 3:
            changed[2] = inside & ~self.transformation.heights.kept_zeros(points[2])
        return [np.where(each, image, np.nan) for each, image in zip(changed, images, strict=True)]

    def _settle_origin(self, points: list[Floats]) -> None:
        """--from names the datum. Whether the label's offsets are real, the numbers show."""
        if self._labelled_origin is not None and len(points[0]):
            labelled = dataclasses.replace(self.transformation, origin=self._labelled_origin)
            if labelled.covers(points).sum() > self.transformation.covers(points).sum():
                self.transformation, self._labelled_origin = labelled, None

    def _check_rounding(
        self,
        points: list[Floats],
        images: list[Floats],
        describe: Callable[[int], str],
        shapes: Shapes | None,
    ) -> None:
        if self.decimals is None or (self.options.decimals_given and not self._decimals_fixed):
            return
        if self.is_list:
            for values in self.changes(points, points, ~np.isnan(images[0])):
                self._rounding.check_digits(values, self.decimals, describe)
        # The source points stand in for the exact images, until a shape looks damaged.
        if shapes and len(points[0]) and len(damaged_shapes(shapes, points, images)):
            exact = self.transformation.apply(points, None)
            self._rounding.count_shapes(damaged_shapes(shapes, exact, images), describe)

    def _add_to_samples(self, points: list[Floats], images: list[Floats], inside: Bools) -> None:
        before, after = points[:2], images[:2]
        if self.transformation.axes == 3:
            # JSON has no NaN, so a missing height is shown as 0.
            z = (points[2], images[2]) if len(points) == 3 else np.zeros((2, len(inside)))
            old_z, new_z = np.nan_to_num(z)
            before, moved = [*before, old_z], [*before, *after, old_z, new_z]
        else:
            moved = [*before, *after]
        if inside.all():
            self.moved_sample.add(*moved)
        else:
            self.moved_sample.add(*(axis[inside] for axis in moved))
            self.outside_sample.add(*(axis[~inside] for axis in before))

    def _note_outside(
        self, points: list[Floats], which: list[int], describe: Callable[[int], str]
    ) -> None:
        # 0 0 says little about what is wrong with a file, so any other point is the better example.
        if self._first_outside is None or not any(self._first_outside[1][:2]):
            index = next((i for i in which if points[0][i] or points[1][i]), which[0])
            self._first_outside = describe(index), [float(axis[index]) for axis in points]
        if not self.transformed and self.outside.count + len(which) > _MAX_OUTSIDE_AT_START:
            raise self._none_inside(f"none of the first {_MAX_OUTSIDE_AT_START:,} points is")
        for index in which:
            self.outside.add(describe(index))

    def leave_line(self, line: str, cause: Notice) -> None:
        self.unread.add(f"{line}  ({cause.text})")
        self._first_unread = self._first_unread or Refusal(
            cause.code, f"{cause.text}: {line}", cause.hint, *cause.remedies, line=line
        )

    def check_progress(self) -> None:
        """After a block of text: give up on a file of which no line can be read."""
        too_many = self.unread.count > _MAX_UNREADABLE_AT_START
        if self._first_unread and too_many and not self.transformed:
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
        """At the end of the file: add the last warnings, or raise if nothing was converted."""
        if not self.transformed:
            raise self._why_nothing_moved()
        # Both domains reach far enough to take in many a mistyped or misread point.
        if self._far and self.format != "crd":
            self.warn(
                f"{self._far} of its points were transformed, but lie far from Slovenia; "
                f"the first is {self._first_far}",
                "far_from_slovenia",
                count=self._far,
                place=self._first_far,
            )
        if self.decimals is not None:
            for warning in self._rounding.warnings(self.decimals, not self._decimals_fixed):
                self.add_warning(warning)
        if self._height_counts and self.format != "zip":  # each of its files has its own counts
            self._check_heights(self._height_counts)

    def _why_nothing_moved(self) -> Refusal:
        if self._first_unread and self.unread.count >= self.outside.count:
            return self._first_unread
        if self._first_outside:
            return self._none_inside("no point is")
        if self.left:
            return NothingToTransform(
                f"nothing in it can be transformed: it holds {self._kinds_left()}",
                code="not_understood",
            )
        if self.transformation.heights_only:
            return NothingToTransform("it has no Z to convert", code="no_heights")
        return NothingToTransform("it holds no points, so no output is written", code="no_points")

    def _check_heights(self, counts: HeightCounts) -> None:
        if not (counts.converted or counts.zero) and self.is_list:
            raise NothingToTransform(
                "no heights were found in the column after its coordinates",
                "Name the height as a third column, as in --columns E,N,H, or leave out --heights.",
                code="no_heights",
            )
        if not counts.converted and self.transformation.heights_only:
            if counts.zero:
                hint = next(counts.warnings()).hint
                raise NothingToTransform("all its heights are 0", hint, code="only_zero_heights")
            raise NothingToTransform("it has no Z to convert", code="no_heights")
        self.figures |= {"heights_converted": counts.converted, "zero_heights": counts.zero}
        for warning in counts.warnings():
            self.add_warning(warning)
