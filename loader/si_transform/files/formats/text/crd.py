"""Bernese coordinate files: FORMAT(I3,2X,A16,3F15.5,4X,A1), and any later columns."""

import re

from si_transform.errors import Error
from si_transform.files.formats.text import line_by_line
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform
from si_transform.files.job.options import Span

_D96 = ("ETRF96", "1995-07-22  8:00:30")
# The frame and epoch of each realisation. D17's epoch is 2016.75.
_FRAMES = {"D96E": _D96, "D96S": _D96, "D96-17": _D96, "D17": ("ETRF2000", "2016-10-01 12:00:00")}

_MAX_HEADER = 1000  # Bernese writes 80 characters; matching takes the square of the length
_COLUMNS = [(21, 36), (36, 51), (51, 66)]
_FIELD = re.compile(r" *-?[0-9]+\.[0-9]+")
# For files that have lost their alignment in an editor.
_LOOSE = re.compile(r"\s*\d+\s.*?\s(-?\d{5,}\.\d+)" + r"\s+(-?\d+\.\d+)" * 2 + r"(?!\S)", re.ASCII)
_DATUM = re.compile(r"(\s*LOCAL GEODETIC DATUM: ?)(.*?)(?:(\s*EPOCH: *)([-\d]+ +[\d:]+|)(.*))?")
_REALISATION = re.compile(r"\b(?:D96-17|D96 EUREF|D96 SIGNAL|D96[ES]?|D17)\b(?![-/])")


def convert(job: FileJob) -> None:
    job.refuse_heights()
    if not job.transformation.source.form == job.transformation.target.form == "XYZ":
        raise Error(
            "a CRD file holds geocentric coordinates, before and after",
            "Name two XYZ systems, such as --from D96S/XYZ --to D96-17/XYZ.",
        )
    job.fix_decimals(5)
    line_by_line.rewrite(_Stations(job))


class _Stations(line_by_line.LineFormat):
    fixed_width = True

    def __init__(self, job: FileJob) -> None:
        super().__init__(job)
        self._source, self._target = (
            str(job.transformation.source.datum),
            str(job.transformation.target.datum),
        )
        self._seen_datum = False

    def read(self, line: str) -> tuple[str, list[list[Span]]]:
        content = line.rstrip("\r\n")
        if len(content) <= _MAX_HEADER and (header := _DATUM.fullmatch(content)):
            self._seen_datum = True
            return self._datum_line(header) + line[len(content) :], []
        ends_in_column = len(content) >= 66 and content[66:67] in " \t\x1a"
        if ends_in_column and all(_FIELD.fullmatch(content, *at) for at in _COLUMNS):
            return line, [_COLUMNS]
        loose = _LOOSE.match(content[:200])
        unfinished = content == line and (not loose or loose.end() == len(line))
        if self.seen_points and unfinished and re.match(r"\s*\d", line):
            raise Error("the file is cut short in the middle of a station")
        if loose:
            return self._widened(line, [loose.span(axis) for axis in (1, 2, 3)])
        if not self._seen_datum and not self.seen_points:
            line = self._title(line)
        return self.pass_over(line)

    def _widened(self, line: str, spans: list[Span]) -> tuple[str, list[list[Span]]]:
        """Without columns to keep, a station is a point only if its new numbers have room."""
        if not self.job.transformation.covers(
            [text.to_numbers([line[a:b]]) for a, b in spans]
        ).all():
            return line, [spans]
        shift, widened = 0, []
        for start, stop in spans:
            zeros = "0" * (5 - len(line[start + shift : stop + shift].partition(".")[2]))
            line = line[: stop + shift] + zeros + line[stop + shift :]
            widened.append((start + shift, stop + shift + len(zeros)))
            shift += len(zeros)
        return line, [widened]

    def _title(self, line: str) -> str:
        """Rename the realisation, and keep the date in its column."""
        renamed = _REALISATION.sub(self._target, line, count=1)
        growth = len(renamed) - len(line)
        gaps = list(re.finditer(r"(?<=\S) {2,}(?=\S)", renamed))
        if not gaps or len(gaps[-1][0]) <= growth:
            return renamed
        gap = gaps[-1]
        return renamed[: gap.start()] + " " * (len(gap[0]) - growth) + renamed[gap.end() :]

    def _datum_line(self, header: re.Match[str]) -> str:
        lead, frame, between, _, rest = header.groups()
        expected, (new_frame, epoch) = _FRAMES[self._source][0], _FRAMES[self._target]
        if frame.strip() != expected:
            self.job.warn(f"its header says {frame.strip()}, but {self._source} is in {expected}")
        if between is None:
            return lead + new_frame.ljust(len(frame))
        width = len(frame) + between.index("E")
        return f"{lead}{new_frame.ljust(width - 1)} {between.lstrip()}{epoch}{rest}"

    def end(self) -> None:
        if not self.seen_points:
            raise NothingToTransform("no line is a station of a Bernese coordinate file")
        if not self._seen_datum:
            self.job.warn("it has no line LOCAL GEODETIC DATUM to update")
