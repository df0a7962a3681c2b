"""The record of jobs. Table owners write it, so nothing read from it is ever run as SQL."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from psycopg.types.json import Jsonb

from si_transform.database.connection import Connection
from si_transform.database.conversion import Conversion
from si_transform.errors import Error
from si_transform.geodesy.systems import System
from si_transform.migrate.session import Session, query_text
from si_transform.migrate.sqltext import label
from si_transform.migrate.subject import Subject

OPEN = ("converting", "converted", "undoing")
IN_EFFECT = ("converted", "finished", "undoing")


@dataclass(frozen=True)
class Entry:
    """A column of a job, under the names that it has now."""

    id: int
    relation: int
    members: list[int]
    table_exists: bool
    schema: str
    table: str
    columns: list[str]
    columns_exist: bool
    srid: int
    type_srid: int
    assumed_srid: int | None
    key_columns: list[str]
    kept_schema: str | None
    kept_owner: str | None
    kept_bytes: int
    rows: int | None
    outside: int | None
    invalid: int | None

    @property
    def label(self) -> str:
        return f"{label(self.schema, self.table)}.{','.join(map(label, self.columns))}"

    def covers(self, table: int) -> bool:
        return table == self.relation or table in self.members


@dataclass(frozen=True)
class Job:
    id: int
    state: str
    method: str
    conversion: Conversion
    started_by: str
    started_at: datetime
    switched_at: datetime | None
    closed_by: str | None
    closed_at: datetime | None
    untouched: list[str]
    pending: list[int]
    entries: list[Entry]


def jobs(conn: Connection) -> list[Job]:
    """Oldest first."""
    entries: dict[int, list[Entry]] = {}
    for job, *fields in conn.execute(query_text("entries")):
        entries.setdefault(job, []).append(Entry(*fields))
    rows = conn.execute(
        """SELECT id, state, method, conversion, started_by, started_at, switched_at, closed_by,
                  closed_at, untouched, pending::oid[] FROM si_transform.migration ORDER BY id""",
        binary=True,  # times in text depend on DateStyle
    )
    return [
        Job(number, state, method, Conversion.from_json(conversion), *rest, entries[number])  # type: ignore[call-arg]
        for number, state, method, conversion, *rest in rows
        if number in entries
    ]


def standing(history: Sequence[Job]) -> tuple[System, str | None]:
    """The system that these jobs, oldest first, left a column in, and the last model used."""
    conversions = [job.conversion for job in history]
    moved = [c.target for c in conversions if c.from_model is None] or [conversions[-1].target]
    return moved[-1], next((c.model for c in reversed(conversions) if c.model), None)


def recorded_system(conn: Connection, table: int, column: str) -> tuple[System, str | None] | None:
    """What the ledger says a column is in now, and by which model. None if it says nothing."""
    history = [
        job
        for job in jobs(conn)
        if job.state in IN_EFFECT
        and any(entry.covers(table) and column in entry.columns for entry in job.entries)
    ]
    return standing(history) if history else None


def next_number(session: Session, table: str, take: bool) -> int:
    """Of `migration` or `migration_column`."""
    sequence = f"si_transform.{table}_id"
    peek = f"SELECT last_value + is_called::int FROM {sequence}"
    return int(session.one(f"SELECT nextval('{sequence}')" if take else peek))


def add_job(session: Session, job: int, conversion: Conversion) -> None:
    session.conn.execute(
        "INSERT INTO si_transform.own_migration (id, state, method, conversion)"
        " VALUES (%s, 'converting', %s, %s)",
        [job, _method(session), Jsonb(conversion.to_json())],
    )


def add_entry(session: Session, job: int, subject: Subject) -> None:
    root = subject.table.root
    session.ask(
        "add_entry",
        id=subject.id,
        job=job,
        relation=root.oid,
        schema=root.schema,
        table=root.name,
        columns=subject.names,
        srid=subject.srid,
        type_srid=subject.columns[0].type_srid,
        assumed_srid=subject.assumed_srid,
        key=list(subject.key),
        kept=subject.kept,
    )


def record_counts(session: Session, counts: Mapping[Subject, tuple[int, int, int]]) -> None:
    """Of rows, of rows outside the model, and of geometries that became invalid."""
    given = [{"id": s.id, "members": s.table.oids, "counts": n} for s, n in counts.items()]
    session.ask("record_counts", entries=Jsonb(given))


def renumber(session: Session, entries: Sequence[Entry]) -> None:
    """After a switch, which gives columns new numbers. `entries` were read before it."""
    session.ask("renumber", entries=Jsonb([{"id": e.id, "names": e.columns} for e in entries]))


def set_state(session: Session, job: int, state: str) -> None:
    _update(session, job, "state = %s", state)
    if state not in OPEN:
        _update(session, job, "closed_by = current_user, closed_at = clock_timestamp()")
        session.conn.execute(
            "UPDATE si_transform.own_migration_column SET kept = NULL WHERE migration = %s", [job]
        )


def record_switch(session: Session, job: int, untouched: Sequence[str]) -> None:
    assignments = "switched_at = clock_timestamp(), method = %s, untouched = %s"
    _update(session, job, assignments, _method(session), list(untouched))
    set_state(session, job, "converted")


def set_pending(session: Session, job: int, relations: Sequence[int]) -> None:
    _update(session, job, "pending = %s::oid[]::regclass[]", list(relations))


def require_own(session: Session, job: int) -> None:
    if not session.one("SELECT true FROM si_transform.own_migration WHERE id = %s", [job]):
        raise Error(
            f'role "{session.one("SELECT current_user")}" does not own the tables of job {job}',
            "Connect as their owner, or as a member of that role.",
        )


def _update(session: Session, job: int, assignments: str, *values: object) -> None:
    query = f"UPDATE si_transform.own_migration SET {assignments} WHERE id = %s"
    if not session.conn.execute(query, [*values, job]).rowcount:
        require_own(session, job)


def _method(session: Session) -> str:
    return "rewrite" if session.options.rewrite else "online"
