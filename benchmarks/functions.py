"""si_gk2tm and si_tm2gk against ST_Transform, on both engines."""

from collections.abc import Callable, Iterator

from psycopg import sql

from benchmarks import cadastre
from benchmarks.harness import Bench, Result, best_of, seconds
from si_transform.database.connection import Connection, connect
from si_transform.database.install import install

ROWS = {"points": 500_000, "parcels": 100_000, "cadastre": 100_000, "roads": 500}
TARGETS = {
    ("PL/Python", "points"): 1 / 0.6,
    ("PL/Python", "parcels"): 1 / 2,
    ("PL/Python", "roads"): 1 / 4,
    ("SQL", "parcels"): 1.0,
}


def query(conn: Connection, expression: str, table: str) -> Callable[[], object]:
    statement = sql.SQL("SELECT count({}) FROM {}").format(
        sql.SQL(expression), sql.Identifier(table)
    )
    return lambda: conn.execute(statement, prepare=False)


def first_call(dsn: str, table: str) -> float:
    with connect(dsn) as conn:
        statement = sql.SQL("SELECT si_gk2tm(geom) FROM {} LIMIT 1").format(sql.Identifier(table))
        return seconds(lambda: conn.execute(statement))


def run(bench: Bench) -> Iterator[Result]:
    with bench.database() as (conn, dsn):
        conn.execute("SET max_parallel_workers_per_gather = 0")
        for kind, count in ROWS.items():
            cadastre.create_table(conn, sql.Identifier(kind), kind, bench.rows(count))
        for engine in ("PL/Python", "SQL"):
            install(conn, plpython=engine == "PL/Python")
            for kind, count in ROWS.items():
                calls = ("si_gk2tm(geom)", "ST_Transform(geom, 3794)")
                times = best_of(3, *(query(conn, call, kind) for call in calls))
                ours, peer = (1e6 * time / bench.rows(count) for time in times)
                target = TARGETS.get((engine, kind))
                yield Result(f"{kind}, {engine}", "µs/row", ours, "ST_Transform", peer, target)
            for kind in ("points", "parcels", "roads"):
                time = min(first_call(dsn, kind) for _ in range(5))
                yield Result(f"first call, {kind}, {engine}", "ms", 1e3 * time, target=100)
