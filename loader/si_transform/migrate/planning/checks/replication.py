"""What a job would do to subscribers and standbys."""

from collections.abc import Iterator
from typing import Any

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker, warning
from si_transform.migrate.planning.inventory import Inventory

_QUERIES = queries_beside(__file__)


def standbys(db: JobConnection) -> list[Any]:
    return db.ask(_QUERIES["standbys"])


def check(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    yield from _own_tables(db, inventory)
    yield from _subscribers(db, inventory)
    yield from _standbys(db, inventory)


def _standbys(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    """Those that the switch cannot wait for."""
    for standby in standbys(db) if inventory.online else []:
        if not standby.horizon:
            why = "has hot_standby_feedback off" if standby.connected else "is not connected"
            yield warning(
                standby.name,
                f"this standby {why}, so the switch cannot wait for its transactions",
                "A REPEATABLE READ transaction there that began before the rows were copied "
                "can find rows missing afterwards. End such transactions before the switch.",
            )


def _own_tables(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    """The ledger and the job's own tables must not reach a subscriber, which lacks them."""
    schemas = dict.fromkeys(["si_transform", *(jc.workspace for jc in inventory.job_columns)])
    found = db.ask(_QUERIES["publishing"], schemas=list(schemas))
    return (blocker(label(row.publication), row.problem, row.remedy) for row in found)


def _subscribers(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    oids = [oid for table in inventory.tables.values() for oid in table.oids]
    hint = (
        "A subscriber cannot follow. Take the table out of the publication; after the job, give "
        "the subscriber's table the new type, and put it back to be copied anew."
    )
    for name, slots in db.ask(_QUERIES["publications"], relations=oids):
        if slots:
            message = "publishes a converted table, and this database has logical replication slots"
            yield blocker(label(name), message, hint, "the job goes on, and subscribers will stop")
        else:
            yield warning(label(name), "publishes a converted table", hint)
    subscribed = "SELECT true FROM pg_subscription_rel WHERE srrelid = ANY (%s::oid[]) LIMIT 1"
    for table in inventory.tables.values():
        if db.one(subscribed, [table.oids]):
            message = "is filled by a subscription, which would go on sending the old system"
            yield blocker(table.root.label, message, None, "it is converted all the same")
