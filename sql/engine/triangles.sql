-- The triangle transformation of a whole geometry: options, the choice of engine, and errors.
-- Nothing here may catch an exception: PostgreSQL 15 allows no subtransaction in a parallel query.

CREATE OR REPLACE FUNCTION si_transform.check_options(outside text, decimals int, densify boolean)
RETURNS void LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF outside IS NULL OR outside NOT IN ('error', 'null', 'keep') THEN
        RAISE 'outside cannot be %', quote_nullable(outside)
            USING ERRCODE = 'invalid_parameter_value', HINT = 'Use ''error'', ''null'' or ''keep''.';
    ELSIF decimals NOT BETWEEN 0 AND 15 THEN
        RAISE 'decimals cannot be %', decimals
            USING ERRCODE = 'invalid_parameter_value', HINT = 'Use 0 to 15, or NULL for all.';
    ELSIF densify IS NULL THEN
        RAISE 'densify cannot be NULL'
            USING ERRCODE = 'invalid_parameter_value', HINT = 'Use true or false.';
    END IF;
END
$$;

-- The SQL engine. `geom` already has the target's SRID. The result is NULL if a vertex is outside
-- and is not to be kept.
CREATE OR REPLACE FUNCTION si_transform.sql_engine(
    geom @postgis@.geometry, direction text, model text, origin point, keep boolean, decimals int
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    ewkb constant bytea := si_transform.to_ewkb(geom);
    places constant int[] := si_transform.vertex_places(ewkb);
    scale constant float8 := 10::float8 ^ decimals;
    pieces bytea[] := '{}';
    at int;
    vertex point;
BEGIN
    FOREACH at IN ARRAY places LOOP
        vertex := si_transform.pair_at(ewkb, at) - origin;
        vertex := si_transform.mesh_vertex(direction, model, vertex[0], vertex[1]);
        IF vertex IS NULL AND NOT keep THEN
            RETURN NULL;
        ELSIF scale IS NOT NULL THEN
            vertex := point(round(vertex[0] * scale) / scale, round(vertex[1] * scale) / scale);
        END IF;
        pieces := array_append(pieces, point_send(vertex));
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces);
END
$$;

-- The general path, for whatever the fast path of the SQL engine, or the C engine, declines.
CREATE OR REPLACE FUNCTION si_transform.transform(
    geom @postgis@.geometry, direction text, model text, outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 100 AS $$
DECLARE
    key text;
    srid int;
    origin point;
    result @postgis@.geometry;
    answer bytea;
    vertex record;
BEGIN
    IF geom IS NULL THEN
        RETURN NULL;
    END IF;
    key := si_transform.mesh_key(direction, model);
    srid := @postgis@.ST_SRID(geom);
    origin := si_transform.source_origin(direction, srid);
    IF (outside IN ('error', 'null', 'keep') AND decimals IS NULL AND NOT densify) IS NOT TRUE THEN
        PERFORM si_transform.check_options(outside, decimals, densify);
    END IF;

    -- pinned() has not tried the fast path if the SRID has an offset, or if it is the C function.
    IF (origin[1] <> 0 OR si_transform.engine() = 'c') AND decimals IS NULL THEN
        result := si_transform.mesh_fast(direction, model, @postgis@.ST_SetSRID(
            si_transform.affine(geom, -origin[0], 1, 0, -origin[1], 0, 1), 0));
        IF result IS NOT NULL THEN
            RETURN result;
        END IF;
    END IF;

    result := @postgis@.ST_SetSRID(geom, si_transform.target_srid(direction));
    IF densify THEN
        result := si_transform.densify(result, direction, model, origin);
    END IF;
    IF si_transform.engine() = 'plpython' THEN
        answer := si_transform.plpython_engine(@postgis@.ST_AsEWKB(result, 'NDR'), key, NULL,
                                               origin[0], origin[1], outside = 'keep', decimals);
        IF answer = decode('01', 'hex') THEN  -- the engine has not seen this mesh yet
            answer := si_transform.plpython_engine(
                @postgis@.ST_AsEWKB(result, 'NDR'), key, si_transform.mesh_numbers(direction, model),
                origin[0], origin[1], outside = 'keep', decimals);
        END IF;
    END IF;
    result := CASE
        WHEN answer IS NULL
            THEN si_transform.sql_engine(result, direction, model, origin, outside = 'keep', decimals)
        WHEN answer = decode('02', 'hex') THEN NULL  -- a vertex is outside
        -- The binary parser is quicker. It refuses invalid rings, but a single long line has none.
        WHEN length(answer) > 1000 AND @postgis@.GeometryType(result) IN ('LINESTRING', 'MULTILINESTRING')
            AND @postgis@.ST_NumGeometries(result) = 1 THEN @postgis@.geometry(answer)
        ELSE si_transform.from_ewkb(answer)
    END;

    IF result IS NULL AND outside = 'error' THEN
        vertex := si_transform.first_outside(geom, direction, model);
        RAISE 'vertex (% %) with SRID % is outside model "%"', vertex.x, vertex.y, srid, model
            USING ERRCODE = 'numeric_value_out_of_range',
            HINT = coalesce(vertex.hint, 'A segment leaves the model between its ends.');
    END IF;
    RETURN result;
END
$$;
