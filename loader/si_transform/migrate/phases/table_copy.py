"""The copy of one table, partition or child table: its definition, and how it is filled.

The copy has one extra column, with the position (ctid) that each row has in the live table. A
trigger logs the positions at which rows appear or disappear. So no table needs a key, the log holds
no data, and the trigger names no column that someone could rename.
"""

import graphlib
import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from si_transform.database.catalog import Column, Member
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident
from si_transform.migrate.job import workspace
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.dependents import Dependent, column_settings
from si_transform.migrate.planning.inventory import Inventory

_QUERIES = queries_beside(__file__)
POSITION = "si_transform_ctid"


class Constraint(NamedTuple):
    """A CHECK constraint or, since PostgreSQL 18, a NOT NULL constraint."""

    name: str
    definition: str
    local: bool
    inherited: bool
    validated: bool


@dataclass(frozen=True, eq=False)
class TableCopy:
    """`catalog` is the live table's row of the query `tables`. `generated` has the definitions of
    its generated columns, and `parent` is the copy that a partition's copy is attached to."""

    live: Member
    job_columns: list[JobColumn]
    catalog: Any
    generated: dict[str, str]
    constraints: list[Constraint]
    column_settings: list[str]
    indexes: list[Dependent]
    parent: "TableCopy | None"
    for_rehearsal: bool

    @property
    def has_rows(self) -> bool:
        return self.live.kind == "r"

    @property
    def job_column(self) -> JobColumn:
        """The first one, which gives the copy its name, its schema and its owner."""
        return self.job_columns[0]

    def name(self, part: str = "copy") -> str:
        return self.job_column.own(f"{self.live.oid}_{'trial_' * self.for_rehearsal}{part}")

    def sql(self, part: str = "copy") -> str:
        return ident(self.job_column.workspace, self.name(part))

    @property
    def template(self) -> str | None:
        """A child's copy cannot inherit from its real parents yet, or their readers would see its
        rows. It inherits from this empty table instead, so that its columns count as inherited."""
        return self.sql("template") if self.live.parents and not self.live.is_partition else None

    @cached_property
    def digest(self) -> str:
        """Changes whenever a copy that was made earlier would no longer fit."""
        parts = [*self.create(), *self._values.values(), str(self.catalog.partition_constraint)]
        return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]

    def create(self) -> Iterator[str]:
        """The empty table, with what has to be in place before rows are written."""
        catalog, columns = self.catalog, self.live.columns
        head = f"CREATE {'UNLOGGED ' * catalog.unlogged}TABLE"
        listed = [f"{ident(column.name)} {self._column(column)}" for column in columns]
        tail = ""
        if self.template:
            yield f"{head} {self.template} ({', '.join(listed)})"
            yield from workspace.protect(self.job_column, self.template)
            both = (column for column in columns if column.declared and column.inherited)
            listed = [f"{ident(column.name)} {self._type(column)}" for column in both]
            tail = f" INHERITS ({self.template})"
        listed.append(f"{POSITION} tid NOT NULL")
        yield f"{head} {self.sql()} ({', '.join(listed)}){tail}{catalog.storage}"
        if self.has_rows:  # autovacuum would only get in the way of building the indexes
            yield f"ALTER TABLE {self.sql()} SET (autovacuum_enabled = false)"
        yield from workspace.protect(self.job_column, self.sql())
        yield from self.add_constraints(validated=True)
        if self.column_settings:
            yield f"ALTER TABLE ONLY {self.sql()} {', '.join(self.column_settings)}"
        if self.parent:
            yield f"ALTER TABLE {self.parent.sql()} ATTACH PARTITION {self.sql()} {catalog.bound}"

    def add_constraints(self, validated: bool) -> Iterator[str]:
        """Stored rows may break those that are not validated, so the switch adds them."""
        chosen = [each for each in self.constraints if each.validated == validated]
        # A partition must have its parent's constraints before it is attached.
        own = [each for each in chosen if each.local or (self.parent and validated)]
        inherited = [each for each in chosen if each.inherited and self.template]
        for table, constraints in ((self.sql(), own), (self.template, inherited)):
            for each in constraints:
                yield f"ALTER TABLE {table} ADD CONSTRAINT {ident(each.name)} {each.definition}"

    def insert(self, condition: str) -> str:
        """Copies and converts the live rows that meet the condition."""
        return (
            f"INSERT INTO {self.sql()} ({', '.join(self._values)})"
            f" SELECT {', '.join(self._values.values())} FROM ONLY {self.live.sql}"
            f" WHERE {condition}"
        )

    @cached_property
    def _values(self) -> dict[str, str]:
        values = {ident(c.name): ident(c.name) for c in self.live.columns if not c.generated}
        for job_column in self.job_columns:
            values |= zip(job_column.values(), job_column.converted(), strict=True)
        return values | {POSITION: "ctid"}

    def _column(self, column: Column) -> str:
        return self.generated.get(column.name) or self._type(column)

    def _type(self, column: Column) -> str:
        for job_column in self.job_columns:
            if column.name in job_column.names:
                return job_column.new_types[job_column.names.index(column.name)]
        if column.name in self.generated:
            return self.generated[column.name].partition(" GENERATED ALWAYS AS ")[0]
        return column.type + column.collation


def copies_for(
    db: JobConnection, inventory: Inventory, for_rehearsal: bool = False
) -> list[TableCopy]:
    """What the copies must be, by the present catalogs. Parents come before their children."""
    members = inventory.copied
    catalog = {row.oid: row for row in db.ask(_QUERIES["tables"], tables=list(members))}
    settings: dict[int, list[str]] = defaultdict(list)
    for row in column_settings(db, list(members), []):
        if row.action:
            settings[row.relation].append(row.action)
    parts: dict[int | None, list[Dependent]] = defaultdict(list)
    for dependent in sorted(
        filter(inventory.is_part_of_copy, inventory.dependents), key=lambda d: d.address
    ):
        parts[dependent.relation].append(dependent)

    copies: dict[int, TableCopy] = {}
    graph = {oid: [p for p in member.parents if p in members] for oid, member in members.items()}
    for oid in graphlib.TopologicalSorter(graph).static_order():
        parents = [copies[parent] for parent in graph[oid]]
        copies[oid] = TableCopy(
            members[oid],
            inventory.job_columns_of[oid],
            catalog[oid],
            _generated(parts[oid], parents),
            _checks(parts[oid], parents) + [Constraint(*each) for each in catalog[oid].not_null],
            settings[oid],
            [dependent for dependent in parts[oid] if dependent.is_index_or_key],
            parents[0] if members[oid].is_partition else None,
            for_rehearsal,
        )
    return list(copies.values())


# An SRID in a definition is adapted only where the definition is declared, and children take over
# the result.


def _generated(parts: Sequence[Dependent], parents: Sequence[TableCopy]) -> dict[str, str]:
    inherited = {name: text for parent in parents for name, text in parent.generated.items()}
    return {
        d.names[-1]: d.definition if d.head else inherited.get(d.names[-1], d.definition)
        for d in parts
        if d.kind == "generated column"
    }


def _checks(parts: Sequence[Dependent], parents: Sequence[TableCopy]) -> list[Constraint]:
    inherited = {each.name: each.definition for parent in parents for each in parent.constraints}
    found = []
    for check in (dependent for dependent in parts if dependent.kind == "check constraint"):
        name, local = check.names[-1], check.head is not None
        definition = check.definition if local else inherited.get(name, check.definition)
        definition = definition.removesuffix(" NOT VALID") + " NOT VALID" * (not check.validated)
        found.append(Constraint(name, definition, local, check.inherited, check.validated))
    return found
