"""si_height against ST_Transform on 3D data, on every engine."""

from collections.abc import Iterator

import numpy as np
from psycopg import sql

from benchmarks import cadastre
from benchmarks.functions import ENGINES, query
from benchmarks.harness import Bench, Result, best_of
from si_transform.database import model_store
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.geodesy.heights import GRID_NAMES
from si_transform.install.installer import install

ROWS = {"points": 50_000, "parcels": 20_000, "roads": 100}
# The other engines are slower by about this factor, and get that many times fewer rows.
FEWER = 20
# The time depends on the size of the grids, and not on their values.
OFFICIAL_SHAPE = (241, 321)
CALLS = {
    "one grid": "si_height(geom, 'SVS2000', 'SVS2010')",
    "both grids": "si_height(geom, 'SVS2000', 'ellipsoidal')",
}
# The peer of the other benchmarks, in the direction that starts from D96/TM.
PEER = "ST_Transform(geom, 3912)"


def run(bench: Bench) -> Iterator[Result]:
    with bench.database() as (conn, _):
        conn.execute("SET max_parallel_workers_per_gather = 0")
        for seed, name in enumerate(GRID_NAMES):
            values = np.random.default_rng(seed).uniform(-1, 1, OFFICIAL_SHAPE)
            model_store.load_grid(conn, HeightGrid(name, values), "benchmark")
        for kind, count in ROWS.items():
            cadastre.create_table(conn, sql.Identifier("flat"), kind, bench.rows(count))
            statements = sql.SQL(
                """CREATE TABLE {all} AS
                   SELECT id, ST_Force3DZ(si_gk2tm(geom), 300) AS geom FROM flat;
                   CREATE TABLE {few} AS SELECT * FROM {all} WHERE id % {fewer} = 0;
                   DROP TABLE flat"""
            ).format(all=sql.Identifier(kind), few=sql.Identifier(f"few_{kind}"), fewer=FEWER)
            conn.execute(statements)
        conn.execute("VACUUM ANALYZE")
        for engine, title in ENGINES.items():
            install(conn, engine=engine)
            for kind, count in ROWS.items():
                table, step = (kind, 1) if engine == "c" else (f"few_{kind}", FEWER)
                rows = len(range(0, bench.rows(count), step))
                times = best_of(5, *(query(conn, c, table) for c in (PEER, *CALLS.values())))
                peer, *ours = (1e6 * time / rows for time in times)
                target = 1 / 5 if (engine, kind) == ("c", "parcels") else None
                for name, time in zip(CALLS, ours, strict=True):
                    label = f"{name}, {kind}, {title}"
                    yield Result(label, "µs/row", time, "ST_Transform", peer, target)
