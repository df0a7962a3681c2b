"""Searching the selected tables, and those that refer to them, for coordinates in other columns."""

from collections.abc import Collection, Iterator, Sequence

from si_transform.database import ledger
from si_transform.database.catalog import WORKING_NAME, Column, Table, read_tables
from si_transform.database.conversion import Conversion
from si_transform.database.coordinate_columns import NUMBER_TYPES
from si_transform.migrate.job.column import tables_of
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning import column_search
from si_transform.migrate.planning.blockers import Finding
from si_transform.migrate.planning.checks import history
from si_transform.migrate.planning.definitions.routines import Routines
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.other_columns import texts
from si_transform.migrate.planning.other_columns.numbers import NumberSearch
from si_transform.migrate.planning.other_columns.sampling import Sampler
from si_transform.migrate.planning.other_columns.usages import Usages, find_usages
from si_transform.migrate.planning.parsing.switch_file import read_switch_file


def coordinates(
    db: JobConnection, step: Conversion, inventory: Inventory | None, selected: Collection[int]
) -> Iterator[Finding]:
    db.progress.step("looking for coordinates in other columns")
    job_columns, script = (
        inventory.job_columns if inventory else [],
        read_switch_file(db.options.script()),
    )
    sampler = Sampler(db, step, job_columns)
    oids = {*selected, *sampler.referring_tables()} - column_search.excluded(db)
    found = db.retry("read the tables", oids, lambda: read_tables(db.conn, oids))
    tables = {
        oid: table
        for oid, table in found.items()
        if table.root.readable and all(member.kind != "f" for member in table.family)
    }
    for table in tables.values():
        sampler.add_converted_geometry(table.root)
    routines = inventory.routines if inventory else Routines.read(db, selected, script)
    usages = find_usages(db, step, routines, tables, tables_of(job_columns).values())
    jobs = ledger.jobs(db.conn)
    # A column is searched in the topmost table that has it, whose rows include its children's.
    skipped = {(m, c.name) for t in tables.values() for m in t.oids[1:] for c in t.root.columns}
    skipped |= {(oid, name) for jc in job_columns for oid in jc.table.oids for name in jc.names}
    for table in sorted(tables.values(), key=lambda table: table.root.label):
        root = table.root
        columns = [
            column
            for column in root.columns
            if (root.oid, column.name) not in skipped
            and not (column.generated or column.identity or WORKING_NAME.fullmatch(column.name))
            and not history.of(jobs, table, [column])  # converted by an earlier job
            and not script.updates(root.schema, root.name, column.name)
        ]
        if table.heap_bytes or root.oid in usages:
            yield from _in_table(
                sampler, table, columns, usages.get(root.oid, {}), root.oid in selected
            )


def _in_table(
    sampler: Sampler, table: Table, columns: Sequence[Column], usages: Usages, is_selected: bool
) -> Iterator[Finding]:
    counts = texts.count(sampler, table, list(filter(texts.is_searched, columns)))
    numeric = [
        column
        for column in columns
        if (
            counts[column.name].numbers
            if column.name in counts
            else column.base_type in NUMBER_TYPES
        )
    ]
    if numeric:
        yield from NumberSearch(sampler, table.root, numeric, usages).findings(is_selected)
    for column in (column for column in columns if column.name in counts):
        has_pairs = bool(counts[column.name].pairs)
        if has_pairs or column.name in usages:
            search = texts.TextSearch(sampler, table, column, has_pairs)
            if finding := search.finding(usages.get(column.name, [])):
                yield finding
