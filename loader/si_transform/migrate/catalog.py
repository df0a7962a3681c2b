"""Tables and their columns, as the system catalogs have them."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from si_transform.migrate.session import Session
from si_transform.migrate.sqltext import ident, label

# The columns, indexes, constraints and tables that a job makes for itself.
WORKING_NAME = re.compile(r"si_transform_\d+(_\w+)?")


@dataclass(frozen=True)
class Column:
    name: str
    number: int
    type: str
    base_type: str  # under any domains and arrays, without modifiers
    direct: bool  # neither a domain nor an array
    collation: str
    type_srid: int
    checked_srid: int | None
    inherited: bool
    declared: bool  # by this relation, whether or not it also inherits it
    generated: bool
    identity: bool
    not_null: bool
    partition_key: bool
    hashable: bool


@dataclass(frozen=True)
class Relation:
    oid: int
    schema: str
    name: str
    kind: str
    owner: str
    parents: tuple[int, ...]
    columns: tuple[Column, ...]
    unique_key: tuple[str, ...]
    owned: bool
    readable: bool
    updatable: bool
    row_security: bool
    forced_security: bool
    typed: bool
    heap_bytes: int
    index_bytes: int

    @property
    def sql(self) -> str:
        return ident(self.schema, self.name)

    @property
    def label(self) -> str:
        return label(self.schema, self.name)

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)


@dataclass(frozen=True)
class Table:
    """A table with its partitions or heirs, each once, parents before children."""

    family: tuple[Relation, ...]

    @property
    def root(self) -> Relation:
        return self.family[0]

    @cached_property
    def oids(self) -> list[int]:
        return [relation.oid for relation in self.family]

    @property
    def stores(self) -> list[Relation]:
        """Those that hold rows."""
        return [relation for relation in self.family if relation.kind == "r"]

    @property
    def heap_bytes(self) -> int:
        return sum(relation.heap_bytes for relation in self.family)


def read_tables(session: Session, roots: Collection[int]) -> dict[int, Table]:
    """Those of them that exist."""
    if not roots:
        return {}
    members = session.ask("families", roots=list(roots))
    oids = list({member.oid for member in members})
    columns: dict[int, list[Column]] = {oid: [] for oid in oids}
    for relation, *fields in session.ask("columns", relations=oids):
        columns[relation].append(Column(*fields))
    relations = {
        row.oid: Relation(
            **row._asdict()
            | {
                "columns": tuple(columns[row.oid]),
                "parents": tuple(row.parents),
                "unique_key": tuple(row.unique_key),
            }
        )
        for row in session.ask("relations", relations=oids)
    }
    families: dict[int, list[Relation]] = {}
    for member in members:
        families.setdefault(member.root, []).append(relations[member.oid])
    return {root: Table(tuple(family)) for root, family in families.items()}
