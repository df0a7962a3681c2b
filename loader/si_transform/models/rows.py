"""The rows of a VVT or PRM file, however a spreadsheet or an editor has saved them."""

import io
import re
import unicodedata
from dataclasses import dataclass, field

from si_transform.encoding import decode
from si_transform.errors import Error
from si_transform.models.sources import Source

MAX_TIE_POINTS = 20_000  # the official model has 899
MAX_LINES = 200_000
MAX_LINE_LENGTH = 2_000

VVT_FIELDS, PRM_FIELDS = 5, 9
_LAYOUTS = {
    VVT_FIELDS: (1, "an id and four coordinates", MAX_TIE_POINTS),
    PRM_FIELDS: (3, "three ids and the parameters A to F", 2 * MAX_TIE_POINTS),
}
# An id cannot begin like a spreadsheet formula, since exports repeat it.
_ID = re.compile(r"\w[\w./-]{0,31}")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_LIKE_COORDINATE = re.compile(r"\d{5}|\d[.,' ]\d{3}[.,]\d")
_LARGEST = 1e8  # far above any coordinate or parameter, and far below an overflow


@dataclass
class Table:
    name: str
    width: int = 0
    header: str = ""
    lines: list[int] = field(default_factory=list)
    ids: list[list[str]] = field(default_factory=list)
    numbers: list[list[float]] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"


def parse(source: Source) -> Table:
    table = Table(source.name)
    for number, raw in enumerate(io.StringIO(_text(source), newline=None), start=1):
        place = f"{source.name}, line {number}"
        if number > MAX_LINES:
            raise Error(f"{place}: more than {MAX_LINES} lines, the limit for a model file")
        if len(raw) > MAX_LINE_LENGTH:
            raise Error(f"{place}: longer than {MAX_LINE_LENGTH} characters")
        line = unicodedata.normalize("NFKC", raw).replace("−", "-").strip()
        if not line.strip(" \t;,|\"'") or line.startswith("#"):
            continue
        fields = _split(line)
        if not table.lines and _is_heading(line, fields):
            table.header = line
            continue
        _add(table, fields, place)
        table.lines.append(number)
    if not table.lines:
        raise Error(f"{source.name}: holds no tie points and no triangles")
    return table


def _text(source: Source) -> str:
    try:
        text = decode(source.data)
    except UnicodeDecodeError as error:
        raise Error(f"{source.name}: not a text file, or damaged at byte {error.start}") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise Error(f"{source.name}, line {line}: binary data, where a model file has text")
    return text.rstrip().removesuffix("\x1a")  # the end-of-file mark of DOS


def _is_heading(line: str, fields: list[str]) -> bool:
    """Whether the line is a title or a header, as opposed to a first row with a mistake in it."""
    numbers = sum(bool(_NUMBER.fullmatch(value)) for value in fields)
    like_row = len(fields) in _LAYOUTS and numbers >= len(fields) - 1
    return not like_row and len(_LIKE_COORDINATE.findall(line)) < 2


def _split(line: str) -> list[str]:
    """Split by the first separator that gives a whole row. A comma may also be a decimal mark."""
    attempts = []
    for separator in (r"[;|]", r"\s+", r',(?=(?:[^"]*"[^"]*")*[^"]*$)'):
        fields = [value.strip().strip("\"'").strip() for value in re.split(separator, line)]
        while fields and not fields[-1]:
            fields.pop()
        if len(fields) in _LAYOUTS and not fields[0].endswith(","):
            return fields
        attempts.append(fields)
    return attempts[0] if len(attempts[0]) > 1 else max(attempts, key=len)


def _add(table: Table, fields: list[str], place: str) -> None:
    table.width = table.width or len(fields)
    if table.width not in _LAYOUTS:
        raise Error(
            f"{place}: malformed row: {len(fields)} values",
            "A VVT row has an id and four coordinates; a PRM row has three ids and A to F.",
        )
    ids, layout, limit = _LAYOUTS[table.width]
    if len(fields) != table.width:
        raise Error(f"{place}: malformed row: {len(fields)} values, where {layout} are expected")
    if len(table.lines) == limit:
        raise Error(f"{place}: more than {limit} rows, the limit for such a file")
    for name in fields[:ids]:
        if not _ID.fullmatch(name):
            raise Error(
                f'{place}: malformed row: "{name}" is not an id',
                "An id has up to 32 letters and digits, with any of . / - _ after the first.",
            )
    table.ids.append(fields[:ids])
    table.numbers.append([_number(value, place) for value in fields[ids:]])


def _number(text: str, place: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise Error(
            f'{place}: malformed row: "{text}" is not a number',
            "Write numbers without a thousands separator.",
        )
    value = float(text.replace(",", "."))
    if abs(value) > _LARGEST:
        raise Error(f"{place}: malformed row: {text} is too large")
    return value
