"""Rough figures for the disk space and the time that a job will take."""

import time
from collections.abc import Sequence

import psycopg

from si_transform.database.catalog import Table
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.inventory import Inventory

# Writing, indexing and verifying go at about this rate in benchmarks/migration.py. The conversion
# depends far more on the engine and the data, so it is timed on a sample.
_BYTES_A_SECOND = 40e6
_SAMPLE_ROWS = 1000
# The position of each live row, in the copy and in an index. Or the key of a kept value.
_BYTES_A_ROW = 32


def disk_bytes(inventory: Inventory, rows: int, value_bytes: int) -> int:
    """Each table is written once more, with its indexes. A rewrite also saves the old values."""
    stores = {store.oid: store for table in inventory.tables.values() for store in table.stores}
    size = sum(store.heap_bytes + store.index_bytes for store in stores.values())
    return size + _BYTES_A_ROW * rows + value_bytes


def seconds(db: JobConnection, table: Table, job_columns: Sequence[JobColumn]) -> float:
    size = sum(store.heap_bytes + store.index_bytes for store in table.stores)
    writing = size / _BYTES_A_SECOND
    if writing < 0.1 or not table.root.readable or job_columns[0].back:
        return writing
    sizes = " + ".join(f"sum(pg_column_size({v}))" for jc in job_columns for v in jc.converted())
    sample = f"(SELECT *, pg_column_size(t.*) AS si_size FROM {table.root.sql} t LIMIT %d) sample"
    query = f"SELECT sum(si_size), {sizes} FROM "
    try:
        with db.conn.transaction():
            db.rows(query + sample.replace("%d", "1"))  # the first call loads the model
            start = time.perf_counter()
            sampled = db.one(query + sample.replace("%d", str(_SAMPLE_ROWS)))
    except psycopg.DataError:  # the check of the rows reports it
        return writing
    return writing + (time.perf_counter() - start) * table.heap_bytes / float(sampled or size)


def in_words(seconds: float) -> str:
    if seconds < 1:
        return "under a second"
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:.0f} {unit}"
    return f"about {max(2, round(seconds))} seconds"
