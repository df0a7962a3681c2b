"""What a user asks for, in the words of the command line, and the reading of those words."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from si_transform.errors import UsageError
from si_transform.files.formats import suffixes
from si_transform.files.job.options import MAX_UNPACKED, Fit, Options, Span
from si_transform.transformation import Transformation

MAX_COLUMN = 10_000
MAX_JOBS = 61  # Python on Windows cannot wait for more processes

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "} | {mark: mark for mark in ";,|\t "}
_NARROWEST = len("500000.00")


@dataclass(frozen=True)
class Request:
    """`source`, `target` and `form` are --from, --to and --format; the rest keep their names."""

    source: str | None = None
    target: str | None = None
    decimals: str | None = None
    form: str | None = None
    columns: Sequence[str] = ()
    wkt: Sequence[str] = ()
    separator: str | None = None
    positions: Sequence[str] = ()
    fit: Fit = Fit.SCALE
    size: str | None = None
    force: bool = False
    report: bool = False  # even where none is due
    max_unpacked: int = MAX_UNPACKED  # bytes of an archive
    heights: str | None = None
    convert_zero_heights: bool = False
    jobs: int = 1
    resume: bool = False
    keep_names: bool = False

    def transformation(self) -> Transformation:
        """Without its triangle model yet."""
        return Transformation.between(
            self.source, self.target, self.heights, self.convert_zero_heights
        )

    def options(self, transformation: Transformation) -> Options:
        decimals = _decimals(self.decimals, transformation.planar or transformation.heights_only)
        transformation.check_decimals(decimals)
        geocentric = "XYZ" in (transformation.source.form, transformation.target.form)
        return Options(
            decimals=decimals,
            decimals_given=self.decimals is not None,
            source_given=self.source is not None,
            force=self.force,
            report=self.report,
            form=self._text_format(),
            columns=tuple(_columns(text, geocentric) for text in dict.fromkeys(self.columns)),
            wkt=tuple(dict.fromkeys(map(_column, self.wkt))),
            separator=_separator(self.separator),
            positions=_positions(self.positions),
            fit=Fit(self.fit),
            size=_size(self.size),
            max_unpacked=self.max_unpacked,
            jobs=_jobs(self.jobs),
        )

    def _text_format(self) -> str | None:
        name = None if self.form is None else self.form.lower().lstrip(".")
        if name is not None and name not in suffixes.TEXT:
            raise UsageError(
                f"--format cannot be {self.form!r}", f"Use one of {', '.join(suffixes.TEXT)}."
            )
        return name


def _decimals(text: str | None, centimetres: bool) -> int | None:
    if text is None:
        return 2 if centimetres else None
    if text.lower() == "full":
        return None
    if not re.fullmatch(r"[0-9]{1,2}", text):
        raise UsageError(f"--decimals cannot be {text!r}", "Use 0 to 15, or full.")
    return int(text)


def _jobs(count: int) -> int:
    if not 1 <= count <= MAX_JOBS:
        raise UsageError(f"--jobs cannot be {count}", f"Use 1 to {MAX_JOBS}.")
    return count


def _columns(text: str, geocentric: bool) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(","))
    numbers = [int(name[:9]) for name in names if re.fullmatch("[0-9]+", name)]
    if len(names) not in (2, 3) or not all(names) or len(set(names)) < len(names):
        raise UsageError(
            f"--columns cannot be {text!r}",
            "Give two or three different names or numbers, easting first: E,N or 3,2,4.",
        )
    if geocentric and len(names) == 2:
        raise UsageError("--columns must name three columns: XYZ cannot do without the third")
    if numbers and len(numbers) < len(names):
        raise UsageError(f"--columns {text} mixes names and numbers")
    if len(set(numbers)) < len(numbers) or not all(1 <= n <= MAX_COLUMN for n in numbers):
        raise UsageError(f"--columns needs different numbers from 1 to {MAX_COLUMN}, not {text}")
    return names


def _column(text: str) -> str:
    name = text.strip()
    if not name or (re.fullmatch("[0-9]+", name) and not 1 <= int(name[:9]) <= MAX_COLUMN):
        raise UsageError(f"--wkt cannot be {text!r}", "Give a column's name, or its number from 1.")
    return name


def _separator(text: str | None) -> str | None:
    if text is not None and text.lower() not in _SEPARATORS:
        raise UsageError(f"--separator cannot be {text!r}", "Use , ; | tab or space.")
    return None if text is None else _SEPARATORS[text.lower()]


def _positions(texts: Sequence[str]) -> dict[str, list[Span]]:
    found = {}
    for text in texts:
        name, _, ranges = text.lower().replace(" ", "").rpartition("=")
        pair = r"[1-9][0-9]{0,4}-[0-9]{1,5},[1-9][0-9]{0,4}-[0-9]{1,5}"
        if name not in ("", *suffixes.FIXED_WIDTH) or not re.fullmatch(f"{pair}(,{pair})*", ranges):
            raise UsageError(
                f"--positions cannot be {text!r}",
                "Give the easting's and the northing's first and last position, for each pair of "
                "coordinates: 11-19,20-28, or for one format only, zkv=11-19,20-28,60-68,69-77.",
            )
        spans = [(int(first) - 1, int(last)) for first, last in re.findall(r"(\d+)-(\d+)", ranges)]
        if any(stop - start < _NARROWEST for start, stop in spans):
            raise UsageError(
                f"--positions {text}: a coordinate takes at least {_NARROWEST} positions"
            )
        if any(one[1] > other[0] for one, other in itertools.pairwise(sorted(spans))):
            raise UsageError(f"--positions {text}: the ranges overlap")
        found[name] = spans
    return found


def _size(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    match = re.fullmatch(r" *([0-9]{1,7}(?:\.[0-9]+)?) *[xX×] *([0-9]{1,7}(?:\.[0-9]+)?) *", text)
    if not match or not all(map(float, match.groups())):
        raise UsageError(
            f"--size cannot be {text!r}", "Give width and height in metres: 2250x3000."
        )
    return float(match[1]), float(match[2])
