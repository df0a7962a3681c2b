"""The original values, which are kept for undo.

The relation si_transform_N_kept has them. After a rewrite in place it is a table, and after a job
on a copy it is a view of the old tables.

A row is untouched if an original value converts to exactly what the row holds. So undo needs no
trigger after the switch, and no key: a key only chooses among originals with the same result.
"""

from collections.abc import Iterator, Sequence

from si_transform.database.quoting import dollars, ident, literal
from si_transform.migrate.job import workspace
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection


def create(job_column: JobColumn) -> Iterator[str]:
    """The empty table. Until the switch, it shows where the job's workspace is."""
    types = [column.type for column in job_column.columns] if job_column.is_pair else ["bytea"]
    columns = ", ".join(f"old_{number + 1} {type}" for number, type in enumerate(types))
    yield (
        f"CREATE TABLE {job_column.kept} (key bigint NOT NULL, at timestamptz NOT NULL, {columns})"
        " WITH (autovacuum_enabled = false)"  # it is written once, and read once at most
    )
    yield f"COMMENT ON TABLE {job_column.kept} IS {_comment(job_column)}"
    yield from workspace.protect(job_column, job_column.kept)


def keep_rows(job_column: JobColumn) -> Iterator[str]:
    yield f"TRUNCATE {job_column.kept}"
    yield f"INSERT INTO {job_column.kept} {_select(job_column)} {job_column.table.root.sql}"


def keep_old_tables(job_column: JobColumn, tables: Sequence[str]) -> Iterator[str]:
    if not job_column.is_pair:
        # geometry_columns and raster_columns list no domain, so no client offers these as layers.
        domain = job_column.in_workspace("original")
        yield f"CREATE DOMAIN {domain} AS {job_column.columns[0].base_type}"
        yield f"ALTER DOMAIN {domain} OWNER TO {ident(job_column.workspace_owner)}"
        yield from (f"ALTER TABLE {t} ALTER {job_column.values()[0]} TYPE {domain}" for t in tables)
    names = ", ".join(["key", "at", *_old_names(job_column)])
    query = " UNION ALL ".join(f"{_select(job_column)} {table}" for table in tables)
    yield f"DROP TABLE {job_column.kept}"
    yield f"CREATE VIEW {job_column.kept} ({names}) WITH (security_invoker) AS {query}"
    yield f"COMMENT ON VIEW {job_column.kept} IS {_comment(job_column)}"
    yield from workspace.protect(job_column, job_column.kept, is_view=True)


def _select(job_column: JobColumn) -> str:
    values = ", ".join(job_column.to_kept(job_column.values()))
    return f"SELECT {job_column.key_hash()}, now(), {values} FROM"


def _old_names(job_column: JobColumn) -> list[str]:
    return [f"old_{number + 1}" for number in range(len(job_column.columns))]


def _comment(job_column: JobColumn) -> str:
    return literal(f"Original values of {job_column.label}. Freed by: si-transform migrate finish")


def build_lookup(db: JobConnection, job_column: JobColumn) -> None:
    """For undo: the originals by their results, and functions that give a row its old value."""
    lookup = job_column.in_workspace("lookup")
    olds = ", ".join(_old_names(job_column))
    news = [f"new_{number + 1}" for number in range(len(job_column.columns))]
    if not db.one("SELECT to_regclass(%s)", [lookup]):
        db.progress.step(f"indexing the original values of {job_column.label}")
        results = zip(job_column.forward(job_column.from_kept), news, strict=True)
        with db.conn.transaction():
            db.execute(
                f"""CREATE TABLE {lookup} AS
                    SELECT {job_column.digest(news)} AS digest, key, at, {olds}
                    FROM (SELECT *, {", ".join(f"{value} AS {name}" for value, name in results)}
                          FROM {job_column.kept} OFFSET 0) kept""",
                f"CREATE INDEX {job_column.own('digest')} ON {lookup} (digest, key, at)",
                f"ANALYZE {lookup} (digest, key)",
                f"ALTER TABLE {lookup} REPLICA IDENTITY FULL",  # or a publication forbids DELETE
                *([_SUPERSEDED.format(lookup)] if job_column.key_is_unique else []),
                *workspace.protect(job_column, lookup),
            )
    arguments = [f"${number + 2}" for number in range(len(job_column.columns))]
    types = [
        column.type if job_column.is_pair else column.base_type for column in job_column.columns
    ]
    with db.conn.transaction():
        for name, type, old, present, back in zip(
            job_column.restoring_functions,
            types,
            job_column.from_kept,
            arguments,
            job_column.backward(arguments),
            strict=True,
        ):
            signature = f"{name}(bigint, {', '.join(types)})"
            body = _RESTORE.format(
                type=type,
                digest=job_column.digest(arguments),
                old=old,
                restored=job_column.restored("original.value", present),
                lookup=lookup,
                back=back,
            )
            db.execute(
                f"CREATE OR REPLACE FUNCTION {signature} RETURNS {type} LANGUAGE plpgsql STABLE"
                f" SET enable_seqscan = off AS {dollars(body)}",
                *workspace.protect_function(job_column, signature),
            )


# Releases up to 0.2.0 kept every value that a row had during the job. A NULL says nothing of what
# it came from, so it stands only for a row's last value.
_SUPERSEDED = """
DELETE FROM {0} early USING {0} later
WHERE early.digest = '' AND later.key = early.key AND later.at > early.at
"""
_RESTORE = """
DECLARE
    wanted constant bytea := {digest};
    original record;
BEGIN
    SELECT {old} AS value INTO original FROM {lookup}
    WHERE digest = wanted AND key = $1 ORDER BY at DESC LIMIT 1;
    IF NOT FOUND AND wanted <> '' THEN  -- the key may have changed
        SELECT {old} AS value INTO original FROM {lookup} WHERE digest = wanted LIMIT 1;
    END IF;
    IF FOUND THEN
        RETURN {restored};
    END IF;
    RETURN {back};
END
"""


def is_found(job_column: JobColumn, row: str) -> str:
    """The condition that undo has the row's original value."""
    values = job_column.values(row)
    return (
        f"EXISTS (SELECT FROM {job_column.in_workspace('lookup')} k"
        f" WHERE k.digest = {job_column.digest(values)}"
        f" AND ({job_column.present(values)} OR k.key = {job_column.key_hash(row)}))"
    )
