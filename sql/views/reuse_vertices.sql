-- Keeping stored coordinates through an edit in a converted view.

-- There and back misses by nanometres, which is enough to part two neighbours. So each vertex of
-- `fresh`, an edited geometry taken back to the table's system, gets known coordinates if it is
-- within `tolerance` of them. Those of the row itself come first: `echo` is where `stored` arrives
-- after there and back. Then come the `neighbours`, each a pair of a stored geometry and its echo,
-- and then the whole tenths of a millimetre.
CREATE OR REPLACE FUNCTION si_transform.reuse_vertices(
    fresh @postgis@.geometry, stored @postgis@.geometry, echo @postgis@.geometry,
    neighbours @postgis@.geometry[], tolerance float8
) RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    ewkb constant bytea := si_transform.to_ewkb(fresh);
    cell constant float8 := 1000 * tolerance;
    places int[] := '{}';
    pieces bytea[] := '{}';
    vertex record;
    tidy point;
    bytes bytea;
BEGIN
    IF fresh IS NULL THEN
        RETURN NULL;
    ELSIF echo IS NOT NULL AND @postgis@.ST_Zmflag(stored) & ~@postgis@.ST_Zmflag(fresh) <> 0 THEN
        RAISE 'the stored geometry has a Z or M that the view does not show, and would lose it'
            USING ERRCODE = 'feature_not_supported', HINT = 'Edit this geometry in the table.';
    END IF;
    FOR vertex IN
        WITH known AS (
            SELECT 1 AS rank, e.x, e.y, e.z, s.x AS to_x, s.y AS to_y, s.z AS to_z
            FROM si_transform.vertex_list(echo) WITH ORDINALITY e
            JOIN si_transform.vertex_list(stored) WITH ORDINALITY s ON s.ordinality = e.ordinality
            UNION ALL
            SELECT 2, n.x, n.y, n.z, n.to_x, n.to_y, n.to_z
            FROM generate_subscripts(neighbours, 1) k,
                ROWS FROM (si_transform.vertex_list(neighbours[k][2]), si_transform.vertex_list(neighbours[k][1]))
                AS n (at, x, y, z, to_at, to_x, to_y, to_z)
            WHERE @postgis@.ST_SRID(neighbours[k][1]) = @postgis@.ST_SRID(fresh)
        ), filed AS MATERIALIZED (  -- under each cell that its tolerance reaches
            SELECT DISTINCT known.*,
                floor((x + dx * tolerance) / cell) AS i, floor((y + dy * tolerance) / cell) AS j
            FROM known, (VALUES (-1, -1), (-1, 1), (1, -1), (1, 1)) corner (dx, dy)
            WHERE abs(x) < 1e9 AND abs(y) < 1e9
        )
        SELECT DISTINCT ON (f.at) f.at, f.x, f.y, k.to_x, k.to_y,
            CASE WHEN abs(f.z - k.z) <= 1e-6 THEN k.to_z END AS to_z
        FROM si_transform.vertex_list(fresh) f
        LEFT JOIN filed k ON k.i = floor(f.x / cell) AND k.j = floor(f.y / cell)
            AND abs(f.x - k.x) <= tolerance AND abs(f.y - k.y) <= tolerance
        ORDER BY f.at, k.rank, abs(f.x - k.x) + abs(f.y - k.y), abs(f.z - k.z), k.to_x, k.to_y
    LOOP
        IF vertex.to_x IS NOT NULL THEN
            bytes := point_send(point(vertex.to_x, vertex.to_y))
                || coalesce(float8send(vertex.to_z), '');
        ELSE
            tidy := point(round(vertex.x * 1e4) / 1e4, round(vertex.y * 1e4) / 1e4);
            CONTINUE WHEN NOT abs(tidy[0] - vertex.x) + abs(tidy[1] - vertex.y) < tolerance / 50;
            bytes := point_send(tidy);
        END IF;
        places := array_append(places, vertex.at);
        pieces := array_append(pieces, bytes);
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces);
END
$$;
