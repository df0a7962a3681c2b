"""The record of migration jobs. Table owners write it, so nothing in it is ever run as SQL."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from si_transform.database.connection import Connection
from si_transform.database.conversion import Conversion
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label
from si_transform.errors import Error
from si_transform.geodesy.systems import System

_QUERIES = queries_beside(__file__)
OPEN = ("converting", "converted", "undoing")
IN_EFFECT = ("converted", "finished", "undoing")


@dataclass(frozen=True)
class Entry:
    """A column of a job, under the names that it has now.

    `relation` is 0 if the table does not exist. If it is `not_restored`, the ledger comes from a
    dump, and no table has the recorded name: it was left out of the dump, or renamed before it.
    """

    id: int
    relation: int
    members: list[int]
    table_exists: bool
    not_restored: bool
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
    placement: list[float]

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
    pending: list[str]
    entries: list[Entry]


@dataclass(frozen=True)
class DamagedJob:
    """A job whose conversion cannot be read, or that has no records of its columns."""

    id: int
    state: str
    is_readable: bool
    entries: list[Entry]

    @property
    def problem(self) -> str:
        if self.is_readable:
            return f"job {self.id} is {self.state}, but the ledger has no record of its columns"
        return f"the record of job {self.id} cannot be read"

    @property
    def remedy(self) -> str:
        return (
            "Restore the ledger from a backup. If the job does not matter any more, the owner of "
            f"si_transform can remove it: DELETE FROM si_transform.migration_column WHERE "
            f"migration = {self.id}; DELETE FROM si_transform.migration WHERE id = {self.id}"
        )


def jobs(conn: Connection) -> list[Job]:
    """The intact jobs, oldest first."""
    return [job for job in _read(conn) if isinstance(job, Job)]


def damaged_jobs(conn: Connection) -> list[DamagedJob]:
    """The other jobs, except those that were abandoned or undone and so left nothing converted."""
    found = (job for job in _read(conn) if isinstance(job, DamagedJob))
    return [job for job in found if job.state in (*OPEN, *IN_EFFECT)]


def _read(conn: Connection) -> Iterator[Job | DamagedJob]:
    # Jobs first: a job that begins between the two queries must not seem to lack its columns.
    rows = conn.execute(
        """SELECT id, state, method, conversion, started_by, started_at, switched_at, closed_by,
                  closed_at, untouched, pending FROM si_transform.migration ORDER BY id""",
        binary=True,  # times in text depend on DateStyle
    ).fetchall()
    entries: dict[int, list[Entry]] = defaultdict(list)
    for job, *fields in conn.execute(_QUERIES["entries"]):
        entries[job].append(Entry(*fields))
    for number, state, method, stored, *rest in rows:
        try:
            conversion = Conversion.from_json(stored)
        except (LookupError, TypeError, ValueError, AttributeError, Error):
            conversion = None
        if conversion and entries[number]:
            yield Job(number, state, method, conversion, *rest, entries[number])  # type: ignore[call-arg]
        else:
            yield DamagedJob(number, state, conversion is not None, entries[number])


def standing(history: Sequence[Job]) -> tuple[System, str | None]:
    """The system that these jobs, oldest first, left a column in, and the last model used."""
    conversions = [job.conversion for job in history]
    moved = [c.target for c in conversions if c.source != c.target] or [conversions[-1].target]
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
