"""Ways to call the functions that must not leave the fast path of the C engine."""

from collections.abc import Iterator

from psycopg import sql

from benchmarks import cadastre
from benchmarks.functions import PEER, query
from benchmarks.harness import Bench, Result, best_of
from si_transform.database.connection import scalar

ROWS = {"points": 200_000, "parcels": 50_000, "roads": 300}
MORE_TABLES = """
CREATE TABLE rings AS
SELECT ST_ExteriorRing(ST_MakePolygon(ST_AddPoint(geom, ST_StartPoint(geom)))) AS geom FROM roads;
CREATE TABLE labelled AS
SELECT geom, ST_SetSRID(geom, 3794) AS tm, text 'D96S/TM+h' AS source, text 'D17/TM+h' AS target,
    text 'EPSG:8689' AS helmert
FROM points WHERE id % 4 = 0
"""
# The name, the table, our call, the peer's call, and the most that ours may take of its time.
CASES = [
    ("lines from ST_ExteriorRing", "rings", "si_gk2tm(geom)", PEER, 1 / 50),
    ("other lines", "roads", "si_gk2tm(geom)", PEER, None),
    ("densify, roads", "roads", "si_gk2tm(geom, {version}, densify => true)", PEER, 1 / 10),
    ("densify, parcels", "parcels", "si_gk2tm(geom, {version}, densify => true)", PEER, 1 / 15),
    (
        "densify, parcels, si_model() for each row",
        "parcels",
        "si_gk2tm(geom, si_model(), densify => true)",
        PEER,
        1 / 15,
    ),
    (
        "si_d48_to_etrs89, points, named version",
        "points",
        "si_d48_to_etrs89(geom, {version})",
        "ST_Transform(geom, 4258)",
        1 / 2,
    ),
    (
        "a costly argument and no version",
        "points",
        "si_gk2tm(ST_Force2D(geom))",
        "si_gk2tm(ST_Force2D(geom), {version})",
        None,
    ),
    (
        "si_etrs89, names from columns",
        "labelled",
        "si_etrs89(tm, source, target)",
        "si_etrs89(tm, 'D96S/TM+h', 'D17/TM+h')",
        None,
    ),
    (
        "si_helmert, name from a column",
        "labelled",
        "si_helmert(geom, helmert)",
        "si_helmert(geom, 'EPSG:8689')",
        None,
    ),
]


def run(bench: Bench) -> Iterator[Result]:
    with bench.database() as (conn, _):
        conn.execute("SET max_parallel_workers_per_gather = 0")
        for kind, count in ROWS.items():
            cadastre.create_table(conn, sql.Identifier(kind), kind, bench.rows(count))
        conn.execute(MORE_TABLES)
        conn.execute("VACUUM ANALYZE rings, labelled")
        for name, table, ours, peer, target in CASES:
            calls = [call.format(version=sql.quote(bench.version)) for call in (ours, peer)]
            rows = scalar(conn, sql.SQL("SELECT count(*) FROM {}").format(sql.Identifier(table)))
            times = best_of(7, *(query(conn, call, table) for call in calls))
            mine, theirs = (1e6 * time / rows for time in times)
            yield Result(name, "µs/row", mine, calls[1], theirs, target)
