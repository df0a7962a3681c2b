"""Reads the catalogs into a job's inventory, and runs the checks on it."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace

from si_transform.database import catalog
from si_transform.database.catalog import Member, read_tables
from si_transform.errors import Error
from si_transform.migrate.job.column import JobColumn, tables_of
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning import dependents, rasters, rewriting
from si_transform.migrate.planning.blockers import blocker, of_kind, settle
from si_transform.migrate.planning.checks import (
    advice,
    applications,
    constraints,
    lock_table,
    long_locks,
    privileges,
    replication,
    stored_oids,
    structure,
)
from si_transform.migrate.planning.definitions.review import Review
from si_transform.migrate.planning.dependents import PG_CLASS, Address, Dependent
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.other_columns.settings import Settings
from si_transform.migrate.planning.rewriting import Scans
from si_transform.views.migration import Change, ConvertedViews


def inspect(
    db: JobConnection,
    job_columns: Sequence[JobColumn],
    scans: Scans,
    trusted: Collection[str] = (),
    advise: bool = True,
) -> Inventory:
    """Without `advise` it spares the time for warnings, and for what blocks only a new job."""
    views = ConvertedViews(
        db.conn,
        [
            Change(jc.table.root.oid, name, jc.step, jc.labels[1], jc.assumed_srid)
            for jc in job_columns
            for name in jc.names
        ],
    )
    found, rewritten = _choose_methods(db, job_columns, [*views.views, *views.indexes], scans)
    review = Review(db, job_columns, trusted)
    adapted = set()
    for check, line in rasters.adapt_constraints(db, found, trusted):
        adapted.add(check.address)
        review.untouched.append(line)
    affected = [d for d in found if d.sources and d.address not in adapted]
    inventory = Inventory(
        list(job_columns),
        found,
        views,
        rewritten,
        not db.options.rewrite,
        scans,
        trusted,
        review.routines,
        review.untouched,
    )
    unfollowed = (blocker("converted views", message) for message in views.blockers)
    definitions = itertools.chain(review.dependents(affected), review.functions(affected))
    findings = [
        *of_kind("privileges", privileges.check(db, inventory)),
        *of_kind("structure", [*structure.check(db, inventory), *unfollowed]),
        *of_kind("definitions", definitions if job_columns[0].step.moves_positions else []),
        *of_kind("constraints", constraints.check(db, inventory) if advise else []),
        *of_kind("replication", replication.check(db, inventory)),
        *of_kind(
            "long locks", [] if db.options.rewrite else long_locks.check(db, inventory, advise)
        ),
        *of_kind("lock table", lock_table.check(db, inventory) if advise else []),
        *of_kind("stored OIDs", stored_oids.check(inventory)),
        *(advice.warnings(inventory) if advise else []),
        *(applications.check(db, inventory) if advise else []),
        *(Settings(db, inventory).findings() if advise else []),
    ]
    inventory.findings = settle(findings, db.options.accept)
    return inventory


def _choose_methods(
    db: JobConnection, job_columns: Sequence[JobColumn], ignored: list[int], scans: Scans
) -> tuple[list[Dependent], dict[int, str]]:
    """The dependent objects, and the tables that are rewritten in place, with the reasons."""
    tables = tables_of(job_columns)
    seeds: dict[Address, JobColumn | None] = {
        address: job_column
        for job_column in job_columns
        for address in dependents.column_addresses(job_column.table, job_column.names)
    }
    for job_column in job_columns:
        for layer in job_column.followers:
            number = catalog.columns(db.conn, layer.relation)[layer.name].number
            seeds[PG_CLASS, layer.relation, number] = job_column
    rewritten: dict[int, str] = {}
    if db.options.rewrite:
        # Only a copy keeps a generated column in its place, so those tables are copied even then.
        found = dependents.find(db, seeds, ignored)
        generated = {d.relation: "" for d in found if d.kind == "generated column" and d.relation}
        copied = rewriting.whole_families(tables, generated)
        rewritten = {oid: "--rewrite is given" for oid in tables if oid not in copied}
        if not copied:
            return found, rewritten

    def members() -> dict[int, Member]:
        return {m.oid: m for oid in tables if oid not in rewritten for m in tables[oid].family}

    found = dependents.find(db, seeds, ignored, members())
    reasons = [
        *rewriting.obstacles(db, list(members()), found, scans),
        *privileges.obstacles_to_copies(db, list(members().values()), found),
    ]
    if reasons:
        rewritten = rewriting.whole_families(tables, dict(reversed(reasons))) | rewritten
        found = dependents.find(db, seeds, ignored, members())
    return found, rewritten


def inspect_again(db: JobConnection, inventory: Inventory) -> Inventory:
    tables = read_tables(db.conn, inventory.tables)
    fresh = []
    for job_column in inventory.job_columns:
        table = tables.get(job_column.table.root.oid)
        columns = tuple(filter(None, map(table.root.column, job_column.names))) if table else ()
        if not table or len(columns) < len(job_column.columns):
            raise Error(f"{job_column.label} was dropped or renamed", "Run the command again.")
        fresh.append(replace(job_column, table=table, columns=columns))
    return inspect(db, fresh, inventory.scans, inventory.trusted, advise=False)
