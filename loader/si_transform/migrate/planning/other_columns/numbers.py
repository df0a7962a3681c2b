"""Coordinates in numeric columns, such as the position of a label or the bounds of a sheet."""

import itertools
from collections.abc import Hashable, Iterator, Sequence

from si_transform.database.catalog import Column, Member
from si_transform.database.coordinate_columns import NUMBER_TYPES
from si_transform.database.quoting import ident, label
from si_transform.detection.extent import FALSE_ORIGIN, X, Y
from si_transform.detection.pairs import NumberColumn, Pair
from si_transform.detection.thresholds import MIN_ROWS
from si_transform.migrate.planning.blockers import Finding, Remedy
from si_transform.migrate.planning.other_columns.sampling import Row, Sampler, caveat_of, describe
from si_transform.migrate.planning.other_columns.usages import Usage, Usages
from si_transform.migrate.planning.parsing.analysis import AXES

KIND = "coordinates in columns"
NUMBER_AS_TEXT = r"^\s*\d{2,7}([.,]\d{1,20})?\s*$"


class NumberSearch:
    """Searches one table. Those of `columns` that have a text type hold numbers as text."""

    def __init__(
        self, sampler: Sampler, table: Member, columns: Sequence[Column], usages: Usages
    ) -> None:
        self._sampler, self._table, self._usages = sampler, table, usages
        self._system = sampler.step.source
        self._columns = {column.name: column for column in columns}
        self._with_false_origin: set[str] = set()
        self._numbers = [n for n in self._count() if self._may_be(n, X) or self._may_be(n, Y)]
        self._detector = sampler.detector(self._sample())

    def findings(self, is_selected: bool) -> Iterator[Finding]:
        """`is_selected` says whether the job's options name the table already."""
        found = {pair.positions: pair for pair in self._detector.candidates(self._numbers)}
        for x, y in itertools.permutations(self._numbers, 2):
            if self._usage_as_pair(x, y):
                found[x.position, y.position] = self._detector.examine(x, y)
        pairs = self._detector.choose(sorted(found.values(), key=self._rank, reverse=True))
        yield from (self._pair_finding(pair, is_selected) for pair in pairs if not pair.in_target)
        paired = {position for pair in pairs for position in pair.positions}
        for number in self._numbers:
            if number.position not in paired and (finding := self._single_finding(number)):
                yield finding

    def _value(self, name: str) -> str:
        column = f"t0.{ident(name)}"
        if self._columns[name].base_type in NUMBER_TYPES:
            return column
        return (
            f"CASE WHEN {column} ~ '{NUMBER_AS_TEXT}' THEN replace({column}, ',', '.')::numeric END"
        )

    def _fits(self, name: str, axis: int) -> str:
        extent = self._sampler.extent
        low, high = map(round, extent.limits(axis))
        return " OR ".join(
            f"{self._value(name)} BETWEEN {low + origin} AND {high + origin}"
            for origin in extent.false_origins
        )

    def _count(self) -> Iterator[NumberColumn]:
        """All rows are counted, since only a few of them may have a label of their own."""
        arrays = []
        for name in self._columns:
            conditions = f"{self._value(name)} <> 0", self._fits(name, X), self._fits(name, Y)
            counts = (f"count(*) FILTER (WHERE {condition})" for condition in conditions)
            arrays.append(f"ARRAY[{', '.join(counts)}]")
        query = f"SELECT {', '.join(arrays)} FROM {self._table.sql} t0"
        (row,) = self._sampler.read(self._table, query)
        for column, (filled, *fitting) in zip(self._columns.values(), row, strict=True):
            yield NumberColumn(column.number, column.name, filled, fitting)

    def _sample(self) -> dict[Hashable, Row]:
        """Each column gets rows of its own, so that a column with few values is not missed."""
        rows: dict[Hashable, Row] = {}
        values = [self._value(number.name) for number in self._numbers]
        for number in self._numbers:
            if fits := [self._fits(number.name, a) for a in (X, Y) if number.fitting[a]]:
                rows |= self._sampler.sample(self._table, values, " OR ".join(fits))
        extent = self._sampler.extent
        for key, row in rows.items():
            for number, value in zip(self._numbers, row.values, strict=True):
                for axis in (a for a in (X, Y) if value and extent.fits(a, float(value))):
                    number.sample[axis][key] = extent.without_false_origin(float(value))
                    if number.sample[axis][key] != float(value):
                        self._with_false_origin.add(number.name)
        return rows

    def _may_be(self, number: NumberColumn, axis: int) -> bool:
        """What a function does with a column counts only while no value speaks against it."""
        is_used = any(usage.use in AXES for usage in self._usages.get(number.name, []))
        return bool(number.fitting[axis]) or (is_used and not number.filled)

    def _usage_as_pair(self, x: NumberColumn, y: NumberColumn) -> Usage | None:
        """A function or view that treats the two columns as one point."""
        if not (self._may_be(x, X) and self._may_be(y, Y)):
            return None
        # Values show the order of the axes more reliably than code does.
        orders = (AXES, AXES[::-1]) if x.fitting[X] else (AXES,)
        for a, b in itertools.product(self._usages.get(x.name, []), self._usages.get(y.name, [])):
            if (a.routine, a.point) == (b.routine, b.point) and (a.use, b.use) in orders:
                return a
        return None

    def _rank(self, pair: Pair) -> tuple[object, ...]:
        """Code that makes a point of two columns leaves no question about which two they are."""
        usage = self._usage_as_pair(pair.x, pair.y)
        return bool(usage and usage.is_input), bool(usage) or pair.is_certain, pair.rank

    def _pair_finding(self, pair: Pair, is_selected: bool) -> Finding:
        table, usage = self._table.label, self._usage_as_pair(pair.x, pair.y)
        xy = f"{table}.{label(pair.x.name)},{label(pair.y.name)}"
        blocks = bool(usage) or (pair.mostly_fits and self._sampler.follows_the_job(pair.proximity))
        hint, remedy = self._remedy(pair, xy, is_selected, blocks)
        evidence = "; ".join(filter(None, [describe(pair.proximity), str(usage or "")]))
        if not evidence:
            sign = "are named like a pair" if pair.pairing else "stand side by side"
            evidence = f"they {sign}, and their numbers fit Slovenia"
        stay = f"coordinates that would stay in {self._system}: {evidence}"
        if not blocks:
            return Finding("warning", xy, f"may be {stay}", hint, None, KIND, remedy)
        if usage and not pair.x.filled and not usage.routine.fires_on:
            message = f"are empty, but are meant for coordinates: {evidence}"
            return Finding("warning", xy, message, hint, None, KIND, remedy)
        name, message = xy, f"are {stay}"
        if usage and not pair.x.filled:  # without rows, the blocker is about the trigger
            name, message = usage.routine.label, f"{xy} {message}"
        aliases = [xy, *(f"{table}.{label(number.name)}" for number in (pair.x, pair.y))]
        aliases += [usage.routine.label] if usage else []
        others = tuple(alias for alias in aliases if alias != name)
        return Finding(
            "blocker", name, message, hint, "they stay as they are", KIND, remedy, others
        )

    def _remedy(
        self, pair: Pair, xy: str, is_selected: bool, is_certain: bool
    ) -> tuple[str, Remedy | None]:
        """The hint, and what --write-config writes."""
        columns = [self._columns[number.name] for number in (pair.x, pair.y)]
        if any(column.base_type not in NUMBER_TYPES or not column.direct for column in columns):
            return f"Give them a plain numeric type, and convert them with --xy {xy}", None
        options = (("xy", xy),) if is_selected else (("table", self._table.label), ("xy", xy))
        hint = "Convert them too, with " + " ".join(f"--{key} {value}" for key, value in options)
        caveat = caveat_of(pair.proximity)
        if caveat:
            hint = f"Bring the rows into one system first. {hint}"
        if not is_certain:
            caveat = f"The evidence is weak: check that these are coordinates in {self._system}."
        if self._with_false_origin & {pair.x.name, pair.y.name}:
            hint += f", and --assume-srid for the {FALSE_ORIGIN:,} in front of them."
            caveat = "These numbers need their own --assume-srid."
        return hint, Remedy(options, doubt=caveat)

    def _single_finding(self, number: NumberColumn) -> Finding | None:
        """For a column that holds one coordinate of its row's geometry, without the other."""
        for axis in (a for a in (X, Y) if self._may_be(number, a) and number.mostly_fits(a)):
            values = number.sample[axis]
            proximity = self._detector.geometries.compare(
                *((values, None) if axis == X else (None, values))
            )
            usages = [
                usage
                for usage in self._usages.get(number.name, [])
                if usage.use is AXES[axis] and (number.filled or usage.routine.fires_on)
            ]
            is_own = self._sampler.follows_the_job(proximity) and proximity.hits >= MIN_ROWS
            if not proximity.in_target and (usages or is_own):
                what = "eastings" if axis == X else "northings"
                evidence = usages[0] if usages else describe(proximity)
                return Finding(
                    "blocker",
                    f"{self._table.label}.{label(number.name)}",
                    f"holds {what} that would stay in {self._system}: {evidence}",
                    "Half a pair cannot be converted. Compute it again with an UPDATE in "
                    "--switch-sql.",
                    "it stays as it is",
                    KIND,
                )
        return None
