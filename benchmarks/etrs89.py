"""The functions of ETRS89 and si_helmert against ST_Transform, on every engine."""

from collections.abc import Iterator

from psycopg import sql

from benchmarks import cadastre
from benchmarks.functions import ENGINES, query
from benchmarks.harness import Bench, Result, best_of
from si_transform.install.installer import install

ROWS = {"points": 50_000, "parcels": 4_000, "roads": 60}
# PostGIS knows no realisations. Its Helmert step has the same stages: grid, XYZ, shift, and back.
CALLS = {
    "si_etrs89": (
        "si_etrs89(ST_SetSRID(geom, 3794), 'D96S/TM+h', 'D96-17/TM+h')",
        "ST_Transform(geom, 3794)",
    ),
    "si_d48_to_etrs89": ("si_d48_to_etrs89(geom)", "ST_Transform(geom, 4258)"),
    "si_helmert": ("si_helmert(geom, 'EPSG:8689')", "ST_Transform(geom, 3794)"),
}


def run(bench: Bench) -> Iterator[Result]:
    with bench.database() as (conn, _):
        conn.execute("SET max_parallel_workers_per_gather = 0")
        for kind, count in ROWS.items():
            cadastre.create_table(conn, sql.Identifier(kind), kind, bench.rows(count))
        for engine, title in ENGINES.items():
            install(conn, engine=engine)
            for name, calls in CALLS.items():
                for kind, count in ROWS.items():
                    times = best_of(3, *(query(conn, call, kind) for call in calls))
                    ours, peer = (1e6 * time / bench.rows(count) for time in times)
                    aimed = kind == "parcels" or (name, kind) == ("si_d48_to_etrs89", "points")
                    target = 1 / 2 if aimed and engine == "c" else None
                    yield Result(
                        f"{name}, {kind}, {title}", "µs/row", ours, "ST_Transform", peer, target
                    )
