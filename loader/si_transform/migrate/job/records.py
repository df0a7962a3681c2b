"""Writing a job's state into the ledger."""

from collections.abc import Collection, Mapping, Sequence

from psycopg.types.json import Jsonb

from si_transform.database import ledger
from si_transform.database.conversion import Conversion
from si_transform.database.ledger import OPEN, Entry
from si_transform.database.queries import queries_beside
from si_transform.errors import Error
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection

_QUERIES = queries_beside(__file__)


def next_number(db: JobConnection, table: str, take: bool) -> int:
    """Of `migration` or `migration_column`."""
    sequence = f"si_transform.{table}_id"
    peek = f"SELECT last_value + is_called::int FROM {sequence}"
    return int(db.one(f"SELECT nextval('{sequence}')" if take else peek))


def add_job(db: JobConnection, job: int, conversion: Conversion) -> None:
    db.conn.execute(
        "INSERT INTO si_transform.own_migration (id, state, method, conversion)"
        " VALUES (%s, 'converting', %s, %s)",
        [job, _method(db), Jsonb(conversion.to_json())],
    )


def add_entry(db: JobConnection, job: int, job_column: JobColumn) -> None:
    root = job_column.table.root
    db.ask(
        _QUERIES["add_entry"],
        id=job_column.id,
        job=job,
        relation=root.sql,
        schema=root.schema,
        table=root.name,
        columns=job_column.names,
        srid=job_column.srid,
        type_srid=job_column.type_srid,
        assumed_srid=job_column.assumed_srid,
        key=list(job_column.key),
        kept=job_column.kept,
        placement=list(job_column.placement),
    )


def record_counts(db: JobConnection, counts: Mapping[JobColumn, tuple[int, int, int]]) -> None:
    """Of rows, of rows outside the model, and of geometries that became invalid."""
    given = [
        {"id": jc.id, "members": [member.sql for member in jc.table.family], "counts": numbers}
        for jc, numbers in counts.items()
    ]
    db.ask(_QUERIES["record_counts"], entries=Jsonb(given))


def refresh(db: JobConnection) -> list[Entry]:
    """Record the present names and OIDs of this role's tables, and return all the records.

    The names are what a restored ledger goes by, and the OIDs are what follows the next rename.
    """
    entries = [entry for job in ledger.jobs(db.conn) for entry in job.entries]
    given = Jsonb([{"id": entry.id, "columns": entry.columns} for entry in entries])
    changed = [entry for (entry,) in db.ask(_QUERIES["changed_entries"], entries=given)]
    if changed and not db.one("SELECT true FROM si_transform.publishing()"):
        db.ask(_QUERIES["update_entries"], entries=Jsonb(changed))
    return entries


def forget_oids(db: JobConnection, tables: Collection[int]) -> None:
    """Before a switch gives these tables new OIDs. Their records go by name until `refresh`."""
    stale = [entry.id for entry in refresh(db) if any(map(entry.covers, tables))]
    query = "UPDATE si_transform.own_migration_column SET oid_origin = NULL WHERE id = ANY (%s)"
    db.conn.execute(query, [stale])


def set_state(db: JobConnection, job: int, state: str) -> None:
    _update(db, job, "state = %s", state)
    if state not in OPEN:
        _update(db, job, "closed_by = current_user, closed_at = clock_timestamp()")
        db.conn.execute(
            "UPDATE si_transform.own_migration_column SET kept = NULL, kept_oid = NULL"
            " WHERE migration = %s",
            [job],
        )


def record_switch(db: JobConnection, job: int, untouched: Sequence[str]) -> None:
    assignments = "switched_at = clock_timestamp(), method = %s, untouched = %s"
    _update(db, job, assignments, _method(db), list(untouched))
    set_state(db, job, "converted")


def set_pending(db: JobConnection, job: int, names: Sequence[str]) -> None:
    """Of the relations and constraints that wait until after the switch."""
    _update(db, job, "pending = %s", list(names))


def require_own(db: JobConnection, job: int) -> None:
    if not db.one("SELECT true FROM si_transform.own_migration WHERE id = %s", [job]):
        raise Error(
            f'role "{db.one("SELECT current_user")}" does not own the tables of job {job}',
            "Connect as their owner, or as a member of that role.",
        )


def _update(db: JobConnection, job: int, assignments: str, *values: object) -> None:
    query = f"UPDATE si_transform.own_migration SET {assignments} WHERE id = %s"
    if not db.conn.execute(query, [*values, job]).rowcount:
        require_own(db, job)


def _method(db: JobConnection) -> str:
    return "rewrite" if db.options.rewrite else "online"
