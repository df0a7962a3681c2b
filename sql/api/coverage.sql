-- Asking the model about a geometry. SRID 3794 means D96/TM; the others, 0 too, mean D48/GK.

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
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN geom IS NOT NULL
        THEN @postgis@.si_covers(geom, @postgis@.si_model(si_transform.today())) END
$$;
COMMENT ON FUNCTION @postgis@.si_covers(@postgis@.geometry) IS
'Whether the model in effect covers every vertex of a D48/GK or D96/TM geometry.';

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
'The triangles that a D48/GK or D96/TM geometry touches, in the order in which they claim a '
'vertex on an edge, with the parameters that lead out of its system. By default, of the model in effect.';
