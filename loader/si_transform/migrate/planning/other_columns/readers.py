"""The functions and views that read a setting, and whether they use it as an SRID."""

from collections.abc import Sequence
from typing import NamedTuple

from si_transform.database.catalog import Column, Member
from si_transform.migrate.planning.definitions.related import RelatedRoutines
from si_transform.migrate.planning.definitions.review import analyse
from si_transform.migrate.planning.definitions.routines import Routine
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.parsing.analysis import (
    SRIDS,
    Analysis,
    Name,
    Role,
    Use,
    is_among,
)


class Reader(NamedTuple):
    """A function, or with no `routine` an object that depends on a converted column."""

    name: str
    analysis: Analysis
    routine: Routine | None = None


class Readers:
    def __init__(self, inventory: Inventory) -> None:
        tables = {
            member.oid: member for table in inventory.tables.values() for member in table.family
        }
        related = RelatedRoutines(inventory.routines, tables, inventory.dependents)
        self.schemas, self._related, self._routines = (
            related.schemas,
            related.candidates,
            inventory.routines,
        )
        self._dependents = [
            Reader(d.name, analyse(d))
            for d in inventory.dependents
            if d.sources and d.head is not None
        ]

    def words(self) -> set[str]:
        """Every name by which the job's functions and dependent objects may read a table."""
        words = {word for routine in self._related for word in routine.words}
        return words | {name for each in self._dependents for _, name in each.analysis.relations}

    def of_column(self, table: Member, column: Column) -> list[Reader]:
        relation = (table.schema, table.name)
        functions = (r for r in self._routines.naming(table.name) if r.reads([relation]))
        found = [Reader(routine.label, routine.analysis, routine) for routine in functions]
        found += [each for each in self._dependents if is_among(relation, each.analysis.relations)]
        return [
            each
            for each in found
            if each.analysis.errors
            or {column.name, "*"} & (each.analysis.names | each.analysis.words_in_strings)
        ]

    def of_parameter(self, name: str) -> list[str]:
        return sorted(
            r.label for r in self._related if name in r.body and name in r.analysis.strings
        )

    def serve_the_job(self, readers: Sequence[Reader]) -> bool:
        """Whether any of them has to do with the job's tables."""
        return any(each.routine is None or each.routine in self._related for each in readers)

    def asking_for(self, readers: Sequence[Reader], names: Sequence[str]) -> list[Reader]:
        """The readers that have one of these names as a string, and their callers that do."""
        callers = [
            Reader(caller.label, caller.analysis, caller)
            for each in readers
            for caller in (self._routines.callers(each.routine) if each.routine else [])
        ]
        return [each for each in [*readers, *callers] if each.analysis.strings.intersection(names)]

    def use_as_srid(self, readers: Sequence[Reader], column: Column) -> bool:
        """Whether the column's value, or that of a function that reads it, is used as an SRID."""
        getters = [f"{routine.name}()" for routine in self._routines.naming(column.name)]
        return any(
            end.use in SRIDS
            for _, analysis, routine in readers
            for name in (column.name, *getters)
            if name in analysis.roles
            for end in self._routines.follow(Role(Use.INTO, Name(name)), analysis, routine)
        )
