"""Work that the switch of an online job has to do while readers and writers wait."""

from collections.abc import Iterator

from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning import estimates
from si_transform.migrate.planning.blockers import Finding, blocker, warning
from si_transform.migrate.planning.inventory import Inventory

# A table of this size is rewritten in about a second.
SMALL_BYTES = 16 * 2**20


def check(db: JobConnection, inventory: Inventory, advise: bool) -> Iterator[Finding]:
    for oid, reason in inventory.rewritten.items():
        table = inventory.tables[oid]
        message = f"cannot be copied, because {reason}. The switch rewrites it in place"
        # A scheduled job that began with short locks must not turn to a long one by itself.
        query = r"SELECT true FROM pg_trigger WHERE tgrelid = ANY (%s::oid[]) AND tgname ~ %s"
        began = [table.oids, r"^si_transform_\d+_log$"]
        if table.heap_bytes > SMALL_BYTES and db.one(query, began):
            hint = "The job began on a copy. Take that change back, or use --rewrite."
            yield blocker(table.root.label, message, hint, "readers and writers wait for it")
        elif advise:
            time = estimates.in_words(estimates.seconds(db, table, inventory.job_columns_of[oid]))
            yield warning(table.root.label, f"{message}, and holds its locks for {time}")
    for d in inventory.dependents if advise else []:
        if (
            d.kind == "foreign key constraint"
            and d.head
            and d.validated
            and not d.is_validated_later
        ):
            hint = "It is on a partitioned table or on converted columns, and so cannot wait."
            yield warning(d.name, "is validated while the switch holds its locks", hint)
        elif d.populated and not db.options.refresh_after:
            hint = "With --refresh-after it is refreshed later, and cannot be read until then."
            yield warning(d.name, "is refreshed while the switch holds its locks", hint)
