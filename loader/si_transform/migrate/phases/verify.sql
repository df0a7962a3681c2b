-- name: sample
-- Up to four vertices of some rows: as they were, as they should be, and as they are stored.
WITH sampled AS MATERIALIZED (
    SELECT {key} AS key, {hash} AS hash, ST_Points({old}) AS old, ST_Points({new}) AS new
    FROM {table} AS t TABLESAMPLE BERNOULLI ({percent}) WHERE {wanted}
), vertices AS MATERIALIZED (
    SELECT key, hash, new, n,
        ST_SetSRID(si_transform.shift(ST_GeometryN(old, n), point(0, 0) - {origin}), {srid}) AS vertex
    FROM sampled, generate_series(1, ST_NumGeometries(old), ST_NumGeometries(old) / 4 + 1) n
), computed AS MATERIALIZED (
    SELECT *, {expected} AS expected FROM vertices
)
SELECT key, hash, ST_X(vertex) AS old_x, ST_Y(vertex) AS old_y, ST_X(expected) AS x,
    ST_Y(expected) AS y, ST_X(stored) AS stored_x, ST_Y(stored) AS stored_y,
    ST_Z(vertex) AS old_z, ST_Z(stored) AS stored_z, ST_X({degrees}) AS longitude, ST_Y({degrees}) AS latitude
FROM computed, LATERAL (
    SELECT CASE WHEN {densified} THEN ST_ClosestPoint(new, ST_SetSRID(expected, ST_SRID(new)))
                ELSE ST_GeometryN(new, n) END AS stored OFFSET 0) s

-- name: newly_invalid
-- The rows of a rewritten table that are invalid, and come from a kept value that is not.
WITH invalid AS MATERIALIZED (
    SELECT {key_text} AS name, {key} AS key, {digest} AS digest
    FROM {table} WHERE NOT si_transform.is_valid({geom})
), suspects AS MATERIALIZED (
    SELECT * FROM {kept} WHERE EXISTS (TABLE invalid) AND key IN (SELECT key FROM invalid)
)
SELECT name FROM invalid
WHERE (key, digest) IN (SELECT key, {old_digest} FROM suspects WHERE si_transform.is_valid({old}))
