-- Applies an ETRS89 or Helmert operation to a whole geometry: the fast path for points, the choice of
-- engine, and errors. Z is read and written only if `heights` is true. `origin` is subtracted from
-- every vertex first.

CREATE OR REPLACE FUNCTION si_transform.rounded(vertex float8[], scale float8) RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ARRAY[round(vertex[1] * scale) / scale, round(vertex[2] * scale) / scale,
                 round(vertex[3] * scale) / scale]
$$;

CREATE OR REPLACE FUNCTION si_transform.interpret_operation(
    geom @postgis@.geometry, operation float8[], heights boolean, origin point, srid int,
    outside text, decimals int
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
DECLARE
    vertex float8[];
    z float8;
    answer bytea;
BEGIN
    IF (outside IN ('error', 'null', 'keep') AND coalesce(decimals, 0) BETWEEN 0 AND 15) IS NOT TRUE
    THEN
        PERFORM si_transform.check_options(outside, decimals, false);
    END IF;

    IF @postgis@.GeometryType(geom) = 'POINT' AND @postgis@.ST_Zmflag(geom) IN (0, 2)
        AND NOT @postgis@.ST_IsEmpty(geom)
    THEN
        z := @postgis@.ST_Z(geom);
        vertex := si_transform.operation_vertex(
            operation, @postgis@.ST_X(geom) - origin[0], @postgis@.ST_Y(geom) - origin[1],
            CASE WHEN heights AND z IS NOT NULL THEN z ELSE 'NaN' END);
        IF vertex IS NOT NULL THEN
            IF decimals IS NOT NULL THEN
                vertex := si_transform.rounded(vertex, 10::float8 ^ decimals);
            END IF;
            RETURN CASE WHEN z IS NULL THEN @postgis@.ST_Point(vertex[1], vertex[2], srid)
                ELSE @postgis@.ST_PointZ(vertex[1], vertex[2],
                                         CASE WHEN vertex[3] = 'NaN' THEN z ELSE vertex[3] END, srid)
            END;
        END IF;
    END IF;

    heights := heights AND @postgis@.ST_Zmflag(geom) >= 2;
    -- With fewer vertices, numpy's overhead outweighs its speed.
    IF si_transform.engine() = 'plpython' AND @postgis@.ST_NPoints(geom) >= 32 THEN
        answer := si_transform.plpython_operation(
            @postgis@.ST_AsEWKB(@postgis@.ST_SetSRID(geom, srid), 'NDR'), operation, heights,
            origin[0], origin[1], outside = 'keep', decimals);
        IF length(answer) > 1 THEN  -- one byte says that a vertex is outside
            RETURN si_transform.from_ewkb(answer);
        ELSIF answer IS NOT NULL AND outside = 'null' THEN
            RETURN NULL;
        END IF;  -- else the SQL engine does the work, or names the vertex that is outside
    END IF;
    RETURN si_transform.sql_operation(geom, operation, heights, origin, srid, outside, decimals);
END
$$;

CREATE OR REPLACE FUNCTION si_transform.sql_operation(
    geom @postgis@.geometry, operation float8[], heights boolean, origin point, srid int,
    outside text, decimals int
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    ewkb constant bytea := si_transform.to_ewkb(@postgis@.ST_SetSRID(geom, srid));
    places constant int[] := si_transform.vertex_places(ewkb);
    scale constant float8 := 10::float8 ^ decimals;
    pieces bytea[] := '{}';
    at int;
    xy point;
    z float8 := 'NaN';
    vertex float8[];
BEGIN
    FOREACH at IN ARRAY places LOOP
        xy := si_transform.pair_at(ewkb, at);
        IF heights THEN
            z := (si_transform.pair_at(ewkb, at + 8))[1];
        END IF;
        vertex := si_transform.operation_vertex(operation, xy[0] - origin[0], xy[1] - origin[1], z);
        IF vertex IS NULL AND outside <> 'keep' THEN
            IF outside = 'null' THEN
                RETURN NULL;
            END IF;
            RAISE 'vertex (%) with SRID % is outside the domain of the transformation',
                concat_ws(' ', xy[0], xy[1], CASE WHEN heights THEN z END), @postgis@.ST_SRID(geom)
                USING ERRCODE = 'numeric_value_out_of_range',
                HINT = si_transform.operation_hint(operation, xy[0], xy[1], z, origin);
        ELSIF scale IS NOT NULL AND vertex IS NOT NULL THEN
            vertex := si_transform.rounded(vertex, scale);
        END IF;
        pieces[cardinality(pieces) + 1] := point_send(point(vertex[1], vertex[2]))
            || CASE WHEN z = 'NaN' THEN '' ELSE float8send(vertex[3]) END;
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces);
END
$$;

-- What is likely wrong with a vertex outside the domain.
CREATE OR REPLACE FUNCTION si_transform.operation_hint(
    operation float8[], x float8, y float8, z float8, origin point
) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE
        WHEN greatest(abs(x), abs(y)) >= 'Infinity' OR abs(z) = 'Infinity'
            THEN @value NOT_FINITE@
        WHEN x = 0 AND y = 0
            THEN si_transform.see_outside(@value NOT_MEASURED@)
        WHEN z = 'NaN' AND (source = 'XYZ' OR target = 'XYZ')
            THEN 'XYZ needs all three coordinates, and Z is NaN.'
        WHEN source <> 'XYZ' AND si_transform.operation_vertex(operation, x - origin[0], y - origin[1], 0) IS NOT NULL
            THEN 'The height must be within 100 km of the ellipsoid.'
        WHEN source <> 'degrees' AND greatest(abs(x), abs(y)) <= 180
            THEN @value LIKE_DEGREES@
        WHEN source = 'degrees' AND greatest(abs(x), abs(y)) > 360
            THEN @value LIKE_METRES@
        WHEN source = 'grid' AND EXISTS (
            SELECT FROM unnest('{-5e6,0,5e6}'::float8[]) east, unnest('{-5e6,5e6}'::float8[]) north
            WHERE si_transform.operation_vertex(operation, x - origin[0] + east, y - origin[1] + north, 0) IS NOT NULL)
            THEN 'The northing looks 5,000,000 off: those of UTM, and of SRID 2170 and 3907, carry that much more.'
        WHEN source <> 'XYZ' AND si_transform.operation_vertex(operation, y - origin[0], x - origin[1], 0) IS NOT NULL
            THEN 'The axes look swapped (the easting or longitude comes first): see ST_FlipCoordinates.'
        WHEN si_transform.is_helmert_operation(operation)
            THEN si_transform.see_outside('The Helmert sets serve Slovenia and its surroundings')
        ELSE si_transform.see_outside(@value BEYOND_EUROPE@)
    END
    FROM coalesce(('{XYZ,degrees}'::text[])[operation[1]], 'grid') source,
        LATERAL (SELECT CASE WHEN NOT si_transform.is_helmert_operation(operation) AND operation[4] = 1 THEN 'XYZ' END) t (target)
$$;

-- The form in which names are compared, as in geodesy/systems.py. The Greek letters are handled as
-- bytes, because the encoding of the database may not have them.
CREATE OR REPLACE FUNCTION si_transform.spelling(name text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    letter jsonb;
BEGIN
    name := encode(convert_to(name, 'UTF8'), 'escape');
    IF strpos(name, chr(92)) > 0 THEN
        FOR letter IN SELECT jsonb_array_elements(@json greek@) LOOP
            name := replace(name, encode(decode(letter ->> 0, 'hex'), 'escape'), letter ->> 1);
        END LOOP;
    END IF;
    RETURN lower(translate(name, ' _', '') COLLATE "C");
END
$$;
