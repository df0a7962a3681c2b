-- Questions about a geometry and the model. SRID 3794 means D96/TM. The others, including 0, mean D48/GK.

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
'Tells whether every vertex of a geometry is inside a named model version.';

CREATE OR REPLACE FUNCTION @postgis@.si_covers(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.covers_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_covers(@postgis@.geometry) IS
'Tells whether every vertex of a geometry is inside the model version that is in effect. SRID 3794 '
'is read as D96/TM. The SRIDs of si_gk2tm, including 0, are read as D48/GK.';

CREATE OR REPLACE FUNCTION @postgis@.si_triangles(geom @postgis@.geometry, model text DEFAULT NULL)
RETURNS TABLE (
    version text, triangle int, id1 text, id2 text, id3 text,
    a float8, b float8, c float8, d float8, e float8, f float8, outline @postgis@.geometry
) LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 2 AS $$
DECLARE
    direction constant text := si_transform.direction_from(geom);
    origin constant point := si_transform.source_origin(direction, @postgis@.ST_SRID(geom));
    parts @postgis@.geometry[];
    not_finite record;
BEGIN
    IF geom IS NULL THEN
        RETURN;
    END IF;
    model := coalesce(model, @postgis@.si_model());
    PERFORM si_transform.mesh_key(direction, model);
    -- A vertex that is not finite has no position, and would hide the triangles of its neighbours.
    SELECT @postgis@.ST_X(dump.geom) AS x, @postgis@.ST_Y(dump.geom) AS y INTO not_finite
    FROM @postgis@.ST_Dump(@postgis@.ST_Points(geom)) dump
    WHERE greatest(abs(@postgis@.ST_X(dump.geom)), abs(@postgis@.ST_Y(dump.geom))) >= 'Infinity';
    IF FOUND THEN
        RAISE 'vertex (% %) with SRID % is outside model "%"', not_finite.x, not_finite.y, @postgis@.ST_SRID(geom), model
            USING ERRCODE = 'numeric_value_out_of_range', HINT = @value NOT_FINITE@;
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
    IF NOT FOUND THEN
        PERFORM si_transform.require_model_rows(model);
    END IF;
END
$$;
COMMENT ON FUNCTION @postgis@.si_triangles(@postgis@.geometry, text) IS
'Lists the triangles that a D48/GK or D96/TM geometry touches, with their tie points and the '
'parameters that lead to the other system. A vertex on an edge is transformed by the first of its '
'triangles in this list. Without a model, the version that is in effect is used.';
