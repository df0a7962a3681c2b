"""Stored OIDs that would no longer lead to their table or view after the switch."""

from collections.abc import Iterator

from si_transform.migrate.planning.blockers import Finding, blocker, warning
from si_transform.migrate.planning.inventory import Inventory

_REMEDIES = {
    "periods": "Run periods.drop_system_versioning(TABLE) before the job, and "
    "periods.add_system_versioning(TABLE) after it. The history table stays, and is converted too.",
}


def check(inventory: Inventory) -> Iterator[Finding]:
    """A table whose stored OID must follow is rewritten instead, unless that was accepted."""
    renumbered = {oid: f"the table {member.label}" for oid, member in inventory.copied.items()}
    views = {d.address[1]: f"the {d.kind} {d.name}" for d in inventory.dependents if d.is_new_view}
    for oid, what in (renumbered | views).items():
        for stored in inventory.scans.stored_oids.get(oid, []):
            message = f"holds the OID of {what}, which gets a new OID in the switch"
            if stored.extension and oid in views:
                general = f"Take it out of the care of the extension {stored.extension} first."
                hint = _REMEDIES.get(stored.extension, general)
                yield blocker(stored.column, message, hint, "it keeps the old OID")
            else:
                hint = "If that value is still in use, update it with --switch-sql."
                yield warning(stored.column, message, hint)
