"""The objects that depend on a converted column or a copied table, and how to make them again."""

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from si_transform.database.catalog import Table
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label, literal
from si_transform.errors import Error
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection

_QUERIES = queries_beside(__file__)
PG_CLASS = 1259
VIEWS = ("view", "materialized view")
Address = tuple[int, int, int]  # as in pg_depend: catalog, object, column
_KEYS = ("primary key constraint", "unique constraint")


@dataclass
class Dependent:
    """`kind` is None for what cannot be made again. `head` and `drop` are None for what comes and
    goes with its parent. A view that is replaced in place has no `drop`.

    `sources` are the converted columns that it depends on, directly or not, and `tables` are the
    copied tables.
    """

    address: Address
    kind: str | None
    name: str
    relation: int | None
    owner: str | None
    schema: str | None
    head: str | None
    definition: str
    drop: str | None
    extras: list[str]
    tablespace: str | None
    partitioned: bool
    populated: bool
    inherited: bool
    validated: bool
    names: list[str]
    needs: set[Address] = field(default_factory=set)
    sources: list[JobColumn] = field(default_factory=list)
    tables: set[int] = field(default_factory=set)
    adapted: bool = False

    @property
    def is_new_view(self) -> bool:
        return self.kind in VIEWS and self.drop is not None

    @property
    def is_validated_later(self) -> bool:
        """A foreign key that the switch adds as NOT VALID. Its columns' values stay as they were,
        so it is as true as before. PostgreSQL does not allow that on a partitioned table."""
        is_plain = not (self.sources or self.partitioned or self.inherited)
        return self.kind == "foreign key constraint" and self.validated and is_plain

    @property
    def is_part_of_table(self) -> bool:
        """Whether it is computed or checked for each row of its own table alone."""
        is_local_key = self.is_index_or_key and self.kind != "foreign key constraint"
        return is_local_key or self.kind in ("check constraint", "generated column")

    @property
    def is_exclusion(self) -> bool:
        """A temporal key is one too."""
        is_temporal = self.kind in _KEYS and " WITHOUT OVERLAPS" in self.definition
        return is_temporal or self.kind == "exclusion constraint"

    @property
    def is_index_or_key(self) -> bool:
        kind = self.kind or ""
        return kind == "index" or (kind.endswith(" constraint") and kind != "check constraint")

    def create(self) -> list[str]:
        if self.head is None:
            return []
        if not self.tablespace:
            return [self.head + self.definition]
        setting = "SET LOCAL default_tablespace = "
        return [setting + literal(self.tablespace), self.head + self.definition, setting + "''"]


def column_addresses(table: Table, names: Iterable[str]) -> list[Address]:
    """In the table and its descendants."""
    wanted = set(names)
    return [
        (PG_CLASS, relation.oid, column.number)
        for relation in table.family
        for column in relation.columns
        if column.name in wanted
    ]


def find(
    db: JobConnection,
    seeds: Mapping[Address, JobColumn | None],
    ignored: Iterable[int],
    tables: Iterable[int] = (),
) -> list[Dependent]:
    """What depends on `seeds` or on the whole of `tables`, each after all that it depends on.

    A seed is a column, or a view, which is then among the results. The relations `ignored` are
    another's care.
    """
    whole = {(PG_CLASS, oid, 0) for oid in tables}
    needs, followed = _walk(db, seeds, whole, {(PG_CLASS, oid, 0) for oid in ignored})
    wanted = [a for a in needs if a not in whole and (a not in seeds or not a[2])]
    found: dict[Address, Dependent] = {}
    for row in db.ask(_QUERIES["dependents"], **_arrays(wanted)) if wanted else []:
        address = tuple(row.address)
        fields = row._asdict() | {"address": address, "names": row.names or []}
        description = fields.pop("description")
        if row.kind == "view" and address not in followed:
            head = row.head.replace("CREATE", "CREATE OR REPLACE", 1)
            fields |= {"head": head, "drop": None, "extras": []}
        name = label(*row.names) if row.kind else description
        found[address] = Dependent(name=name, needs=needs[address], **fields)

    sources: dict[Address, dict[int, JobColumn]] = {}
    copied: dict[Address, set[int]] = {}
    order = _in_order(needs, found)
    for address in order:
        job_column = seeds.get(address)
        sources[address] = {job_column.id: job_column} if job_column else {}
        copied[address] = {address[1]} if address in whole else set()
        for needed in needs[address]:
            sources[address] |= sources[needed]
            copied[address] |= copied[needed]
        if address in found:
            found[address].sources = [source for _, source in sorted(sources[address].items())]
            found[address].tables = copied[address]
    return [found[address] for address in order if address in found]


def _walk(
    db: JobConnection, seeds: Iterable[Address], tables: set[Address], ignored: set[Address]
) -> tuple[dict[Address, set[Address]], set[Address]]:
    """What each object depends on, and the objects whose own dependents were followed.

    A view that only reads a copied table is replaced in place, and a generated column is part of
    the copy. Neither changes its type, so the walk ends at them.
    """
    followed = {*seeds, *tables}
    needs: dict[Address, set[Address]] = defaultdict(set, {address: set() for address in followed})
    wave = list(followed)
    while wave:
        edges, wave = list(_edges(db, wave, tables)), []
        for source, target, survives in edges:
            if target not in ignored and target not in tables:
                needs[target].add(source)
                if target not in followed and not (survives and source in tables):
                    followed.add(target)
                    wave.append(target)
    return needs, followed


def _in_order(
    needs: Mapping[Address, set[Address]], found: Mapping[Address, Dependent]
) -> list[Address]:
    try:
        graph = {address: sorted(needs[address]) for address in sorted(needs)}
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        names = sorted({found[address].name for address in error.args[1] if address in found})
        raise Error(
            f"these depend on each other in a circle: {', '.join(names)}", "Drop one of them."
        ) from None


def _edges(
    db: JobConnection, sources: list[Address], tables: set[Address]
) -> Iterator[tuple[Address, Address, bool]]:
    rows = db.ask(_QUERIES["edges"], **_arrays(sources))
    edges = [(row[:3], row[3:6], row.survives) for row in rows if row[:3] != row[3:6]]
    namesakes = defaultdict(list)
    if columns := [target for _, target, _ in edges if target[2]]:
        for row in db.ask(_QUERIES["namesakes"], **_arrays(columns)):
            namesakes[PG_CLASS, row.id, row.sub].append((PG_CLASS, row.relation, row.number))
    for source, target, survives in edges:
        for each in [target] if source in tables else namesakes.get(target, [target]):
            yield source, each, survives


def column_settings(db: JobConnection, relations: list[int], names: list[str]) -> list[Any]:
    """The statements that give new columns what these have. With no names, all columns count."""
    return db.ask(_QUERIES["column_settings"], relations=relations, names=names)


def _arrays(addresses: list[Address]) -> dict[str, list[int]]:
    columns = map(list, zip(*addresses, strict=True))
    return dict(zip(("classes", "ids", "subs"), columns, strict=True))
