"""`migrate plan`: what a run would do, and what would stop it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from si_transform.database.quoting import ident
from si_transform.migrate.job import workspace
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.options import Options
from si_transform.migrate.job.progress import Progress
from si_transform.migrate.phases import backfill, change_log, indexes, prepare
from si_transform.migrate.phases.switch import rehearsal, transaction
from si_transform.migrate.phases.table_copy import copies_for
from si_transform.migrate.planning import column_search, config_files, estimates
from si_transform.migrate.planning.blockers import Finding, of_kind, settle
from si_transform.migrate.planning.checks.rows import Example, RowCounts
from si_transform.migrate.planning.clients import Client, clients
from si_transform.migrate.planning.column_search import Skipped
from si_transform.migrate.planning.draft import Draft, draft, opening
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.remaining import Remaining, keys_of, remaining


@dataclass(frozen=True)
class PlannedColumn:
    """`rows` is None if the role may not read them."""

    column: str
    type: str
    new_type: str
    srid: int
    method: str
    rows: int | None
    outside: int
    suspicious: int
    examples: list[Example]
    table: str


@dataclass(frozen=True)
class PlannedDependent:
    kind: str
    name: str
    action: str


@dataclass(frozen=True)
class Plan:
    """`job` is the one that a run would go on with. `files` were written by --write-config.
    `disk_bytes` and `seconds` are estimates."""

    conversion: str
    job: int | None
    columns: list[PlannedColumn]
    skipped: list[Skipped]
    dependents: list[PlannedDependent]
    disk_bytes: int
    findings: list[Finding]
    blocked: bool
    statements: list[str] | None
    notes: list[str]
    files: list[Path]
    seconds: float
    remaining: Remaining | None
    clients: list[Client]
    can_draft: bool


def plan(
    dsn: str | None,
    options: Options,
    progress: Progress | None = None,
    sql: bool = False,
    write_config: Path | None = None,
    rehearse: bool = False,
) -> Plan:
    if write_config:
        config_files.require_room(write_config)
    with JobConnection(dsn, options, progress) as db:
        db.execute("SET default_transaction_read_only = on")
        drafted = draft(db, column_search.select(db), for_run=False)
        inventory = drafted.inventory
        is_blocked = any(finding.level == "blocker" for finding in drafted.findings)
        if (
            rehearse
            and inventory
            and any(map(workspace.has_working_columns, inventory.job_columns))
        ):
            db.progress.warn("an earlier release began this job, so only a run can rehearse it")
        elif rehearse and inventory and not is_blocked:
            db.execute("SET default_transaction_read_only = off")
            found = of_kind("rehearsal", rehearsal.rehearse(db, inventory, opening(drafted)))
            drafted.findings = settle(drafted.findings + found, options.accept)
        elif rehearse and inventory:
            db.progress.warn("the switch is not rehearsed while something else blocks it")
        return Plan(
            drafted.conversion.describe(),
            drafted.job.id if drafted.job else None,
            [_column(inventory, jc, drafted.row_counts.get(jc.id)) for jc in inventory.job_columns]
            if inventory
            else [],
            drafted.skipped,
            list(_dependents(inventory)) if inventory else [],
            _disk_bytes(inventory, drafted.row_counts) if inventory else 0,
            drafted.findings,
            any(finding.level == "blocker" for finding in drafted.findings),
            (list(_statements(db, drafted, inventory)) if inventory else []) if sql else None,
            list(_notes(inventory)) if inventory else [],
            _write_config(db, drafted, write_config) if write_config else [],
            _seconds(db, inventory) if inventory else 0,
            remaining(
                db.conn,
                drafted.conversion.source,
                keys_of(inventory.job_columns if inventory else []),
            )
            if drafted.conversion.changes_srid
            else None,
            clients(db.conn),
            config_files.is_worth_writing(drafted.findings, options),
        )


def _write_config(db: JobConnection, drafted: Draft, folder: Path) -> list[Path]:
    """A table or a pair that joins the job brings its own findings, so it is drafted again."""
    cured: list[Finding] = []
    while (options := config_files.with_remedies(db.options, drafted.findings)) != db.options:
        cured += drafted.findings
        db.options = options
        drafted = draft(db, column_search.select(db), for_run=False)
    on_path = db.postgis in (name.strip(' "') for name in db.user_path.split(","))
    path = None if on_path else ", ".join(filter(None, (db.user_path, ident(db.postgis))))
    return config_files.write(folder, options, cured, drafted.findings, path)


def _notes(inventory: Inventory) -> Iterator[str]:
    """What no query can find, since it happens in the applications."""
    if any(jc.new_types != [column.type for column in jc.columns] for jc in inventory.job_columns):
        yield (
            "After the switch, a prepared statement that returns a converted geometry fails with "
            '"cached plan must not change result type". Have applications reconnect.'
        )


def _column(inventory: Inventory, job_column: JobColumn, found: RowCounts | None) -> PlannedColumn:
    rows = found or RowCounts()
    return PlannedColumn(
        job_column.label,
        job_column.columns[0].type,
        job_column.new_types[0],
        job_column.srid,
        "online" if job_column in inventory.online else "rewrite",
        found.rows if found else None,
        rows.outside,
        rows.suspicious,
        rows.examples,
        job_column.table.root.label,
    )


def _dependents(inventory: Inventory) -> Iterator[PlannedDependent]:
    """Of the parts of a copied table, only those on converted columns are worth listing."""
    for d in inventory.dependents:
        if d.kind and d.head is not None and (d.sources or d.relation not in inventory.copied):
            is_ahead = inventory.is_online and inventory.is_part_of_copy(d)
            action = "prepared before the switch" if is_ahead else "made again"
            yield PlannedDependent(d.kind, d.name, action + ", with the new SRID" * d.adapted)
    for name in inventory.views.views.values():
        yield PlannedDependent("converted view", name, "brought up to date")


def _disk_bytes(inventory: Inventory, row_counts: dict[int, RowCounts]) -> int:
    found = [(jc, row_counts.get(jc.id, RowCounts())) for jc in inventory.job_columns]
    saved = sum(each.bytes for jc, each in found if jc.table.root.oid in inventory.rewritten)
    return estimates.disk_bytes(inventory, sum(each.rows for _, each in found), saved)


def _seconds(db: JobConnection, inventory: Inventory) -> float:
    tables = inventory.tables.items()
    return round(
        sum(estimates.seconds(db, t, inventory.job_columns_of[oid]) for oid, t in tables), 1
    )


def _statements(db: JobConnection, drafted: Draft, inventory: Inventory) -> Iterator[str]:
    yield "-- For reading: a run also takes locks, verifies, and writes the ledger."
    yield from opening(drafted)
    copies = copies_for(db, inventory)
    if inventory.online:
        stores = [copy for copy in copies if copy.has_rows]
        yield "-- Create the copies, and log the changes"
        yield from (statement for copy in copies for statement in prepare.statements(copy))
        yield from (statement for copy in stores for statement in prepare.trigger(copy))
        yield "-- Copy and convert the rows, in batches"
        yield from (backfill.statement(copy, "$1", "$2", "$3") for copy in stores)
        yield from (statement for copy in stores for statement in indexes.position_index(copy))
        yield "-- Replay the changes: now, after the next step, and in the switch"
        yield from map(change_log.statement, stores)
        yield "-- Build the indexes and keys"
        yield from (statement for index in indexes.wanted(copies) for statement in index.create())
    yield "-- Switch"
    yield "BEGIN"
    yield from transaction.shown(db, inventory, copies)
    yield "COMMIT"
