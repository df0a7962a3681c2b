"""Which tables cannot be replaced by a copy, and so are rewritten in place within the switch.

A copy has a new OID and a new row type. Whatever refers to the old ones must be made again.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import psycopg

from si_transform.database.catalog import Table
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.dependents import Dependent

_QUERIES = queries_beside(__file__)
# A plain oid column is most often a large object or a line of an audit log. It is searched only in
# an extension's table, or in one small enough to be a table of settings.
_SETTINGS_BYTES = 2**20
_TRIAL_SCHEMA = "si_transform_job_0"
# By major version, the first minor release known to attach the index of an exclusion constraint.
_ATTACHES_EXCLUSIONS = {17: 12, 18: 6}


class StoredOid(NamedTuple):
    """A column that holds OIDs of relations. It `must_follow` if it surely means live ones."""

    column: str
    extension: str | None
    must_follow: bool


@dataclass(frozen=True)
class Scans:
    """What takes a look at rows or a trial to find out, and so is found once in a run. The
    mappings are by OID. `interference` says what event triggers would do to any copy."""

    stored_oids: Mapping[int, list[StoredOid]]
    failing_rows: Mapping[int, str]
    interference: str | None


def try_event_triggers(db: JobConnection, schema: str) -> str | None:
    """Some give every new table an audit trigger or a column, and some forbid DROP TABLE. To find
    out, an empty table is created where a copy would be, and rolled back."""
    names, may_create = db.ask(_QUERIES["event_triggers"])[0]
    if not names:
        return None
    table = ident(_TRIAL_SCHEMA if may_create else schema, "si_transform_0_copy")
    subject = f"an event trigger ({', '.join(map(label, names))})"
    try:
        with db.conn.transaction(force_rollback=True):
            db.execute("SET TRANSACTION READ WRITE")
            db.execute(*[f"CREATE SCHEMA {_TRIAL_SCHEMA}"] * may_create)
            db.execute(f"CREATE TABLE {table} (geom geometry)")
            if db.one(_QUERIES["has_additions"], {"table": table}):
                return f"{subject} alters new tables"
            db.execute(f"DROP TABLE {table}")
    except psycopg.OperationalError:
        raise
    except psycopg.Error as error:
        return f"{subject} keeps tables from being replaced: {error.diag.message_primary}"
    return None


def scan(db: JobConnection, tables: Mapping[int, Table], interference: str | None) -> Scans:
    stored = defaultdict(list)
    for row in db.ask(_QUERIES["oid_columns"], small=_SETTINGS_BYTES):
        value = f"unnest({ident(row.names[2])})" if row.is_array else ident(row.names[2])
        for (oid,) in db.rows(f"SELECT DISTINCT {value}::oid FROM ONLY {ident(*row.names[:2])}"):
            stored[oid].append(StoredOid(label(*row.names), row.extension, row.must_follow))
    stores = {s.oid: s for table in tables.values() for s in table.stores if s.readable}
    failing = {}
    for oid, what, condition in db.ask(_QUERIES["unstable_expressions"], tables=list(stores)):
        try:
            with db.conn.transaction():
                if db.one(f"SELECT true FROM ONLY {stores[oid].sql} WHERE {condition} LIMIT 1"):
                    failing[oid] = f"some of its rows no longer agree with its {what}"
        except (psycopg.DataError, psycopg.ProgrammingError, psycopg.InternalError):
            failing[oid] = f"its {what} cannot be evaluated for all its rows"
    return Scans(stored, failing, interference)


def obstacles(
    db: JobConnection, members: Sequence[int], found: Sequence[Dependent], scans: Scans
) -> Iterator[tuple[int, str]]:
    """Tables, partitions or children, each with a reason why it cannot be copied."""
    yield from db.ask(_QUERIES["obstacles"], tables=list(members))
    yield from scans.failing_rows.items()
    for oid in members:
        if scans.interference:
            yield oid, scans.interference
        for each in scans.stored_oids.get(oid, []):
            if each.must_follow and each.column not in db.options.accept:
                holder = f" of the extension {each.extension}" if each.extension else ""
                yield oid, f"the column {each.column}{holder} holds its OID"
    functions = {d.address for d in found if d.kind == "function"}
    can_attach = attaches_exclusions(db.conn.info.server_version)
    for d in found:
        if d.kind is None or (d.kind == "generated column" and d.relation not in members):
            reason = f"{d.name} depends on it, and cannot be made again"
        elif d.is_part_of_table and d.needs & functions:
            reason = f"the {d.kind} {d.name} calls a function that depends on it"
        elif d.is_exclusion and not d.drop and not can_attach:
            reason = f"this release of PostgreSQL cannot attach {d.name} to its parent again"
        else:
            continue
        yield from ((oid, reason) for oid in d.tables)


def whole_families(tables: Mapping[int, Table], reasons: Mapping[int, str]) -> dict[int, str]:
    """The reasons by root. A child with a converted column of its own is in two families, which
    must both go the same way."""
    found: dict[int, str] = {}
    known = dict(reasons)
    while True:
        new = {
            root: next(known[oid] for oid in table.oids if oid in known)
            for root, table in tables.items()
            if root not in found and not known.keys().isdisjoint(table.oids)
        }
        if not new:
            return found
        found |= new
        known |= {oid: reason for root, reason in new.items() for oid in tables[root].oids}


def attaches_exclusions(server_version: int) -> bool:
    major, minor = divmod(server_version, 10000)
    return minor >= _ATTACHES_EXCLUSIONS.get(major, 0)
