"""Trying a table's checks and unique keys on converted values, before a job spends hours on it."""

from collections import defaultdict
from collections.abc import Iterator

import psycopg

from si_transform.database.catalog import Member
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker, warning
from si_transform.migrate.planning.dependents import Dependent
from si_transform.migrate.planning.inventory import Inventory

_QUERIES = queries_beside(__file__)
_CHECK_HINT = "Drop it before the job, and add it again in a form that holds, with --switch-sql."
_KEY_HINT = "Keep more decimals, in --decimals or the columns' type, or correct the rows first."


def check(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    for member, own in to_try(inventory):
        if checks := [d for d in own if d.kind == "check constraint" and d.validated]:
            db.progress.step(f"trying the checks of {member.label} on converted rows")
            yield from _checks(db, inventory, member, checks)
        # A partitioned key holds if it does in each partition.
        if member.kind == "r" and (keys := {d.names[-1]: d for d in own if d.is_index_or_key}):
            yield from _keys(db, inventory, member, keys)


def to_try(inventory: Inventory) -> Iterator[tuple[Member, list[Dependent]]]:
    """Each table with the dependents of its converted columns. A job that has begun finds out as
    it fills the copies."""
    if any(jc.back or jc.has_begun for jc in inventory.job_columns):
        return
    generated = {
        d.address for d in inventory.dependents if d.kind == "generated column" and d.sources
    }
    by_table: dict[int | None, list[Dependent]] = defaultdict(list)
    for dependent in inventory.dependents:
        if dependent.head and dependent.sources and not dependent.needs & generated:
            by_table[dependent.relation].append(dependent)
    for member in {r.oid: r for table in inventory.tables.values() for r in table.family}.values():
        if member.readable:
            yield member, by_table[member.oid]


def _checks(
    db: JobConnection, inventory: Inventory, member: Member, checks: list[Dependent]
) -> Iterator[Finding]:
    tests = (d.definition.removeprefix("CHECK").removesuffix(" NO INHERIT") for d in checks)
    counts = ", ".join(f"count(*) FILTER (WHERE NOT {test})" for test in tests)
    found = _try(db, member, f"SELECT {counts} FROM {converted_rows(inventory, member)}")
    if isinstance(found, list):
        for dependent, rows in zip(checks, found, strict=False):
            if rows:
                message = f"{rows:,} converted {'row' if rows == 1 else 'rows'} would break it"
                yield blocker(dependent.name, message, _CHECK_HINT)
    elif len(checks) > 1:
        for dependent in checks:
            yield from _checks(db, inventory, member, [dependent])
    elif _can_be_converted(db, inventory, member):  # else the check of the rows names the rows
        # Its function may read another table of the job. Only a rewrite has converted that by then.
        is_online = any(member.oid in jc.table.oids for jc in inventory.online)
        message = f"fails on converted rows before the switch: {found}"
        yield (blocker if is_online else warning)(checks[0].name, message, _CHECK_HINT)


def _can_be_converted(db: JobConnection, inventory: Inventory, member: Member) -> bool:
    query = f"SELECT sum(pg_column_size(converted.*)) FROM {converted_rows(inventory, member)}"
    return isinstance(_try(db, member, query), list)


def _keys(
    db: JobConnection, inventory: Inventory, member: Member, keys: dict[str, Dependent]
) -> Iterator[Finding]:
    for key in db.ask(_QUERIES["keys"], relation=member.oid, names=list(keys)):
        db.progress.step(f"trying the key {keys[key.name].name} on converted rows")
        parts = ", ".join(key.parts)
        rows = f"FROM {converted_rows(inventory, member)} WHERE {key.condition}"
        rows += f" AND num_nulls({parts}) = 0" * key.nulls_differ
        query = f"""SELECT sum(n) FROM (
                        SELECT count(*) {rows} GROUP BY {parts} HAVING count(*) > 1) twins (n)"""
        if isinstance(found := _try(db, member, query), list) and any(found):
            message = (
                f"{found[0]:,} converted rows would break it, as they would be equal to another"
            )
            yield blocker(keys[key.name].name, message, _KEY_HINT)


def converted_rows(inventory: Inventory, member: Member, **more: str) -> str:
    """For a FROM. OFFSET has each value converted once, however often it is used."""
    values = {ident(column.name): ident(column.name) for column in member.columns} | more
    for job_column in inventory.job_columns:
        if member.oid in job_column.table.oids:
            values |= zip(job_column.values(), job_column.converted(), strict=True)
    listed = ", ".join(f"{value} AS {name}" for name, value in values.items())
    return f"(SELECT {listed} FROM {'ONLY' * (member.kind == 'r')} {member.sql} OFFSET 0) converted"


def _try(db: JobConnection, member: Member, query: str) -> list[int] | str:
    """The query's one row, or the error that a row gave. Nothing if it cannot be run at all."""
    try:
        return list(db.retry(f"read {member.label}", [member.oid], lambda: db.rows(query))[0])
    except (psycopg.DataError, psycopg.InternalError, psycopg.errors.RaiseException) as error:
        return str(error.diag.message_primary)
    except psycopg.ProgrammingError:
        return []
