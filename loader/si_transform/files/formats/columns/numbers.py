"""Numbers as spreadsheets show them: with a decimal point or comma, and thousands set apart."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from si_transform.files.job import text
from si_transform.files.job.notices import Notice
from si_transform.transformation import Transformation

SPACERS = " '’\xa0\u202f\u2009"  # those that are never a decimal mark
_GROUPED = re.compile(
    rf"[-+]?[1-9][0-9]{{0,2}}([.,{SPACERS}])[0-9]{{3}}(?:\1[0-9]{{3}})?(?:(?!\1)([.,])[0-9]+)?"
)
_SHOWS_GROUPS = re.compile(r"(?<![\d.,])[1-9]\d{1,2}([.,])\d{3}(?!\1)[.,]\d+(?![\d.,])")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class NumberFormat:
    """How a file writes its numbers. `mark` is the usual decimal mark. `group` is the point or
    comma that separates thousands, if the file shows one. Without it, 101.011 is just over 101."""

    mark: str = "."
    group: str | None = None

    @classmethod
    def of(cls, cells: Sequence[str], context: str = "") -> Self:
        groups = set(_SHOWS_GROUPS.findall("\n".join(cells)))
        if len(groups) == 1:
            (group,) = groups
            return cls(_OTHER_MARK[group], group)
        return cls(text.usual_mark(cells, context))

    def _grouping(self, cell: str) -> re.Match[str] | None:
        found = _GROUPED.fullmatch(cell)
        return (
            found if found and (found[1] == self.group or not text.NUMBER.fullmatch(cell)) else None
        )

    def read(self, cell: str) -> float:
        """Returns NaN for a cell that is not a number."""
        if found := self._grouping(cell):
            cell = cell.replace(found[1], "")
        return text.to_number(cell)

    def write(self, new: str, old: str) -> str:
        """Give a `new` number, which has a decimal point, the mark and grouping of the `old`."""
        if not (found := self._grouping(old)):
            return new.replace(".", "," if "," in old else "." if "." in old else self.mark)
        whole, point, decimals = new.partition(".")
        mark = found[2] or _OTHER_MARK.get(found[1], self.mark)
        return f"{int(whole):,}".replace(",", found[1]) + mark * bool(point) + decimals

    def thousands_ambiguity(
        self, transformation: Transformation, cells: Sequence[str]
    ) -> Notice | None:
        """Notice a point that would be in Slovenia if its decimal mark separated thousands."""
        for group in ".,":
            point = [NumberFormat(self.mark, group).read(cell) for cell in cells]
            if transformation.is_near(point) and not any(map(math.isnan, point)):
                cell = next(c for c, n in zip(cells, point, strict=True) if n != self.read(c))
                return Notice(
                    "thousands",
                    f'"{cell}" may have a thousands separator, or decimals',
                    "Save the numbers without thousands separators.",
                )
        return None
