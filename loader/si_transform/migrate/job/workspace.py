"""Where a job keeps its own tables, who may read them, and dropping them again.

Their names begin with si_transform_N_, where N is the number of a column's record in the ledger.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from si_transform.database.catalog import read_relations, read_tables
from si_transform.database.ledger import Entry, Job
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, literal
from si_transform.database.roles import assumable
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection

_QUERIES = queries_beside(__file__)
_OWN_SCHEMA = re.compile(r"si_transform_job_\d+(_\d+)?")
_OF_A_COPY = r"\d+_(copy|template|log|ranges)"
_FOR_UNDO = r"\d+_old|original|kept|lookup|1|2"


def assign(
    db: JobConnection, job: int, new: Sequence[JobColumn], old: Sequence[JobColumn]
) -> Iterator[JobColumn]:
    """Give each a workspace: a schema for the job and the table's owner. A role that may not
    create schemas works in the table's own schema."""
    query = "SELECT current_user, has_database_privilege(current_database(), 'CREATE')"
    ((me, may_create),) = db.rows(query)
    schemas = {
        jc.workspace_owner: jc.workspace for jc in old if _OWN_SCHEMA.fullmatch(jc.workspace)
    }
    owners = assumable(db.conn, (job_column.table.root.owner for job_column in new))
    for job_column in new:
        root = job_column.table.root
        # The owner may not see every row under FORCE ROW LEVEL SECURITY, or in another's child.
        hidden = any(r.forced_security or r.owner != root.owner for r in job_column.table.family)
        workspace_owner = root.owner if root.owner in owners and not hidden else me
        name = f"si_transform_job_{job}" + (f"_{job_column.id}" if schemas else "")
        workspace = schemas.setdefault(workspace_owner, name) if may_create else root.schema
        yield replace(job_column, workspace=workspace, workspace_owner=workspace_owner)


def create_schemas(new: Sequence[JobColumn], old: Sequence[JobColumn]) -> list[str]:
    existing = {job_column.workspace for job_column in old}
    return [
        f"CREATE SCHEMA {ident(schema)} AUTHORIZATION {ident(workspace_owner)}"
        for schema, workspace_owner in {jc.workspace: jc.workspace_owner for jc in new}.items()
        if _OWN_SCHEMA.fullmatch(schema) and schema not in existing
    ]


def protect(job_column: JobColumn, table: str, is_view: bool = False) -> Iterator[str]:
    """Let only the workspace's owner read it, whatever the default privileges are."""
    # Row-level security holds against pg_read_all_data, and a later GRANT ON ALL TABLES IN SCHEMA.
    secured = any(relation.row_security for relation in job_column.table.family)
    secured |= not _OWN_SCHEMA.fullmatch(job_column.workspace)
    security = ", ENABLE ROW LEVEL SECURITY" if secured and not is_view else ""
    yield f"ALTER TABLE {table} OWNER TO {ident(job_column.workspace_owner)}{security}"
    yield f"SELECT si_transform.set_privileges('pg_class', {literal(table)}::regclass, NULL, NULL)"


def protect_function(job_column: JobColumn, signature: str) -> list[str]:
    function = f"{literal(signature)}::regprocedure"
    return [
        f"ALTER FUNCTION {signature} OWNER TO {ident(job_column.workspace_owner)}",
        f"SELECT si_transform.set_privileges('pg_proc', {function}, NULL, NULL)",
        f"REVOKE ALL ON FUNCTION {signature} FROM PUBLIC",
    ]


def drop_copies(
    db: JobConnection, of: Sequence[JobColumn] | Sequence[Entry], kept: Collection[str] = ()
) -> set[str]:
    """Drop the copies and logs, except those whose names begin with one of `kept`. Each object has
    a transaction of its own, so few locks are held at a time. Returns the names."""
    found = [row for row in _find(db, of, _OF_A_COPY) if not row.name.startswith(tuple(kept))]
    for row in found:
        db.retry(f"drop {row.name}", row.tables, partial(_drop, db, row))
    return {row.name for row in found}


def drop_all(db: JobConnection, job: Job) -> None:
    """All that the job has made, in the caller's transaction."""
    for row in _find(db, job.entries, f"{_OF_A_COPY}|{_FOR_UNDO}"):
        _drop(db, row)
    query = "SELECT nspname FROM pg_namespace WHERE nspname ~ %s"
    for (schema,) in db.rows(query, [rf"^si_transform_job_{job.id}(_\d+)?$"]):
        db.execute(f"DROP SCHEMA {ident(schema)}")


def drop_working_columns(db: JobConnection, job: Job) -> None:
    """Releases up to 0.2.0 converted into extra columns of the live table. A job that they left
    halfway loses those columns and their triggers, and starts again on a copy."""
    tables = read_tables(db.conn, [entry.relation for entry in job.entries])

    def drop(entry: Entry) -> None:
        family = tables[entry.relation].family
        db.lock([member.sql for member in family], "ACCESS EXCLUSIVE")
        db.execute(*(row.statement for row in _find(db, [entry], "sync")))
        drops = [f"DROP IF EXISTS si_transform_{entry.id}_{end}" for end in ("1", "2", "stamp")]
        # A child that declares a column itself keeps it when its parent drops it.
        for member in family[:1] if family[0].kind == "p" else family:
            db.execute(f"ALTER TABLE {member.sql} {', '.join(drops)}")

    for entry in job.entries if job.state in ("converting", "undoing") else []:
        table = tables.get(entry.relation)
        if table and table.root.column(f"si_transform_{entry.id}_stamp"):
            db.progress.step(f"dropping an earlier release's working columns of {entry.label}")
            db.retry(f"alter {table.root.label}", table.oids, partial(drop, entry))


def has_working_columns(job_column: JobColumn) -> bool:
    return job_column.table.root.column(job_column.own("stamp")) is not None


def _find(db: JobConnection, of: Sequence[JobColumn] | Sequence[Entry], ends: str) -> list[Any]:
    schemas = [e.workspace if isinstance(e, JobColumn) else e.kept_schema or e.schema for e in of]
    pattern = f"^si_transform_({'|'.join(str(each.id) for each in of)})_({ends})$"
    return db.ask(_QUERIES["objects"], schemas=schemas, pattern=pattern)


def _drop(db: JobConnection, row: Any) -> None:
    if row.tables:
        db.lock([table.sql for table in read_relations(db.conn, row.tables)], "ACCESS EXCLUSIVE")
    db.execute(row.statement)
