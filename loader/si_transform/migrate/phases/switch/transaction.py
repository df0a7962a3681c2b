"""The switch's transaction. Its thinking is done before the locks; under them it only checks that
the catalogs have not changed since."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.progress import Changed
from si_transform.migrate.phases import copies, verify
from si_transform.migrate.phases.switch import comparison, statements
from si_transform.migrate.phases.switch.execution import execute
from si_transform.migrate.phases.switch.script import Script
from si_transform.migrate.planning.blockers import refuse_blockers
from si_transform.migrate.planning.dependents import VIEWS
from si_transform.migrate.planning.inventory import retake
from si_transform.migrate.planning.work import Work

Results = dict[int, verify.Verified]

_QUERIES = queries_beside(__file__)
# After so many tries that others' DDL has spoilt, the thinking is done under the locks.
_TRIES = 3


@dataclass(frozen=True)
class _Ready:
    """`catalogs` stands for the state of the catalogs from which the rest was made."""

    catalogs: str
    work: Work
    statements: list[str]
    definitions: comparison.Definitions


class _Stale(Exception):
    pass


def switch(
    db: JobConnection,
    planned: Work,
    begin: Callable[[], None],
    record: Callable[[Work, Results], None],
    postpone: Callable[[list[str]], None],
) -> Results:
    """The three functions write the ledger; `postpone` gets the relations that are still to be
    refreshed or analysed. Returns the verification of the tables that were rewritten."""
    script = Script(db.options.script())

    def attempt(ready: _Ready, is_last: bool) -> Results:
        begin()
        lock(db, ready.work)
        if _catalogs(db, ready.work) != ready.catalogs:
            if not is_last:
                raise _Stale
            ready = _think(db, ready.work)
        work = ready.work
        checks = [verify.Rewrite(db, jc) for jc in work.job_columns if jc not in work.online]
        work.views.detach(db.conn)
        execute(db, ready.statements)
        work.views.attach(db.conn)
        _name_index_columns(db, work)
        comparison.refuse(comparison.differences(db, work, ready.definitions))
        results = {check.job_column.id: check.finish() for check in checks}
        record(work, results)
        # Policies apply to the owner of a materialized view as they did at its last refresh.
        db.execute("SET LOCAL row_security = on")
        filled = to_refresh(db, work, script.run(db))
        if not db.options.refresh_after:
            execute(db, [f"REFRESH MATERIALIZED VIEW {name}" for name in filled])
        postpone(_to_analyse(db, work, filled))
        return results

    db.progress.step("rewriting" if db.options.rewrite else "switching")
    tries = 0
    while True:
        tries += 1
        ready = db.retry("switch", planned.oids, partial(_think, db, planned))
        try:
            return db.retry("switch", planned.oids, partial(attempt, ready, tries == _TRIES))
        except _Stale:
            planned = ready.work


def _think(db: JobConnection, planned: Work) -> _Ready:
    catalogs = _catalogs(db, planned)
    work = retake(db, planned)
    if comparison.scope(work) != comparison.scope(planned):
        return _think(db, work)
    refuse_blockers(work.findings)
    if lacking := copies.missing(db, work):
        raise Changed(f"{lacking[0].purpose} is new")
    return _Ready(catalogs, work, statements.for_real(db, work), comparison.read(db, work))


def _catalogs(db: JobConnection, work: Work) -> str:
    objects = [*work.oids, *(d.address[1] for d in work.dependents)]
    objects += [d.relation for d in work.dependents if d.relation]
    return str(db.one(_QUERIES["catalogs"], {"objects": objects}))


def lock(db: JobConnection, work: Work) -> None:
    """Views from the top down, as readers take them, and then the tables."""
    views = [d.address[1] for d in reversed(work.dependents) if d.kind in VIEWS]
    locks = db.ask(_QUERIES["view_locks"], views=views + list(work.views.views))
    tables = [relation.sql for table in work.tables.values() for relation in table.family]
    db.lock(tables, "ACCESS EXCLUSIVE", [statement for (statement,) in locks])


def to_refresh(db: JobConnection, work: Work, emptied: list[str]) -> list[str]:
    """The materialized views that had rows, and that the switch's script has not dropped."""
    names = emptied + [ident(*d.names) for d in work.dependents if d.populated]
    return [name for (name,) in db.ask(_QUERIES["materialized"], names=list(dict.fromkeys(names)))]


def _to_analyse(db: JobConnection, work: Work, filled: list[str]) -> list[str]:
    tables = (t.family[:1] if t.root.kind == "p" else t.family for t in work.tables.values())
    return [relation.sql for family in tables for relation in family] + filled


def _name_index_columns(db: JobConnection, work: Work) -> None:
    """An index keeps the name that a column had when it was built."""
    names = {
        old: new for jc in work.online for old, new in zip(jc.shadows, jc.values(), strict=True)
    }
    found = db.ask(_QUERIES["index_columns"], relations=work.oids, names=list(names))
    execute(db, [f"ALTER TABLE {index} RENAME {old} TO {names[old]}" for index, old in found])


def shown(db: JobConnection, work: Work) -> list[str]:
    """The statements, for reading."""
    steps = statements.for_real(db, work) + [s.text for s in Script(db.options.script()).statements]
    filled = (d for d in work.dependents if d.populated and not db.options.refresh_after)
    return steps + [f"REFRESH MATERIALIZED VIEW {ident(*d.names)}" for d in filled]
