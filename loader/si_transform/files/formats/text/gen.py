"""ArcInfo Generate files of points, lines or polygons, which the cadastre calls PLB and PLV."""

import re

from si_transform.errors import Error
from si_transform.files.formats.text import line_by_line
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform
from si_transform.files.job.options import Span

_TOKEN = re.compile(r"[^\s\x1a;]+")
_TOKEN_BETWEEN_COMMAS = re.compile(r"[^\s\x1a,]+")
_DECIMAL_COMMA = re.compile(r"\d,\d")


def convert(job: FileJob) -> None:
    job.require_triangles()
    if job.format != "gen":
        job.fix_decimals(2)
    line_by_line.rewrite(_Generate(job))


class _Generate(line_by_line.LineFormat):
    """`id x y` is a point or a centroid, a lone `id` opens a line, and `x y` is a vertex."""

    def __init__(self, job: FileJob) -> None:
        super().__init__(job)
        self._in_shape = False
        self._ends_due = 0
        self._shapes_ended = 0

    def read(self, line: str) -> tuple[str, list[list[Span]]]:
        # A comma is a decimal mark where something else separates and there is no decimal point.
        apart = ";" in line or re.search(r"[^\s,]\s+[^\s,]", line)
        decimal_comma = apart and "." not in line and _DECIMAL_COMMA.search(line)
        pattern = _TOKEN if decimal_comma or ";" in line else _TOKEN_BETWEEN_COMMAS
        spans = [text.bare(line, match.span()) for match in pattern.finditer(line)]
        tokens = [line[start:stop] for start, stop in spans]
        words = [token.upper() for token in tokens]
        if words == ["END"]:
            self._in_shape, self._ends_due = False, max(self._ends_due - 1, 0)
            self._shapes_ended += 1
            return line, []
        if words[1:] in ([], ["AUTO"]) and words and re.fullmatch(r"-?[0-9]+", words[0]):
            self._in_shape, self._ends_due = True, 2
            return line, []

        has_id = len(tokens) > 2 and not self._in_shape and not re.search(r"\d[.,]\d", tokens[0])
        pair = slice(has_id, has_id + 2)
        if len(tokens) < 2 or not all(map(text.NUMBER.fullmatch, tokens[pair])):
            return self.pass_over(line)
        self._check(line, tokens, has_id, commas=pattern is _TOKEN_BETWEEN_COMMAS)
        self.shape = 0 if has_id else self._shapes_ended + 1
        self._in_shape = not has_id
        self._ends_due = 1 if has_id else 2
        return line, [spans[pair]]

    def _check(self, line: str, tokens: list[str], has_id: bool, commas: bool) -> None:
        """Raise if other numbers of the line are more likely its coordinates. The model reaches
        far beyond Slovenia, so a wrong pair can fall inside it."""
        if len(tokens) == 2:
            return
        numbers = [text.to_number(token) for token in tokens]
        if self.job.transformation.is_near(numbers[has_id : has_id + 2]):
            return
        if commas and "," in line and "." not in line and len(tokens) > 3:
            raise line_by_line.Unreadable(
                "commas separate both the columns and the decimals", "Save it with decimal points."
            )
        other = numbers[not has_id :][:2]
        if self.job.transformation.is_near(other):
            raise line_by_line.Unreadable(
                "an id or an END seems to be missing before these coordinates"
            )

    def end(self) -> None:
        if not self.seen_points and self.job.other_lines:
            raise NothingToTransform("no line holds coordinates in the Generate format")
        if self._ends_due and self._in_shape:
            raise Error("the file is cut short: its last shape has no END")
        if self._ends_due:
            raise Error(
                "the file is cut short: its final END is missing", "If it is whole, add one."
            )
