"""SRIDs and coordinates written into a definition: those that can follow the data, and the rest."""

import struct
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from si_transform.detection.extent import slovenia
from si_transform.geodesy.systems import D48_GK, System
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.planning.definitions.routines import Routine, Routines
from si_transform.migrate.planning.parsing import spatial
from si_transform.migrate.planning.parsing.analysis import (
    AXES,
    NEW,
    OLD,
    SRIDS,
    Analysis,
    Constant,
    Name,
    Origin,
    Relation,
    Role,
    Use,
    is_among,
)
from si_transform.migrate.planning.parsing.strings import HEX_GEOMETRY
from si_transform.migrate.planning.parsing.syntax import Edit

Columns = dict[str, set[Relation]]  # by name, the relations that have such a column


@dataclass(frozen=True)
class Change:
    """What happens to the columns under a definition. `numbers` are those of `columns` that are
    not geometry, and `others` are geometry columns that do not change with them."""

    source: System
    target: System
    labels: Collection[tuple[int, int]]  # ST_SRID of a row, before and after
    meanings: Collection[tuple[int, int]]  # the same, with what 0 stands for in its place
    columns: Columns
    numbers: Columns = field(default_factory=dict)
    others: Columns = field(default_factory=dict)

    @classmethod
    def of(cls, job_columns: Sequence[JobColumn]) -> "Change":
        columns: Columns = {}
        numbers: Columns = {}
        for job_column in job_columns:
            family = {(member.schema, member.name) for member in job_column.table.family}
            for name in job_column.names:
                for found in (columns, numbers) if job_column.is_pair else (columns,):
                    found.setdefault(name, set()).update(family)
            for layer in job_column.followers:
                columns.setdefault(layer.name, set()).add((layer.schema, layer.table))
        step = job_columns[0].step
        labels, meanings = {jc.labels for jc in job_columns}, {jc.meanings for jc in job_columns}
        return cls(step.source, step.target, labels, meanings, columns, numbers)

    @property
    def stale_srids(self) -> tuple[int, ...]:
        return () if self.target.srid in self.source.srids else self.source.srids

    def moves(self, origins: Iterable[Origin]) -> bool:
        """Whether a geometry has its position from the converted columns alone."""
        names = [origin.name for origin in origins]
        return bool(names) and all(name and _is_in(name, self.columns) for name in names)


class Problem(NamedTuple):
    """`role` is what the constant turned out to be used as."""

    text: str
    constant: Constant | None = None
    role: Role | None = None

    @property
    def is_certain(self) -> bool:
        return not self.role or self.role.use is not Use.SQL


def _is_in(name: Name, columns: Columns) -> bool:
    relations = columns.get(name.name, ())
    if set(name.owners) <= {NEW, OLD}:
        return bool(relations)
    return any(is_among(relation, frozenset(name.owners)) for relation in relations)


def relabel(analysis: Analysis, change: Change, is_check: bool = False) -> list[Edit]:
    """The new SRID, wherever the old one only labels the converted columns."""
    labels, meanings = _unambiguous(change.labels), _unambiguous(change.meanings)
    stale = set(map(str, change.stale_srids))
    tests = [c for c in analysis.constants if c.role.use is Use.TEST]
    edits = []
    for text, at, role, within in analysis.constants:
        new = None
        if role.use is Use.TEST and change.moves(role.origins):
            # All the SRIDs that a column allows become the one that it gets.
            same = [c.text for c in tests if c.role.origins == role.origins]
            allowed = set(same if is_check else role.among)
            news = {labels[old] for old in allowed & labels.keys()}
            if text in labels.keys() | stale and len(news) == 1 and not news & allowed:
                new = news.pop()
        elif (role.use is Use.LABEL and all(change.moves([each]) for each in role.origins)) or (
            role.use is Use.CAST and all(_may_move(origin, change) for origin in role.origins)
        ):
            new = meanings.get(text)
        if new and not within:
            edits.append(Edit(at, text, new))
    return edits


def _may_move(origin: Origin, change: Change) -> bool:
    """A cast refuses a geometry with another SRID, so it needs less proof than ST_SetSRID."""
    if origin.made or not origin.name:
        return change.moves([origin])
    return change.moves([origin]) or not _is_in(origin.name, change.others)


def _unambiguous(pairs: Collection[tuple[int, int]]) -> dict[str, str]:
    distinct = set(pairs)
    olds = [old for old, _ in distinct]
    return {str(old): str(new) for old, new in distinct if old != new and olds.count(old) == 1}


def problems(
    analysis: Analysis, change: Change, routines: Routines, routine: Routine | None = None
) -> list[Problem]:
    """What a definition holds that the conversion makes wrong. `analysis` may be of the header of
    `routine`, whose values go on in its body."""
    calls = sorted(name for _, name in analysis.calls if spatial.is_own_conversion(name))
    found = [Problem(f"a call of {name}") for name in calls]
    if change.source == D48_GK and any("+ellps=bessel" in text for text in analysis.strings):
        found.append(Problem("a PROJ text for Bessel's ellipsoid"))
    for constant in analysis.constants:
        if is_suspect(constant.text, change):
            flows = routine.analysis if routine else analysis
            within = routines.follow(constant.within, flows, routine) if constant.within else None
            if within is None or any(end.use in (Use.SQL, Use.UNKNOWN) for end in within):
                ends = routines.follow(constant.role, flows, routine)
                found += [problem for end in ends for problem in _judge(constant, end, change)][:1]
    return found


def own_conversions(analysis: Analysis, change: Change) -> list[Problem]:
    """A conversion of the user's own, such as a shift, would be applied to converted rows."""
    return [
        Problem(f"a conversion of its own to {text}")
        for text, _, role, _ in analysis.constants
        if role.use is Use.LABEL and change.stale_srids and text == str(change.target.srid)
        if change.moves(role.origins)
    ]


def is_suspect(text: str, change: Change) -> bool:
    """Whether it could be an old SRID, a coordinate or a geometry, wherever it stands."""
    if HEX_GEOMETRY.fullmatch(text):
        return True
    value, extent = _number(text), slovenia(change.source)
    return value in change.stale_srids or extent.fits(0, value) or extent.fits(1, value)


def _number(text: str) -> float:
    try:
        return abs(float(text))
    except ValueError:  # as 0x10, which no one writes for a coordinate
        return 0


def _judge(constant: Constant, end: Role, change: Change) -> Iterator[Problem]:
    text, extent = constant.text, slovenia(change.source)
    in_source = end.srid in (None, 0, *change.source.srids)
    if HEX_GEOMETRY.fullmatch(text):
        if in_source and srid_of(text) in (0, *change.source.srids):
            yield Problem("a geometry", constant, end)
    elif _number(text) in change.stale_srids:
        allows_new = str(change.target.srid) in end.among
        if end.use is Use.SQL and constant.within:
            yield Problem(f"{text} in SQL that is put together at run time", constant, end)
        elif end.use in (*SRIDS, Use.UNKNOWN) and not allows_new:
            yield Problem(f"SRID {text}", constant, end)
    elif end.use in AXES and in_source:
        # A point may have its axes swapped. A number alone may be a distance.
        if end.place != "" or extent.fits(AXES.index(end.use), _number(text)):
            yield Problem(f"the coordinate {text}", constant, end)
    elif (
        end.use in (Use.INTO, Use.COMPARED) and end.name.owners and _is_in(end.name, change.numbers)
    ):
        yield Problem(f"the coordinate {text}", constant, end)


def srid_of(ewkb: str) -> int:
    kind, srid = struct.unpack("<II" if ewkb[1] == "1" else ">II", bytes.fromhex(ewkb[2:18]))
    return int(srid) if kind & 0x2000_0000 else 0


def listed(found: Iterable[Problem]) -> str:
    texts = list(dict.fromkeys(problem.text for problem in found))
    return ", ".join(texts[:4]) + (", ..." if len(texts) > 4 else "")
