"""`migrate plan`: what a run would do, and what would stop it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from si_transform.database.conversion import Conversion, resolve_conversion
from si_transform.errors import Error
from si_transform.migrate import (
    backfill,
    clones,
    inventory,
    kept,
    ledger,
    method,
    prepare,
    switch,
    targets,
)
from si_transform.migrate.findings import Finding, blocker, settle
from si_transform.migrate.inventory import Work
from si_transform.migrate.ledger import Job
from si_transform.migrate.options import Options
from si_transform.migrate.session import Progress, Session
from si_transform.migrate.subject import Subject
from si_transform.migrate.survey import Example, Survey, survey
from si_transform.migrate.targets import Skipped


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


@dataclass(frozen=True)
class PlannedDependent:
    kind: str
    name: str
    action: str


@dataclass(frozen=True)
class Plan:
    """`job` is the one that a run would go on with."""

    conversion: str
    job: int | None
    columns: list[PlannedColumn]
    skipped: list[Skipped]
    dependents: list[PlannedDependent]
    disk_bytes: int
    findings: list[Finding]
    blocked: bool
    statements: list[str] | None


@dataclass
class Draft:
    """`new` are the subjects that the ledger does not have yet."""

    number: int
    job: Job | None
    conversion: Conversion
    new: list[Subject]
    work: Work | None
    surveys: dict[int, Survey]
    skipped: list[Skipped]
    findings: list[Finding]


def plan(
    dsn: str | None, options: Options, progress: Progress | None = None, sql: bool = False
) -> Plan:
    with Session(dsn, options, progress) as session:
        session.execute("SET default_transaction_read_only = on")
        made = draft(session, targets.select(session), for_run=False)
        work = made.work
        return Plan(
            made.conversion.describe(),
            made.job.id if made.job else None,
            [_column(work, s, made.surveys.get(s.id)) for s in work.subjects] if work else [],
            made.skipped,
            list(_dependents(work)) if work else [],
            _disk_bytes(work, made.surveys) if work else 0,
            made.findings,
            any(finding.level == "blocker" for finding in made.findings),
            (list(_statements(session, made, work)) if work else []) if sql else None,
        )


def jobs_on(session: Session, selection: dict[int, bool]) -> list[Job]:
    return [
        job
        for job in ledger.jobs(session.conn)
        if any(entry.relation in selection for entry in job.entries)
    ]


def draft(session: Session, selection: dict[int, bool], for_run: bool) -> Draft:
    """For a run, the job and its new columns get their numbers; for a plan, the likely ones."""
    job = _in_progress(jobs_on(session, selection))
    if job and for_run:
        ledger.require_own(session, job.id)
        session.claim(entry.relation for entry in job.entries)
    conversion = _conversion(session, job)
    old = targets.resumed(session, job) if job else targets.Found()
    found = targets.Search(session, conversion, ledger.jobs(session.conn)).run(selection, job)
    findings = old.findings + found.findings

    number, new = job.id if job else 0, []
    if found.subjects:
        number = number or ledger.next_number(session, "migration", for_run)
        for place, subject in enumerate(found.subjects):
            entry = ledger.next_number(session, "migration_column", for_run)
            new.append(replace(subject, id=entry + (0 if for_run else place)))
        new = list(kept.place(session, number, new, old.subjects))
    work, surveys = None, {}
    if subjects := old.subjects + new:
        if for_run:
            session.claim(oid for subject in subjects for oid in subject.table.oids)
        work = take_stock(session, subjects)
        surveys = {s.id: survey(session, s) for s in subjects if s.table.root.readable}
        findings += work.findings + [f for each in surveys.values() for f in each.findings]
    following = {dependent.name for dependent in work.dependents} if work else set()
    for name in set(found.generated) - following:
        message, hint = "is generated from columns that are not converted", "Name them with --xy."
        findings.append(blocker(name, message, hint, "it stays as it is"))
    findings = settle(findings, session.options.accept)
    return Draft(number, job, conversion, new, work, surveys, old.skipped + found.skipped, findings)


def take_stock(session: Session, subjects: Sequence[Subject], trusted: Sequence[str] = ()) -> Work:
    def read() -> Work:
        known = (
            {} if session.options.rewrite else method.rows_that_refuse_updates(session, subjects)
        )
        return inventory.take(session, subjects, known, trusted)

    return session.retry("read the tables", [o for s in subjects for o in s.table.oids], read)


def _in_progress(jobs: Sequence[Job]) -> Job | None:
    for job in jobs:
        if job.state == "undoing":
            raise Error(
                f"job {job.id} is being undone",
                f"Complete that with: si-transform migrate undo --job {job.id}",
            )
    started = [job for job in jobs if job.state == "converting"]
    if len(started) > 1:
        raise Error(
            f"these tables are in the jobs {' and '.join(str(job.id) for job in started)}",
            "Go on with one at a time, by naming its tables.",
        )
    return started[0] if started else None


def _conversion(session: Session, job: Job | None) -> Conversion:
    """A job keeps the model and the options that it began with."""
    options = session.options
    given = {
        name: value
        for name in ("source", "target", "model", "from_model", "outside", "decimals", "densify")
        if (value := getattr(options, name)) is not None
    }
    if job is None:
        return resolve_conversion(session.conn, **given)
    assumed = {entry.assumed_srid for entry in job.entries} - {None}
    same = resolve_conversion(session.conn, **job.conversion.to_json() | given) == job.conversion
    if not same or (assumed and options.assume_srid not in (None, *assumed)):
        raise Error(
            f"job {job.id} on these tables began with other options: {job.conversion.describe()}",
            f"Go on with those, or abandon it with: si-transform migrate undo --job {job.id}",
        )
    return job.conversion


def _column(work: Work, subject: Subject, found: Survey | None) -> PlannedColumn:
    rows = found or Survey()
    return PlannedColumn(
        subject.label,
        subject.columns[0].type,
        subject.new_types[0],
        subject.srid,
        "online" if subject in work.online else "rewrite",
        found.rows if found else None,
        rows.outside,
        rows.suspicious,
        rows.examples,
    )


def _dependents(work: Work) -> Iterator[PlannedDependent]:
    ahead = {clone.original.address for clone in clones.needed(work) if clone.original}
    for dependent in work.dependents:
        if dependent.kind and (dependent.head is not None):
            action = "prepared before the switch" if dependent.address in ahead else "made again"
            action += ", with the new SRID" if dependent.adapted else ""
            yield PlannedDependent(dependent.kind, dependent.name, action)
    for name in work.views.views.values():
        yield PlannedDependent("converted view", name, "brought up to date")


def _disk_bytes(work: Work, surveys: dict[int, Survey]) -> int:
    """Every row is written once more, with its index entries, and the old values are kept.
    Online, a row also holds the new value beside the old."""
    stores = {r.oid: r for table in work.tables.values() for r in table.stores}
    total = sum(store.heap_bytes + store.index_bytes for store in stores.values())
    for subject in work.subjects:
        found = surveys.get(subject.id, Survey())
        total += found.bytes + 48 * found.rows
        if subject in work.online:
            total += found.bytes + sum(store.index_bytes for store in subject.table.stores)
    return total


def opening(made: Draft) -> list[str]:
    """The statements that make the tables for the kept values."""
    assert made.work
    done = [subject for subject in made.work.subjects if subject not in made.new]
    return [
        statement
        for place, subject in enumerate(made.new)
        for statement in kept.create(subject, done + made.new[:place])
    ]


def _statements(session: Session, made: Draft, work: Work) -> Iterator[str]:
    yield "-- For reading: a run also takes locks, verifies, and writes the ledger."
    yield from opening(made)
    if work.online:
        yield "-- Prepare"
        for subject in work.online:
            yield from prepare.function(subject)
            yield from prepare.on_tables(session, subject)
        yield "-- Convert, a stretch of rows at a time, without users' triggers"
        for subject in work.online:
            for store in subject.table.stores:
                yield backfill.statement(subject, store, "ctid BETWEEN $1 AND $2")
        yield "-- Build indexes and constraints"
        for clone in clones.missing(session, work):
            yield from clone.create() + ([] if clone.index else [clone.validate()])
    yield "-- Switch"
    yield "BEGIN"
    yield from switch.statements(session, work)
    yield from switch.last_statements(session, work, session.options.script())
    yield "COMMIT"
