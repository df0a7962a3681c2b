"""ZKB, ZKV, PKB and PKV: fixed-width files of the cadastre, read at given positions."""

import re

from si_transform.errors import Error
from si_transform.files.formats.text import fixed_positions, line_by_line
from si_transform.files.formats.text.fixed_positions import FIELD, NOT_MEASURED, Pair, spelled
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform, Notice, Remedy
from si_transform.files.job.options import Span
from si_transform.geodesy.systems import D48_GK

_SAMPLE_LINES = 2000


def convert(job: FileJob) -> None:
    job.require_triangles()
    job.fix_decimals(2)
    line_by_line.rewrite(_Fixed(job))


class _Fixed(line_by_line.LineFormat):
    fixed_width = True

    def __init__(self, job: FileJob) -> None:
        super().__init__(job)
        positions = job.options.positions.get(job.format) or job.options.positions.get("") or []
        self._pairs = [positions[at : at + 2] for at in range(0, len(positions), 2)]
        self._inferred = not positions
        self._hint = "Check --positions: they count characters from 1, and include both ends."

    def begin(self, sample: str) -> None:
        job, lines = self.job, text.LINE.findall(sample)
        found = fixed_positions.find(job.transformation, lines[:: len(lines) // _SAMPLE_LINES + 1])
        ours = fixed_positions.in_source(job.transformation, found)
        if self._inferred:
            self._infer(found, ours)
            return
        stops = {stop for pair in self._pairs for _, stop in pair}
        given = [pair for pair in found if pair.east[1] in stops or pair.east[1] + 1 in stops]
        if ours:
            self._hint += f" Its content suggests {self._remedy(ours)} instead."
        for pair in found:
            if pair not in given and any(map(pair.is_beside, given)):
                job.left[f"pair of coordinates (positions {pair})"] += 1
        if job.left:
            remedy = self._remedy([p for p in found if any(map(p.is_beside, given))])
            hint = remedy.to_convert_more
            cause = f"more fields look like {job.transformation.source}"
            job.advice.append(Notice("columns_left", cause, hint, [remedy], {"columns": []}))

    def _infer(self, found: list[Pair], ours: list[Pair]) -> None:
        job, name = self.job, self.job.format.upper()
        if not found:
            raise NothingToTransform(
                f"the layout of {name} files is not built in, and no fields look like coordinates",
                "Give the first and last position of each easting and northing with --positions.",
                code="positions_needed",
            )
        # The one pair that every cadastral point has is its place on the D48/GK map.
        is_map = name.startswith("ZK") and job.transformation.source != D48_GK
        if len(found) > 1 or is_map or not found[0].certain:
            remedy = self._remedy(ours or found)
            others = [str(pair) for pair in found if pair not in (ours or found)]
            target = f"; by their values, {' and '.join(others)} are in {job.transformation.target}"
            raise NothingToTransform(
                f"the layout of {name} files is not built in. Coordinates are at positions "
                f"{' and '.join(map(str, found))}{target * bool(others)}",
                f"Give {remedy} if those are in {job.transformation.source}.",
                remedy,
                code="positions_needed",
            )
        self._pairs = [[found[0].east, found[0].north]]
        job.warn(
            f"its only coordinates were found by their content: {self._remedy(found)}",
            "positions_inferred",
            positions=str(found[0]),
        )

    def _remedy(self, pairs: list[Pair]) -> Remedy:
        given = {name: spelled(spans) for name, spans in self.job.options.positions.items() if name}
        given[self.job.format] = ",".join(map(str, pairs))
        return Remedy("positions", {"positions": [f"{name}={at}" for name, at in given.items()]})

    def read(self, line: str) -> tuple[str, list[list[Span]]]:
        content = line.rstrip("\r\n\x1a")
        found = []
        for pair in self._pairs:
            fields = [content[start:stop] for start, stop in pair]
            if self.job.format.startswith("zk") and all(map(NOT_MEASURED.fullmatch, fields)):
                continue
            for (start, stop), field in zip(pair, fields, strict=True):
                # Room on the right, and a digit just to the left: the field begins earlier.
                shifted = field.endswith(" ") and re.fullmatch(
                    r"\d\d", content[start - 1 : start + 1]
                )
                # Both decimals must be there, which also shows positions that are off by one.
                if shifted or len(field) < stop - start or not FIELD.fullmatch(field):
                    if not text.may_hold_coordinates(line, self.seen_points):
                        return self.pass_over(line)
                    raise line_by_line.Unreadable(
                        f'positions {start + 1}-{stop} hold "{field}", not a coordinate with two '
                        "decimals",
                        None if self._inferred else self._hint,
                    )
            found.append(pair)
        if self._inferred:
            (start, _), (_, stop) = sorted(self._pairs[0])
            if fixed_positions.PAIR.search(f"{content[:start]}|{content[stop:]}"):
                raise Error(
                    "it has a second pair of coordinates, which the lines above lack",
                    "Choose those to transform with --positions.",
                )
        if not found and len(content) < max(stop for pair in self._pairs for _, stop in pair):
            return self.pass_over(line)
        return line, found
