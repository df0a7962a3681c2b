"""`migrate run`, online and by a rewrite, against ALTER TABLE with ST_Transform."""

import statistics
from collections.abc import Iterator

from psycopg import sql

from benchmarks import cadastre
from benchmarks.harness import COMMAND, Bench, Result, measure, seconds
from si_transform.database.connection import Connection

ROWS = 1_000_000
_PEER = "ALTER TABLE parcels ALTER geom TYPE geometry(Polygon, 3794) USING ST_Transform(geom, 3794)"
_WAYS = {
    "--rewrite": (["--rewrite"], 1.0),
    "online": ([], 2.0),
    "online, 2 jobs": (["--jobs=2"], None),
}
# The kept values carry the moment at which each row was converted.
_TENTHS = """
SELECT extract(epoch FROM max(at) - min(at))::float8
FROM (SELECT at, ntile(10) OVER (ORDER BY at) AS tenth FROM {}) kept GROUP BY tenth ORDER BY tenth
"""


def _fresh_table(conn: Connection) -> None:
    for statement in (
        "DROP TABLE IF EXISTS parcels",
        "CREATE TABLE parcels AS TABLE source",
        "ALTER TABLE parcels ADD PRIMARY KEY (id)",
        "CREATE INDEX ON parcels USING gist (geom)",
        "VACUUM ANALYZE parcels",
        "CHECKPOINT",
    ):
        conn.execute(statement)


def _slowdown(conn: Connection) -> tuple[float, float]:
    """The seconds that a tenth of the rows took, late in the job and early in it."""
    ((kept,),) = conn.execute(
        "SELECT kept::text FROM si_transform.migration_column WHERE kept IS NOT NULL"
    )
    tenths = [time for (time,) in conn.execute(sql.SQL(_TENTHS).format(sql.SQL(kept)))]
    return statistics.median(tenths[-3:]), statistics.median(tenths[:3])


def run(bench: Bench) -> Iterator[Result]:
    with bench.database() as (conn, dsn):
        cadastre.create_table(conn, sql.Identifier("source"), "parcels", bench.rows(ROWS))
        _fresh_table(conn)
        peer = seconds(lambda: conn.execute(_PEER))
        for way, (flags, target) in _WAYS.items():
            _fresh_table(conn)
            job = ["--table=public.parcels", "--dsn", dsn]
            time, peak = measure([*COMMAND, "migrate", "run", *flags, *job])
            yield Result(f"migrate, {way}", "s", time, "ALTER TABLE", peer, target)
            if way == "online":
                yield Result("migrate, client memory", "MB", peak, target=200)
                late, early = _slowdown(conn)
                yield Result("migrate, last batches", "s", late, "first batches", early, 1.25)
            measure([*COMMAND, "migrate", "finish", *job])
