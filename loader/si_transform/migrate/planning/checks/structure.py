"""Objects and stored values that cannot follow a converted column."""

from collections.abc import Iterator

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.rewriting import attaches_exclusions

_QUERIES = queries_beside(__file__)


def check(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    for dependent in inventory.dependents:
        if dependent.kind is None:
            hint = "Drop it first, and make it again afterwards."
            yield blocker(dependent.name, "depends on a converted column, and cannot follow", hint)
    converted = [
        (oid, n) for jc in inventory.job_columns for oid in jc.table.oids for n in jc.names
    ]
    for row in db.ask(
        _QUERIES["entangled"],
        relations=[oid for oid, _ in converted],
        names=[name for _, name in converted],
    ):
        yield blocker(label(*row.names), row.message, row.hint)
    for dependent in inventory.regenerated:
        if dependent.inherited and dependent.head is not None:
            message = "has an expression of its own, which it would lose in a rewrite in place"
            hint = "Remove what keeps its table from being copied, or detach the table first."
            yield blocker(dependent.name, message, hint)
    yield from _partitioned_exclusions(db, inventory)


def _partitioned_exclusions(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    if attaches_exclusions(db.conn.info.server_version):
        return
    parents = {
        p for t in inventory.tables.values() for r in t.family if r.is_partition for p in r.parents
    }
    for dependent in inventory.dependents:
        if dependent.is_exclusion and dependent.drop and dependent.relation in parents:
            yield blocker(
                dependent.name,
                "this minor release of PostgreSQL cannot join the partitions' indexes to it again",
                "Update the server. Or drop it before the job, and add it with --switch-sql.",
                "the switch tries all the same, and is rolled back if it fails",
            )
