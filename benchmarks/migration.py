"""`migrate run`, online and by a rewrite, against ALTER TABLE with ST_Transform."""

from collections.abc import Callable, Iterator

from psycopg import sql

from benchmarks import cadastre
from benchmarks.harness import COMMAND, Bench, Result, measure, seconds
from benchmarks.switch import waits
from si_transform.database.connection import Connection, scalar
from si_transform.install.installer import install

ROWS = 1_000_000
TURNS = 2
_PEER = "ALTER TABLE parcels ALTER geom TYPE geometry(Polygon, 3794) USING ST_Transform(geom, 3794)"
# Each with its flags, and its target for the time.
_WAYS = {
    "online": ([], 0.7),
    "online, 2 jobs": (["--jobs=2"], None),
    "--rewrite": (["--rewrite"], 0.7),
}
_READ = "SELECT geom FROM parcels WHERE id = 7"
_WRITE = "UPDATE parcels SET geom = geom WHERE id = (SELECT (random() * {})::int)"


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


def _costs(conn: Connection, work: Callable[[], tuple[float, float]]) -> dict[str, float]:
    """Of converting a fresh table. `work` returns its seconds and its peak memory."""
    _fresh_table(conn)
    start = scalar(conn, "SELECT pg_current_wal_insert_lsn()::text")
    time, memory = work()
    wal = scalar(conn, "SELECT pg_current_wal_insert_lsn() - %s::pg_lsn", [start])
    size = scalar(conn, "SELECT pg_total_relation_size('parcels')")
    return {"time": time, "memory": memory, "WAL": float(wal) / 1e6, "size": size / 1e6}


def run(bench: Bench) -> Iterator[Result]:
    rows = bench.rows(ROWS)
    with bench.database() as (conn, dsn):

        def migrate(*arguments: str) -> tuple[float, float]:
            return measure(
                [*COMMAND, "migrate", *arguments, "--table=public.parcels", "--dsn", dsn]
            )

        def job(*flags: str) -> dict[str, float]:
            costs = _costs(conn, lambda: migrate("run", *flags))
            migrate("finish")
            conn.execute("TRUNCATE si_transform.migration, si_transform.migration_column")
            return costs

        cadastre.create_table(conn, sql.Identifier("source"), "parcels", rows)
        turns = [
            {"peer": _costs(conn, lambda: (seconds(lambda: conn.execute(_PEER)), 0))}
            | {way: job(*flags) for way, (flags, _) in _WAYS.items()}
            for _ in range(TURNS)
        ]
        _fresh_table(conn)
        with waits(dsn, _READ) as reads, waits(dsn, _WRITE.format(rows)) as writes:
            migrate("run")
        migrate("finish")
        install(conn, engine="sql")
        on_sql = job()

    def best(way: str, figure: str) -> float:
        return min(turn[way][figure] for turn in turns)

    peer = "ALTER TABLE"
    for way, (_, target) in _WAYS.items():
        yield Result(f"migrate, {way}", "s", best(way, "time"), peer, best("peer", "time"), target)
    yield Result("migrate, online, SQL engine", "s", on_sql["time"], peer, best("peer", "time"))
    for figure, target in (("WAL", 1.3), ("size", 1.1)):
        ours, theirs = best("online", figure), best("peer", figure)
        yield Result(f"migrate, online, {figure}", "MB", ours, peer, theirs, target)
    yield Result("migrate, client memory", "MB", best("online", "memory"), target=200)
    yield Result("migrate, longest wait", "s", max(reads + writes), target=1)
