"""What does not block a job, but may surprise its users."""

from collections.abc import Iterator

from si_transform.migrate.planning.blockers import Finding, of_kind, warning
from si_transform.migrate.planning.inventory import Inventory


def warnings(inventory: Inventory) -> Iterator[Finding]:
    yield from of_kind("unguarded columns", _unguarded(inventory))
    yield from of_kind("column order", _column_order(inventory))


def _unguarded(inventory: Inventory) -> Iterator[Finding]:
    """Columns that would take an old application's coordinates without complaint."""
    for job_column in inventory.job_columns:
        column = job_column.columns[0]
        declared = "," in job_column.new_types[0] or column.checked_srid or job_column.placement
        if (
            job_column.is_pair
            or not job_column.step.changes_srid
            or not (declared or job_column.back)
        ):
            message = "after the switch, nothing stops a write in the old system"
            yield warning(
                job_column.label, message, "Stop or update the applications that write it."
            )


def _column_order(inventory: Inventory) -> Iterator[Finding]:
    members = {member.oid: member for table in inventory.tables.values() for member in table.family}
    moved = {d.address[1:] for d in inventory.regenerated}
    for d in inventory.regenerated:
        _, oid, number = d.address
        columns = members[oid].columns if oid in members else ()
        if any(c.number > number and (oid, c.number) not in moved for c in columns):
            hint = "The table cannot be copied, and PostgreSQL cannot change this column in place."
            yield warning(d.name, "this generated column moves to the end of its table", hint)
