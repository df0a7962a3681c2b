"""Trying exclusion constraints on converted rows. The conversion turns and scales geometry a
little, so boxes that were just apart can come to overlap.

That takes an index, and so a temporary table, which a plain `plan` may not make.
"""

import re
from collections.abc import Iterator

import psycopg

from si_transform.database.catalog import Member
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker, warning
from si_transform.migrate.planning.checks.constraints import converted_rows, to_try
from si_transform.migrate.planning.checks.rows import EXAMPLES, key_text
from si_transform.migrate.planning.dependents import Dependent
from si_transform.migrate.planning.inventory import Inventory

_COPY = "pg_temp.si_transform_trial"
_DEFERRED = re.compile(r" DEFERRABLE( INITIALLY DEFERRED)?$")  # ON CONFLICT does not take those
_HINT = "Correct the rows, or drop it before the job and add it in another form with --switch-sql."


def check(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    for member, own in to_try(inventory):
        # A partitioned one holds if it does in each partition.
        for constraint in (d for d in own if d.is_exclusion and member.kind == "r"):
            db.progress.step(f"trying the constraint {constraint.name} on converted rows")
            try:
                refused = _refused(db, inventory, member, constraint)
            except (psycopg.ProgrammingError, psycopg.DataError, psycopg.InternalError) as error:
                message = f"cannot be tried on converted rows: {error.diag.message_primary}"
                yield warning(constraint.name, message, "It is first tried in the switch.")
                continue
            if refused:
                count, keys = refused[0][1], "; ".join(key for key, _ in refused)
                message = (
                    f"{count:,} converted {'row' if count == 1 else 'rows'} would conflict with "
                    f"another: {keys}{' and more' * (count > len(refused))}"
                )
                yield blocker(constraint.name, message, _HINT)


def _refused(
    db: JobConnection, inventory: Inventory, member: Member, constraint: Dependent
) -> list[tuple[str, int]]:
    """The keys of the first rows that the constraint does not let in, each with their number."""
    key = key_text(next(jc for jc in inventory.job_columns if member.oid in jc.table.oids))
    rows = f"SELECT * FROM {converted_rows(inventory, member, si_transform_key=key)}"

    def attempt() -> list[tuple[str, int]]:
        with db.conn.transaction(force_rollback=True):
            db.execute(
                f"CREATE TABLE {_COPY} AS {rows} WITH NO DATA",
                f"ALTER TABLE {_COPY} ADD {_DEFERRED.sub('', constraint.definition)}",
            )
            return db.rows(
                f"""WITH si_transform_rows AS ({rows}),
                    si_transform_taken AS (
                        INSERT INTO {_COPY} TABLE si_transform_rows ON CONFLICT DO NOTHING
                        RETURNING si_transform_key)
                    SELECT *, count(*) OVER () FROM (
                        SELECT si_transform_key FROM si_transform_rows
                        EXCEPT ALL TABLE si_transform_taken) refused
                    ORDER BY 1 LIMIT {EXAMPLES}"""
            )

    return db.retry(f"read {member.label}", [member.oid], attempt)
