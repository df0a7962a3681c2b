"""A 1 km map window through a converted view, against a table that is stored in D96/TM."""

import subprocess
from collections.abc import Callable, Iterator

from psycopg import sql

from benchmarks import cadastre
from benchmarks.harness import COMMAND, Bench, Result, best_of, measure, seconds
from si_transform.database.connection import Connection

ROWS = 1_000_000
WINDOWS = 50
EDITS = 200
PEER = "stored in D96/TM"

Window = tuple[float, float, float, float]

_BOX = "geom && ST_MakeEnvelope({}, {}, {}, {}, 3794)"
_EXACT = "ST_Intersects(geom, ST_MakeEnvelope({}, {}, {}, {}, 3794))"
_QUERIES = {
    "count by &&": ("count(*)", _BOX),
    "rows by &&": ("id, ST_AsBinary(geom)", _BOX),
    "rows by ST_Intersects": ("id, ST_AsBinary(geom)", _EXACT),
}


def in_sql(
    conn: Connection, schema: str, outputs: str, test: str, windows: list[Window]
) -> Callable[[], object]:
    """Planned anew and fetched in binary, as QGIS and GeoServer do."""
    statements = [
        sql.SQL("SELECT {} FROM {} WHERE {}").format(
            sql.SQL(outputs), sql.Identifier(schema, "parcels"), sql.SQL(test).format(*window)
        )
        for window in windows
    ]
    return lambda: [conn.execute(s, prepare=False, binary=True).fetchall() for s in statements]


def in_gdal(dsn: str, schema: str, windows: list[Window]) -> Callable[[], object]:
    export = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", f"PG:{dsn}", f"{schema}.parcels", "-spat"]
    return lambda: [
        subprocess.run([*export, *map(str, window)], check=True, capture_output=True)
        for window in windows
    ]


def run(bench: Bench) -> Iterator[Result]:
    with bench.database() as (conn, dsn):
        count = bench.rows(ROWS)
        conn.execute("CREATE SCHEMA legacy; CREATE SCHEMA stored")
        cadastre.create_table(conn, sql.Identifier("legacy", "parcels"), "parcels", count)
        conn.execute(
            """CREATE TABLE stored.parcels AS
                   SELECT id, si_gk2tm(geom)::geometry(Polygon, 3794) AS geom FROM legacy.parcels;
               ALTER TABLE legacy.parcels ADD PRIMARY KEY (id);
               ALTER TABLE stored.parcels ADD PRIMARY KEY (id)"""
        )
        indexing = seconds(lambda: conn.execute("CREATE INDEX ON stored.parcels USING gist (geom)"))
        conn.execute("VACUUM ANALYZE stored.parcels")
        options = ["--schema", "legacy", "--into", "d96", "--editable", "--dsn", dsn]
        creating, _ = measure([*COMMAND, "view", "create", *options])
        yield Result("view create", "s", creating, "CREATE INDEX on the stored table", indexing)

        # Centred on parcels, so that none is empty: each holds a village of 400 or most of one.
        windows = conn.execute(
            """SELECT ST_XMin(geom) - 500, ST_YMin(geom) - 500,
                      ST_XMin(geom) + 500, ST_YMin(geom) + 500
               FROM stored.parcels ORDER BY hashint4(id) LIMIT %s""",
            [WINDOWS],
        ).fetchall()
        schemas = ("d96", "stored")
        for name, query in _QUERIES.items():
            times = best_of(5, *(in_sql(conn, schema, *query, windows) for schema in schemas))
            ours, peer = (1e3 * time / len(windows) for time in times)
            yield Result(f"1 km window, {name}", "ms", ours, PEER, peer, target=2)
        few = windows[:5]
        times = best_of(3, *(in_gdal(dsn, schema, few) for schema in schemas))
        ours, peer = (1e3 * time / len(few) for time in times)
        yield Result("1 km window, ogr2ogr", "ms", ours, PEER, peer, target=2)

        edits = min(EDITS, count)
        move = "UPDATE d96.parcels SET geom = ST_Translate(geom, 0.5, 0) WHERE id < %s"
        time = seconds(lambda: conn.execute(move, [edits]))
        yield Result("moving a parcel through the view", "ms", 1e3 * time / edits)
