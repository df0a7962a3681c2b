"""Seeded data with the shape of a cadastre, in D48/GK, as SQL queries of (id, geom)."""

import math

from psycopg import sql

from si_transform.database.connection import Connection

# Noise from a hash of the position: the same on every run, and the same for both neighbours.
_NOISE = """
CREATE OR REPLACE FUNCTION pg_temp.noise(a bigint, b bigint) RETURNS float8
LANGUAGE sql IMMUTABLE AS $$ SELECT (hashint8extended(a, b) & 1048575) / 1048576::float8 $$
"""

# Villages of 20 × 20 adjoining parcels, spread over the country. A parcel has `side` segments
# to a side, each of about 10 m, on a jittered lattice that it shares with its neighbours.
_PARCELS = """
SELECT id, ST_MakePolygon(ST_MakeLine(ARRAY(
    SELECT ST_Point(
        round(100 * (y0 + 10 * i + 6 * pg_temp.noise(village * 1000003 + i, j))) / 100,
        round(100 * (x0 + 10 * j + 6 * pg_temp.noise(village * 1000003 + j, -1 - i))) / 100, 3912)
    FROM generate_series(0, 4 * side) k,
        LATERAL (SELECT id % 20 * side + least(k, side, greatest(3 * side - k, 0)) AS i,
            id / 20 % 20 * side + greatest(least(k - side, side, 4 * side - k), 0) AS j) at
    ORDER BY k)))::geometry(Polygon, 3912) AS geom
FROM generate_series(0, {count} - 1) id,
    LATERAL (SELECT id::bigint / 400 AS village) v,
    LATERAL (SELECT 390000 + 200000 * pg_temp.noise(village, 1) AS y0,
                    40000 + 120000 * pg_temp.noise(village, 2) AS x0, {side} AS side OFFSET 0) place
"""
# Most villages have small parcels; one in a hundred is forest, with over a hundred vertices each.
_LONG_TAIL = "least(60, floor(1.9 / (pg_temp.noise(village, 3) + 1e-6) ^ 0.6))::int"

_POINTS = """
SELECT id, ST_Point(390000 + 200000 * pg_temp.noise(id, 4), 40000 + 120000 * pg_temp.noise(id, 5),
                    3912)::geometry(Point, 3912) AS geom
FROM generate_series(0, {count} - 1) id
"""

# Winding roads of 1,001 vertices and about 20 km, which cross several triangles each.
_ROADS = """
SELECT id, ST_MakeLine(ARRAY(
    SELECT ST_Point(y0 + 20 * k * cos(heading) + 150 * sin(k / 40.0::float8),
                    x0 + 20 * k * sin(heading) + 150 * cos(k / 55.0::float8), 3912)
    FROM generate_series(0, 1000) k ORDER BY k))::geometry(LineString, 3912) AS geom
FROM generate_series(0, {count} - 1) id,
    LATERAL (SELECT 400000 + 180000 * pg_temp.noise(id, 6) AS y0,
                    50000 + 100000 * pg_temp.noise(id, 7) AS x0,
                    {turn} * pg_temp.noise(id, 8) AS heading OFFSET 0) road
"""

_KINDS = {
    "points": (_POINTS, ""),
    "parcels": (_PARCELS, "4"),  # 17 vertices each
    "cadastre": (_PARCELS, _LONG_TAIL),
    "roads": (_ROADS, ""),
}


def create_table(conn: Connection, table: sql.Identifier, kind: str, count: int) -> None:
    """A table (id integer, geom) of points, parcels, cadastre or roads, with no index."""
    query, side = _KINDS[kind]
    conn.execute(_NOISE)
    rows = sql.SQL(query).format(count=count, side=sql.SQL(side), turn=math.tau)
    conn.execute(sql.SQL("CREATE TABLE {} AS {}").format(table, rows))
    conn.execute(sql.SQL("VACUUM ANALYZE {}").format(table))
