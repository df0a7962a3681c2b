-- Asking the model about a geometry. SRID 3794 means D96/TM; the others, 0 too, mean D48/GK.

CREATE OR REPLACE FUNCTION si_transform.direction_from(geom @postgis@.geometry) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE @postgis@.ST_SRID(geom) WHEN 3794 THEN 'tm2gk' ELSE 'gk2tm' END
$$;

CREATE OR REPLACE FUNCTION @postgis@.si_covers(geom @postgis@.geometry, model text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    direction constant text := si_transform.direction_from(geom);
BEGIN
    RETURN CASE WHEN geom IS NOT NULL
        THEN si_transform.pinned(geom, direction, model, 'null', NULL, false) IS NOT NULL END;
END
$$;
COMMENT ON FUNCTION @postgis@.si_covers(@postgis@.geometry, text) IS
'Whether a named model version covers every vertex; immutable.';

CREATE OR REPLACE FUNCTION @postgis@.si_covers(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql STABLE STRICT PARALLEL SAFE AS $$
    SELECT @postgis@.si_covers(geom, @postgis@.si_model(si_transform.today()))
$$;
COMMENT ON FUNCTION @postgis@.si_covers(@postgis@.geometry) IS
'Whether the model in effect covers every vertex of a D48/GK or D96/TM geometry.';

-- Points, lines and closed polygons, none empty. ST_DWithin refuses an unclosed ring, and is wrong
-- for TINs and for collections with an empty member.
CREATE OR REPLACE FUNCTION si_transform.plain_parts(geom @postgis@.geometry)
RETURNS SETOF @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kind constant text := @postgis@.GeometryType(geom);
    rings @postgis@.geometry[];
    ring @postgis@.geometry;
BEGIN
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN;
    ELSIF kind IN ('POINT', 'LINESTRING') THEN
        RETURN NEXT geom;
    ELSIF kind IN ('CIRCULARSTRING', 'CURVEPOLYGON') THEN
        RETURN QUERY SELECT si_transform.plain_parts(@postgis@.ST_CurveToLine(geom));
    ELSIF kind IN ('GEOMETRYCOLLECTION', 'MULTISURFACE')
        AND strpos(@postgis@.ST_AsText(geom, 0), 'CURVEPOLYGON') > 0
    THEN  -- ST_Dump is quicker, but would split that into its rings
        RETURN QUERY SELECT si_transform.plain_parts(@postgis@.ST_GeometryN(geom, n))
        FROM generate_series(1, @postgis@.ST_NumGeometries(geom)) n;
    ELSIF kind NOT IN ('POLYGON', 'TRIANGLE') THEN
        RETURN QUERY SELECT si_transform.plain_parts(part.geom) FROM @postgis@.ST_Dump(geom) part;
    ELSE
        FOREACH ring IN ARRAY CASE kind WHEN 'TRIANGLE' THEN ARRAY[geom]
            ELSE ARRAY(SELECT part.geom FROM @postgis@.ST_DumpRings(geom) part) END
        LOOP
            CONTINUE WHEN @postgis@.ST_IsEmpty(ring);
            ring := @postgis@.ST_ExteriorRing(ring);
            WHILE @postgis@.ST_NPoints(ring) < 4 OR NOT @postgis@.ST_IsClosed(ring) LOOP
                ring := @postgis@.ST_AddPoint(ring, @postgis@.ST_StartPoint(ring));
            END LOOP;
            rings := array_append(rings, ring);
        END LOOP;
        RETURN NEXT @postgis@.ST_MakePolygon(rings[1], rings[2:]);
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION @postgis@.si_triangles(geom @postgis@.geometry, model text DEFAULT NULL)
RETURNS TABLE (
    version text, triangle int, id1 text, id2 text, id3 text,
    a float8, b float8, c float8, d float8, e float8, f float8, outline @postgis@.geometry
) LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 2 AS $$
DECLARE
    direction constant text := si_transform.direction_from(geom);
    origin constant point := si_transform.source_origin(direction, @postgis@.ST_SRID(geom));
    parts @postgis@.geometry[];
    stray record;
BEGIN
    IF geom IS NULL THEN
        RETURN;
    END IF;
    model := coalesce(model, @postgis@.si_model());
    PERFORM si_transform.mesh_key(direction, model);
    -- Such a vertex has no place, and would hide the triangles of its neighbours.
    SELECT @postgis@.ST_X(dump.geom) AS x, @postgis@.ST_Y(dump.geom) AS y INTO stray
    FROM @postgis@.ST_Dump(@postgis@.ST_Points(geom)) dump
    WHERE greatest(abs(@postgis@.ST_X(dump.geom)), abs(@postgis@.ST_Y(dump.geom))) >= 'Infinity';
    IF FOUND THEN
        RAISE 'vertex (% %) with SRID % is outside model "%"', stray.x, stray.y, @postgis@.ST_SRID(geom), model
            USING ERRCODE = 'numeric_value_out_of_range', HINT = 'A coordinate is not a finite number.';
    END IF;
    geom := @postgis@.ST_Translate(@postgis@.ST_Force2D(geom), -origin[0], -origin[1]);
    geom := @postgis@.ST_SetSRID(geom, CASE direction WHEN 'gk2tm' THEN 3912 ELSE 3794 END);
    parts := ARRAY(SELECT si_transform.plain_parts(geom));
    IF direction = 'gk2tm' THEN
        RETURN QUERY SELECT DISTINCT ON (t.triangle) t.*
        FROM unnest(parts) part JOIN si_transform.prm_gk2tm t ON @postgis@.ST_DWithin(t.geom, part, 1e-8)
        WHERE t.version = model ORDER BY t.triangle;
    ELSE
        RETURN QUERY SELECT DISTINCT ON (t.triangle) t.*
        FROM unnest(parts) part JOIN si_transform.prm_tm2gk t ON @postgis@.ST_DWithin(t.geom, part, 1e-8)
        WHERE t.version = model ORDER BY t.triangle;
    END IF;
END
$$;
COMMENT ON FUNCTION @postgis@.si_triangles(@postgis@.geometry, text) IS
'The triangles that a D48/GK or D96/TM geometry touches, in the order in which they claim a '
'vertex on an edge, with the parameters that lead out of its system. By default, of the model in effect.';
