"""Phase 4: build the indexes and keys of the copies, so that the switch has only to rename them.

An index is named after a digest of its original's definition. If the original is changed or
dropped during the job, its copy is no longer wanted, and is dropped too.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.phases.table_copy import POSITION, TableCopy
from si_transform.migrate.planning.dependents import Dependent

_QUERIES = queries_beside(__file__)


@dataclass(frozen=True)
class Index:
    """An index, or a primary key, unique or exclusion constraint."""

    copy: TableCopy
    original: Dependent

    @property
    def name(self) -> str:
        original = self.original
        parts = (self.copy.name(), original.head, original.definition, original.tablespace)
        return self.copy.job_column.own(hashlib.sha256(repr(parts).encode()).hexdigest()[:16])

    def create(self) -> list[str]:
        head = f"ALTER TABLE {self.copy.sql()} ADD CONSTRAINT {self.name} "
        if self.original.kind == "index":
            unique = "UNIQUE " * str(self.original.head).startswith("CREATE UNIQUE ")
            head = f"CREATE {unique}INDEX {self.name} ON {self.copy.sql()} "
        return replace(self.original, head=head).create()

    def rename(self) -> str:
        """Once the copy stands in the live table's schema. A constraint is renamed with it."""
        name = ident(self.copy.live.schema, self.name)
        return f"ALTER INDEX {name} RENAME TO {ident(self.original.names[-1])}"


def wanted(copies: Sequence[TableCopy]) -> list[Index]:
    return [Index(copy, original) for copy in copies for original in copy.indexes]


def position_index(copy: TableCopy) -> list[str]:
    """The replay finds rows by it. A publication of all tables needs it as replica identity."""
    name = copy.name("position")
    return [
        f"CREATE UNIQUE INDEX {name} ON {copy.sql()} ({POSITION})",
        f"ALTER TABLE {copy.sql()} REPLICA IDENTITY USING INDEX {name}",
    ]


def prepare_for_replay(db: JobConnection, copies: Sequence[TableCopy]) -> None:
    """A key that the live table has lost must go first, since logged rows may break it."""
    db.retry("drop indexes of the copies", [], partial(db.execute, *differences(db, copies)[1]))
    found = _existing(db, copies)
    for copy in copies:
        if copy.has_rows and copy.name("position") not in found:
            db.retry(f"index {copy.live.label}", [], partial(db.execute, *position_index(copy)))


def build(db: JobConnection, copies: Sequence[TableCopy]) -> None:
    """The log must have been replayed: until then, a copy can hold a row twice."""
    for index in differences(db, copies)[0]:
        db.check_time()
        db.progress.step(f"building the index {index.original.name}")
        db.retry(f"build {index.original.name}", [], partial(db.execute, *index.create()))
        db.worked = True


def differences(db: JobConnection, copies: Sequence[TableCopy]) -> tuple[list[Index], list[str]]:
    """The indexes that are missing, and the statements that drop those no longer wanted."""
    found = _existing(db, copies)
    missing = [index for index in wanted(copies) if not found.pop(index.name, None)]
    return missing, [drop for name, drop in found.items() if not name.endswith("_position")]


def check_at_once(copies: Sequence[TableCopy]) -> Iterator[str]:
    """A table cannot be altered while the check of a deferred constraint is outstanding."""
    for index in wanted(copies):
        if index.original.definition.endswith(" INITIALLY DEFERRED"):
            yield f"SET CONSTRAINTS {ident(index.copy.job_column.workspace, index.name)} IMMEDIATE"


def _existing(db: JobConnection, copies: Sequence[TableCopy]) -> dict[str, str]:
    return dict(db.ask(_QUERIES["existing"], copies=[copy.sql() for copy in copies]))
