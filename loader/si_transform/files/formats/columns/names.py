"""Finding the header of a table, and the columns that the options name."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from si_transform.detection.names import axis_of, sound_like
from si_transform.errors import Error
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Remedy


@dataclass(frozen=True)
class Columns:
    """Column numbers, from 0. A pair is an easting and a northing, and perhaps a height."""

    pairs: tuple[tuple[int, ...], ...] = ()
    geometries: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.pairs or self.geometries)

    def __add__(self, other: "Columns") -> "Columns":
        return Columns(self.pairs + other.pairs, self.geometries + other.geometries)

    @property
    def all(self) -> list[int]:
        return [*itertools.chain(*self.pairs), *self.geometries]

    @classmethod
    def named(cls, job: FileJob, header: Sequence[str]) -> Self | None:
        """The columns that the options name, or None if this header lacks one of the names."""
        wanted = [pair[: job.transformation.axes] for pair in job.options.columns]
        found = [find(names, header) for names in (*wanted, *zip(job.options.wkt))]
        known = [each for each in found if each]
        if len(known) < len(found):
            return None
        columns = cls(tuple(known[: len(wanted)]), tuple(each[0] for each in known[len(wanted) :]))
        return columns.checked()

    def checked(self) -> Self:
        if len(set(self.all)) < len(self.all):
            raise Error("--columns and --wkt name one column twice, which would move it twice")
        return self

    def remedy(self, code: str, names: Sequence[str] = ()) -> Remedy:
        """The options that select these columns: by name where possible, and else by number."""

        def spelled(*columns: int) -> str:
            words = [names[column] if column < len(names) else "" for column in columns]
            usable = all(
                word and "," not in word and not word.isdigit() and names.count(word) == 1
                for word in words
            )
            return ",".join(words if usable else (str(column + 1) for column in columns))

        pairs = [spelled(*pair) for pair in self.pairs]
        return Remedy(code, {"columns": pairs, "wkt": list(map(spelled, self.geometries))})


def are_numbers(names: Sequence[str]) -> bool:
    return all(name.isascii() and name.isdigit() for name in names)


def find(wanted: Sequence[str], header: Sequence[str]) -> tuple[int, ...] | None:
    if are_numbers(wanted):
        return tuple(int(name) - 1 for name in wanted)
    # X and x may both be there, so the letter case counts where it can.
    for fold in (str, str.casefold):
        known, names = list(map(fold, header)), list(map(fold, wanted))
        if all(name in known for name in names):
            if len(set(names)) < len(names) or any(known.count(name) > 1 for name in names):
                raise Error(
                    f"the header does not tell the columns {', '.join(wanted)} apart",
                    "Give their numbers.",
                )
            return tuple(map(known.index, names))
    return None


def options(job: FileJob) -> list[tuple[tuple[str, ...], bool]]:
    """The names in each --columns and --wkt, and whether they are of a geometry."""
    pairs = [(pair, False) for pair in job.options.columns]
    return pairs + [((name,), True) for name in job.options.wkt]


def best_header(rows: Sequence[list[str]]) -> list[str]:
    """The last of these rows that has the most names. A row of titles or units has fewer."""

    def merit(row: list[str]) -> tuple[int, int]:
        words = {cell for cell in row if any(map(str.isalpha, cell))}
        return min(sum(1 for word in words if axis_of(word)), 2), len(words)

    best = max(reversed(rows), key=merit, default=[])
    return best if merit(best)[1] > 1 else []


def in_options(job: FileJob) -> list[str]:
    return [*itertools.chain(*job.options.columns), *job.options.wkt]


def titles(columns: Sequence[int], header: Sequence[str]) -> list[str]:
    """What messages call these columns: by name, or by number if they have none."""
    return [(header[at][:40] if at < len(header) else "") or str(at + 1) for at in columns]


def check_header(job: FileJob, columns: Columns, header: Sequence[str]) -> None:
    """Warn if the names suggest the target system. It is no error, since converted files keep the
    names of their columns and may be converted back."""
    target = job.transformation.target
    for pair in columns.pairs if job.transformation.planar else ():
        if sound_like(names := titles(pair[:2], header), target):
            job.warn(
                f"its columns {' and '.join(names)} sound like {target} already",
                "header_says_target",
                None,
                job.reverse,
                columns=names,
            )
