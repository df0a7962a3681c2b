"""Attributes that repeat coordinates, such as a centroid or the position of a label."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from si_transform.errors import Error
from si_transform.files.formats.columns import heights, names
from si_transform.files.formats.columns.cells import CellConverter, Changes, Row, holds_places
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.formats.columns.search import ColumnSearch
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Remedy

SAMPLE = 2000  # rows, spread over a table
_BATCH = 5000

Key = TypeVar("Key")


class Attributes:
    """The attribute tables of one file. Use it after the geometries have been converted, since
    those show where in Slovenia the file lies."""

    def __init__(self, job: FileJob) -> None:
        self._job = job
        self._missing = {option for option, _ in names.options(job)}
        self._left: list[tuple[str, Columns, Sequence[str]]] = []
        self._number_format = NumberFormat()
        self._height_names: list[str] | None = None  # None until a table with attributes is seen

    def choose(
        self, header: Sequence[str], sample: Sequence[Sequence[str]], where: str = ""
    ) -> Columns:
        """The columns of a table that the options name. Others that look alike are noted."""
        job, axes = self._job, self._job.transformation.axes
        columns = Columns()
        for option, is_geometry in names.options(job):
            if found := names.find(option[:axes], header):
                one = Columns(geometries=found) if is_geometry else Columns((found,))
                # Numbers may be meant for the lists in the same folder.
                if not names.are_numbers(option) or holds_places(job, one, sample, NumberFormat()):
                    columns += one
                    self._missing.discard(option)
        own = [row[at] for row in sample for pair in columns.pairs for at in pair if at < len(row)]
        self._number_format = NumberFormat.of(own)
        if job.transformation.heights and header:
            others = heights.not_converted(columns, header)
            self._height_names = [*(self._height_names or ()), *others]
        self._search(columns.checked(), header, sample, where)
        return columns

    def _search(
        self, used: Columns, header: Sequence[str], sample: Sequence[Sequence[str]], where: str
    ) -> None:
        """Note the other columns that hold positions, unless positions do not change."""
        job = self._job
        if job.transformation.heights_only:
            return
        column_search = ColumnSearch(job, used.all)
        for cells in sample:
            column_search.add(cells)
        if others := column_search.found(header, attributes=True):
            self._left.append((where, others, header))
        if column_search.in_text:
            titles = ", ".join(names.titles(sorted(column_search.in_text), header))
            job.warn(
                f"{where}the text of attribute {titles} holds coordinates, which stay as they are"
            )

    def check_decimals(self, name: str, decimals: int) -> None:
        """Refuse a field whose type has too few decimals for degrees. Seven make a centimetre."""
        if self._job.transformation.target.in_degrees and decimals < 7:
            raise Error(
                f"attribute {name} has {decimals} decimals, too few for degrees",
                "Give it 7 or more.",
            )

    def changes(
        self, columns: Columns, rows: Iterable[tuple[Key, str, Sequence[str]]]
    ) -> Iterator[tuple[Key, Changes]]:
        """Convert rows, each given as a key, its name in reports, and its cells. Yields the key
        and the new cells of each row that changes."""
        job, converter, rest = self._job, CellConverter(self._job, self._number_format), iter(rows)
        while batch := list(itertools.islice(rest, _BATCH)):
            taken = []
            for key, name, cells in batch:
                row = Row(job, cells, columns, self._number_format)
                row.points = [(pair, point) for pair, point in row.points if any(point[:2])]
                place = f"{name}, attributes: {' '.join(row.at(columns.all)):.160}"
                ambiguities = (
                    self._number_format.thousands_ambiguity(job.transformation, row.at(pair))
                    for pair, point in row.points
                    if not job.transformation.is_near(point)
                )
                if cause := row.fault or next(filter(None, ambiguities), None):
                    job.leave_line(place, cause)
                else:
                    converter.add(row, place.strip)
                    taken.append((key, row))
            converter.flush()
            yield from ((key, row.changes) for key, row in taken if row.changes)

    def warn(self) -> None:
        job, options = self._job, self._job.options
        for option in sorted(self._missing):
            job.warn(
                f"it has no attributes {', '.join(option)} with coordinates", "no_such_columns"
            )
        if self._height_names is not None:
            heights.warn_of_columns(job, self._height_names)
        if not self._left:
            return
        pairs = [",".join(each) for each in options.columns if each not in self._missing]
        geometries = [each for each in options.wkt if (each,) not in self._missing]
        for _, columns, header in self._left:
            more = columns.remedy("", header).options
            pairs += more["columns"] or ()
            geometries += more["wkt"] or ()
        remedy = Remedy(
            "more_columns",
            {"columns": [*dict.fromkeys(pairs)], "wkt": [*dict.fromkeys(geometries)]},
        )
        titles = [
            name for _, columns, header in self._left for name in names.titles(columns.all, header)
        ]
        places = (
            where + ", ".join(names.titles(columns.all, header))
            for where, columns, header in self._left
        )
        job.warn(
            f"its attributes look like {job.transformation.source} too, and stay as they are: "
            f"{'; '.join(places)}",
            "attributes_repeat",
            remedy.to_convert_more,
            remedy,
            columns=titles,
        )
