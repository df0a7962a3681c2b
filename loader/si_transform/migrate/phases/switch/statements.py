"""The statements of the switch: drop the dependent objects, exchange or rewrite the tables, and
create the dependent objects again."""

from collections.abc import Iterator, Sequence

from si_transform.database.quoting import ident
from si_transform.migrate.job import originals
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.phases.switch import swap
from si_transform.migrate.phases.table_copy import TableCopy
from si_transform.migrate.planning.dependents import VIEWS, Address, Dependent, column_settings
from si_transform.migrate.planning.inventory import Inventory


def for_switch(
    db: JobConnection, inventory: Inventory, copies: Sequence[TableCopy], is_rehearsal: bool = False
) -> list[str]:
    """A rehearsal reads and writes no row of a live table. So a table that is to be rewritten
    keeps its values, and what `needing_rows` lists is left out."""
    return [
        *_drop(inventory),
        *swap.exchange(copies),
        *_rewrite(db, inventory, is_rehearsal),
        *_column_settings(db, inventory, is_rehearsal),
        *_create(db, inventory, is_rehearsal),
    ]


def needing_rows(inventory: Inventory) -> list[Dependent]:
    """The indexes and keys that take a scan of a live table to make, and what depends on them."""
    views = {d.address[1] for d in inventory.dependents if d.kind in VIEWS}
    found: dict[Address, Dependent] = {}
    for d in inventory.dependents:
        if d.kind == "foreign key constraint":
            scans = d.validated and not d.is_validated_later
        else:
            scans = (
                d.is_index_or_key and d.relation not in views and d.relation not in inventory.copied
            )
        if scans or not d.needs.isdisjoint(found):
            found[d.address] = d
    return list(found.values())


def _drop(inventory: Inventory) -> Iterator[str]:
    yield from (
        d.drop for d in reversed(inventory.dependents) if d.drop and d.kind != "check constraint"
    )
    # An inherited constraint can be dropped only after its parent's.
    for d in inventory.dependents:
        if d.drop and d.kind == "check constraint" and d.relation not in inventory.copied:
            yield d.drop
    for d in inventory.regenerated:
        if not d.inherited:
            yield f"ALTER TABLE {ident(*d.names[:2])} DROP {ident(d.names[2])}"


def _rewrite(db: JobConnection, inventory: Inventory, is_rehearsal: bool) -> Iterator[str]:
    """One ALTER TABLE for each table, so that it is rewritten once."""
    actions: dict[str, list[str]] = {}
    for job_column in inventory.job_columns:
        if job_column.table.root.oid in inventory.rewritten:
            yield from _before_rewrite(db, job_column, is_rehearsal)
            changes = actions.setdefault(job_column.table.root.sql, [])
            for name, type, value in zip(
                job_column.values(), job_column.new_types, job_column.converted(), strict=True
            ):
                # A type without modifiers takes no rewrite.
                loose = job_column.columns[0].base_type if not job_column.is_pair else type
                changes.append(
                    f"ALTER {name} TYPE {loose if is_rehearsal else f'{type} USING {value}'}"
                )
    for d in inventory.regenerated:
        if not d.inherited:
            plain = d.definition.partition(" GENERATED ALWAYS AS ")[0]
            added = f"{d.head}{plain if is_rehearsal else d.definition}"
            actions.setdefault(ident(*d.names[:2]), []).append(added)
    yield from (f"ALTER TABLE {table} {', '.join(each)}" for table, each in actions.items())


def _before_rewrite(db: JobConnection, job_column: JobColumn, is_rehearsal: bool) -> Iterator[str]:
    family = job_column.table.family
    # ALTER TYPE fails on a child's NOT NULL constraint that is not named as its parent's.
    if len(family) > 1 and db.conn.info.server_version >= 180000:
        for name in job_column.values():
            yield from (f"ALTER TABLE {member.sql} ALTER {name} DROP NOT NULL" for member in family)
    if not (job_column.back or is_rehearsal):
        yield from originals.keep_rows(job_column)


def _column_settings(db: JobConnection, inventory: Inventory, is_rehearsal: bool) -> Iterator[str]:
    """Children come first: a partitioned table can be NOT NULL only if its partitions are."""
    for row in column_settings(db, list(inventory.copied), []):
        if not (row.action or row.is_not_null):  # the copy has those already
            yield row.statement
    columns = [
        (oid, name)
        for job_column in inventory.job_columns
        if job_column.table.root.oid in inventory.rewritten
        for oid in reversed(job_column.table.oids)
        for name in job_column.names
    ]
    depth = {oid: at for table in inventory.tables.values() for at, oid in enumerate(table.oids)}
    generated = ((d.address[1], d.names[-1]) for d in inventory.regenerated)
    columns += sorted(generated, key=lambda column: -depth.get(column[0], 0))
    for row in column_settings(db, [oid for oid, _ in columns], [name for _, name in columns]):
        if not (is_rehearsal and row.scans):
            yield row.statement


def _create(db: JobConnection, inventory: Inventory, is_rehearsal: bool) -> Iterator[str]:
    left_out = {d.address for d in needing_rows(inventory)} if is_rehearsal else set()
    wanted = [d for d in inventory.dependents if d.address not in left_out]
    settings: dict[int, list[str]] = {d.address[1]: [] for d in wanted if d.is_new_view}
    for row in column_settings(db, list(settings), []):
        settings[row.relation].append(row.statement)
    # A foreign key needs a valid index, and a partitioned one is valid once all its parts are in.
    for d in sorted(wanted, key=lambda d: d.kind == "foreign key constraint"):
        unchecked = is_rehearsal and d.kind == "check constraint" and d.validated
        if not (inventory.is_part_of_copy(d) or d.kind == "generated column"):
            yield from (s + " NOT VALID" * (unchecked or d.is_validated_later) for s in d.create())
        yield from d.extras
        if d.is_new_view:
            yield from settings[d.address[1]]
