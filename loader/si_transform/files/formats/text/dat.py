"""DAT: the land cadastre's list of points, each with up to three pairs of coordinates."""

import math

from si_transform.errors import Error
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.formats.text import line_by_line, table
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform
from si_transform.files.job.options import Span
from si_transform.geodesy.systems import D48_GK

_USUAL_HEADER = (
    "SIFKO;TOCKA;YGK;XGK;H;METYX;UPRAVNO;IDPOS;DATUM;OPOMBE;Y;X;DELO;YTM;XTM;METH;GDATYX;V_MEJNIKA;"
)
_PAIRS = {"TM": [("YGK", "XGK"), ("Y", "X")], "GK": [("YTM", "XTM")]}  # by the target
_REQUIRED = ("Y", "X")  # the position on the map; the surveyed ones may be 0 0 or empty
_RENAMED = {f"{name}V{to}" for to, pairs in _PAIRS.items() for pair in pairs for name in pair}


def convert(job: FileJob) -> None:
    job.require_triangles()
    line_by_line.rewrite(_Points(job))


def _names(line: str, separator: str) -> list[str]:
    return [cell.upper() for cell in table.cells(line, separator)]


class _Points(line_by_line.LineFormat):
    def __init__(self, job: FileJob) -> None:
        super().__init__(job)
        self._target = "TM" if job.transformation.source == D48_GK else "GK"
        self._separator = ";"
        self._columns: dict[tuple[str, str], tuple[int, int]] = {}
        self._width = 0
        self._closed = True  # whether a separator ends each line

    def begin(self, sample: str) -> None:
        top = text.LINE.findall(sample)[:200]
        for separator in (";", "\t", "|", ","):
            if any(self._is_header(_names(line, separator)) for line in top):
                self._separator = separator
                return
        usual = _names(_USUAL_HEADER, ";")
        if not any(len(_names(line, ";")) == len(usual) for line in top):
            raise NothingToTransform(
                "not a list of cadastral points: no header names "
                + " or ".join(";".join(pair) for pair in _PAIRS[self._target]),
                "For a plain list of points, give --format txt, csv or xyz.",
                code="not_understood",
            )
        self.job.warn("it has no header: going by the usual order of the 18 fields")
        self._take_header(usual)

    def _is_header(self, names: list[str]) -> bool:
        if not _RENAMED.isdisjoint(names):
            raise Error(
                "its header shows that it was transformed before",
                "A DAT file is transformed once. Start from the original.",
            )
        return any(east in names and north in names for east, north in _PAIRS[self._target])

    def _take_header(self, names: list[str]) -> None:
        self._closed = not names[-1]
        self._width = len(names) - self._closed
        self._columns = {}
        for east, north in _PAIRS[self._target]:
            counts = {names.count(east), names.count(north)}
            if counts == {1}:
                self._columns[east, north] = names.index(east), names.index(north)
            elif counts != {0}:
                raise Error(f"the header must name {east} and {north} once each")

    def read(self, line: str) -> tuple[str, list[list[Span]]]:
        spans = table.fields(line, self._separator)
        cells = [line[start:stop] for start, stop in spans]
        if not cells[0].isdigit() and self._is_header(names := [cell.upper() for cell in cells]):
            self._take_header(names)
            for column in sorted(sum(self._columns.values(), ()), reverse=True):
                line = f"{line[: spans[column][1]]}v{self._target}{line[spans[column][1] :]}"
            return line, []
        if not self._columns or not any(map(str.isdigit, line)):
            return self.pass_over(line)
        # A separator in a remark moves the fields after it, so the count must be right.
        extra = len(cells) - self._width
        if extra not in (0, 1) or (extra and cells[-1]):
            if not text.may_hold_coordinates(line, self.seen_points):
                return self.pass_over(line)
            count = len(cells) - (self._closed and not cells[-1])
            raise line_by_line.Unreadable(f"{count} fields instead of {self._width}")
        found = []
        for names_of_pair, columns in self._columns.items():
            pair = [cells[column] for column in columns]
            numbers = [NumberFormat().read(cell) if cell else 0 for cell in pair]
            if numbers == [0, 0] and (names_of_pair != _REQUIRED or not any(pair)):
                continue
            if not all(pair) or any(map(math.isnan, numbers)):
                cause = text.why_unreadable(";".join(pair))
                raise line_by_line.Unreadable(
                    f"{' and '.join(names_of_pair)}: {cause.text}", cause.hint, cause.code
                )
            found.append([spans[column] for column in columns])
        return line, found
