"""All that the catalogs say about a job's columns. It is taken anew under the switch's locks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from si_transform.database.catalog import read_tables
from si_transform.errors import Error
from si_transform.migrate.job.column import JobColumn, tables_of
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning import dependents, rewriting
from si_transform.migrate.planning.blockers import blocker, of_kind, settle
from si_transform.migrate.planning.checks import (
    advice,
    applications,
    constraints,
    long_locks,
    privileges,
    replication,
    structure,
)
from si_transform.migrate.planning.definitions.review import Review
from si_transform.migrate.planning.dependents import Address
from si_transform.migrate.planning.other_columns.settings import Settings
from si_transform.migrate.planning.work import Work
from si_transform.views.following import Change, ConvertedViews


def take(
    db: JobConnection,
    job_columns: Sequence[JobColumn],
    rewritten: Mapping[int, str],
    trusted: Collection[str] = (),
    advise: bool = True,
) -> Work:
    """Without `advise` it spares the time for warnings, and for what blocks only a new job."""
    views = ConvertedViews(
        db.conn,
        [
            Change(jc.table.root.oid, name, jc.step, jc.labels[1], jc.assumed_srid)
            for jc in job_columns
            for name in jc.names
        ],
    )
    others = [*views.views, *views.indexes]
    seeds: dict[Address, JobColumn | None] = {
        address: job_column
        for job_column in job_columns
        for address in dependents.column_addresses(job_column.table, job_column.names)
    }
    found = dependents.find(db, seeds, others)
    tables = tables_of(job_columns)
    followers = {oid: list(rewriting.followers(t, job_columns, found)) for oid, t in tables.items()}
    if any(followers.values()):
        for oid, columns in followers.items():
            names = [column.name for column in columns]
            seeds |= dict.fromkeys(dependents.column_addresses(tables[oid], names))
        found = dependents.find(db, seeds, others)

    review = Review(db, job_columns, trusted)
    if db.options.rewrite:
        reasons = dict.fromkeys(tables, "--rewrite")
    else:
        reasons = rewriting.reasons_to_rewrite(db, job_columns, found, review.routines, rewritten)
    work = Work(
        list(job_columns),
        found,
        views,
        reasons,
        followers,
        trusted,
        review.routines,
        review.untouched,
    )
    unfollowed = (blocker("converted views", message) for message in views.blockers)
    findings = [
        *of_kind("privileges", privileges.check(db, work)),
        *of_kind("structure", [*structure.check(db, work), *unfollowed]),
        *of_kind("definitions", [*review.dependents(found), *review.functions(found)]),
        *of_kind("constraints", constraints.check(db, work) if advise else []),
        *of_kind("replication", replication.check(db, work)),
        *of_kind("long locks", [] if db.options.rewrite else long_locks.check(db, work)),
        *(advice.warnings(db, work) if advise else []),
        *(applications.check(db, work) if advise else []),
        *(Settings(db, work).findings() if advise else []),
    ]
    work.findings = settle(findings, db.options.accept)
    return work


def retake(db: JobConnection, work: Work) -> Work:
    tables = read_tables(db.conn, work.tables)
    fresh = []
    for job_column in work.job_columns:
        table = tables.get(job_column.table.root.oid)
        columns = tuple(filter(None, map(table.root.column, job_column.names))) if table else ()
        if not table or len(columns) < len(job_column.columns):
            raise Error(f"{job_column.label} was dropped or renamed", "Run the command again.")
        fresh.append(replace(job_column, table=table, columns=columns))
    return take(db, fresh, work.rewritten, work.trusted, advise=False)
