-- Converting heights, with the arithmetic of geodesy/height_grid.py and native/heights.c.
-- The height systems are numbered: 1 is SVS2000, 2 is SVS2010 and 3 is ellipsoidal. Grid k holds
-- what is added on the way from system k to system k + 1.

CREATE OR REPLACE FUNCTION si_transform.height_system(name text) RETURNS int
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    number constant int := coalesce(
        @json height_systems@ -> name, @json height_systems@ -> si_transform.spelling(name));
BEGIN
    IF number IS NULL THEN
        RAISE 'unknown height system %', quote_nullable(name)
            USING ERRCODE = 'invalid_parameter_value', HINT = format('Use %s.', @value height_names@);
    END IF;
    RETURN number + 1;
END
$$;

-- The value of a grid at a position that it covers. Each branch names its grid as a constant, so
-- that the nodes become part of the plan. In a variable, they would be copied for every call.
CREATE OR REPLACE FUNCTION si_transform.grid_value(grid int, degrees point) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    columns int; rows int;
    across float8; up float8;
    i int; j int;
    cell float4[];
    sw float8; se float8; nw float8; ne float8;
    value float8;
BEGIN
    IF grid = 1 THEN
        rows := array_length(si_transform.height_nodes(1), 1);
        columns := array_length(si_transform.height_nodes(1), 2);
    ELSE
        rows := array_length(si_transform.height_nodes(2), 1);
        columns := array_length(si_transform.height_nodes(2), 2);
    END IF;
    across := (degrees[0] - @value grid_west@) * ((columns - 1) / (@value grid_east@ - @value grid_west@));
    up := (degrees[1] - @value grid_south@) * ((rows - 1) / (@value grid_north@ - @value grid_south@));
    -- The eastern and northern edges belong to the last cell.
    i := least(trunc(across), columns - 2);
    j := least(trunc(up), rows - 2);
    IF grid = 1 THEN
        cell := (si_transform.height_nodes(1))[j + 1 : j + 2][i + 1 : i + 2];
    ELSE
        cell := (si_transform.height_nodes(2))[j + 1 : j + 2][i + 1 : i + 2];
    END IF;
    sw := cell[1][1]; se := cell[1][2]; nw := cell[2][1]; ne := cell[2][2];
    across := across - i;
    up := up - j;
    @formula value := height_grid.bilinear(sw, se, nw, ne, across, up)@;
    RETURN value;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.grids_cover(degrees point) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT degrees[0] >= @value grid_west@ AND degrees[0] <= @value grid_east@
        AND degrees[1] >= @value grid_south@ AND degrees[1] <= @value grid_north@
$$;

-- A missing grid is an error even if no vertex would need it, as it is in the C engine.
CREATE OR REPLACE FUNCTION si_transform.check_height_options(
    source int, target int, outside text, decimals int, convert_zeros boolean
) RETURNS void LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    loaded boolean;
BEGIN
    IF (outside IN ('error', 'null', 'keep') AND coalesce(decimals, 0) BETWEEN 0 AND 15) IS NOT TRUE THEN
        PERFORM si_transform.check_options(outside, decimals, false);
    ELSIF convert_zeros IS NULL THEN
        RAISE 'convert_zeros cannot be NULL'
            USING ERRCODE = 'invalid_parameter_value', HINT = 'Use true or false.';
    ELSIF (source BETWEEN 1 AND 3 AND target BETWEEN 1 AND 3 AND source <> target) IS NOT TRUE THEN
        RAISE 'the source and the target must be two different height systems'
            USING ERRCODE = 'invalid_parameter_value', HINT = format('Use %s.', @value height_names@);
    END IF;
    IF 1 IN (source, target) THEN
        loaded := si_transform.height_nodes(1) IS NOT NULL;
    END IF;
    IF 3 IN (source, target) THEN
        loaded := si_transform.height_nodes(2) IS NOT NULL;
    END IF;
END
$$;

-- What to add to a height at a position that the grids cover.
CREATE OR REPLACE FUNCTION si_transform.height_offset(source int, target int, degrees point) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN source < target THEN 1 ELSE -1 END * CASE WHEN abs(target - source) = 2
        THEN si_transform.grid_value(1, degrees) + si_transform.grid_value(2, degrees)
        ELSE si_transform.grid_value(least(source, target), degrees) END
$$;

-- Whether a geometry with this SRID is in degrees, and not in D96/TM. Any other SRID is an error.
CREATE OR REPLACE FUNCTION si_transform.heights_in_degrees(srid int) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF srid IN (3794, 0) THEN
        RETURN false;
    ELSIF si_transform.d48_origin(srid) IS NOT NULL THEN
        RAISE 'the geometry is in D48/GK (SRID %), and the height grids are in D96', srid
            USING ERRCODE = 'invalid_parameter_value',
            HINT = 'Apply si_gk2tm first: si_height(si_gk2tm(geom), ...).';
    ELSIF srid <> ALL (si_transform.etrs89_srids()) THEN
        PERFORM si_transform.refuse_srid(
            srid, 'D96/TM or ETRS89 longitude and latitude', 3794 || si_transform.etrs89_srids());
    END IF;
    RETURN true;
END
$$;

-- The error for a vertex outside the grids, with what is likely wrong with it.
CREATE OR REPLACE FUNCTION si_transform.refuse_outside_grids(vertex point, srid int) RETURNS void
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    in_degrees constant boolean := si_transform.heights_in_degrees(srid);
    largest constant float8 := greatest(abs(vertex[0]), abs(vertex[1]));
    swapped @postgis@.geometry := @postgis@.ST_Point(vertex[1], vertex[0]);
BEGIN
    IF NOT in_degrees THEN
        swapped := si_transform.tm_to_etrs89(swapped, 'null', NULL);
    END IF;
    RAISE 'vertex (% %) with SRID % is outside the height grids', vertex[0], vertex[1], srid
        USING ERRCODE = 'numeric_value_out_of_range',
        HINT = CASE
            WHEN largest >= 'Infinity' THEN @value NOT_FINITE@
            WHEN largest = 0 THEN si_transform.see_outside(@value NOT_MEASURED@)
            WHEN NOT in_degrees AND largest <= 180 THEN @value LIKE_DEGREES@
            WHEN in_degrees AND largest > 360 THEN @value LIKE_METRES@
            WHEN si_transform.grids_cover(@postgis@.point(swapped))
                THEN @value SWAPPED@ || ': see ST_FlipCoordinates.'
            ELSE si_transform.see_outside(@value BEYOND_GRIDS@)
        END;
END
$$;

-- The SQL engine for heights. With PL/Python, that engine projects the vertices of a large geometry.
CREATE OR REPLACE FUNCTION si_transform.interpret_heights(
    geom @postgis@.geometry, source int, target int, outside text, decimals int, convert_zeros boolean
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
DECLARE
    srid constant int := @postgis@.ST_SRID(geom);
    scale float8;
    ewkb bytea;
    in_degrees bytea;  -- the same shape, with its vertices at the same places
    places int[];
    pieces bytea[] := '{}';
    at int;
    degrees point;
    old float8; new float8;
BEGIN
    IF geom IS NULL THEN
        RETURN NULL;
    END IF;
    PERFORM si_transform.check_height_options(source, target, outside, decimals, convert_zeros);
    ewkb := si_transform.to_ewkb(geom);
    in_degrees := CASE WHEN si_transform.heights_in_degrees(srid) THEN ewkb
        ELSE si_transform.to_ewkb(@postgis@.ST_SetSRID(si_transform.tm_to_etrs89(geom, 'keep', NULL), srid)) END;
    IF @postgis@.ST_Zmflag(geom) < 2 AND NOT @postgis@.ST_IsEmpty(geom) THEN
        RAISE 'this % has no Z', @postgis@.GeometryType(geom)
            USING ERRCODE = 'invalid_parameter_value',
            HINT = 'For a height that is kept as a number, use si_height(point, height, source, target).';
    END IF;

    scale := 10::float8 ^ decimals;
    places := si_transform.vertex_places(ewkb);
    FOREACH at IN ARRAY places LOOP
        degrees := si_transform.pair_at(in_degrees, at);
        old := (si_transform.pair_at(ewkb, at + 8))[1];
        new := NULL;
        IF NOT si_transform.grids_cover(degrees) THEN
            IF outside = 'null' THEN
                RETURN NULL;
            ELSIF outside = 'error' THEN
                PERFORM si_transform.refuse_outside_grids(si_transform.pair_at(ewkb, at), srid);
            END IF;
        -- No offset changes NaN, or a number so large that rounding it would overflow.
        ELSIF abs(old) < 1e290 AND (old <> 0 OR convert_zeros) THEN
            new := old + si_transform.height_offset(source, target, degrees);
            new := coalesce(round(new * scale) / scale, new);
        END IF;
        pieces := array_append(pieces, substr(ewkb, at, 16) || float8send(new));
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces);
END
$$;

-- A height that is kept as a number. Without a position, it counts as outside: an UPDATE must not
-- replace it with NULL unless `outside` says so.
CREATE OR REPLACE FUNCTION si_transform.height_at(
    geom @postgis@.geometry, height float8, source int, target int,
    outside text, decimals int, convert_zeros boolean
) RETURNS float8 LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 100 AS $$
BEGIN
    IF height IS NULL THEN
        RETURN NULL;
    ELSIF @postgis@.ST_IsEmpty(geom) IS NOT FALSE THEN
        PERFORM si_transform.check_height_options(source, target, outside, decimals, convert_zeros);
        IF outside = 'error' THEN
            RAISE 'the height % has no position: its point is %', height,
                CASE WHEN geom IS NULL THEN 'NULL' ELSE 'empty' END
                USING ERRCODE = 'numeric_value_out_of_range',
                HINT = si_transform.see_outside('The offset depends on the position');
        END IF;
        RETURN CASE outside WHEN 'keep' THEN height END;
    ELSIF @postgis@.GeometryType(geom) NOT IN ('POINT', 'POINTM') THEN
        -- Shapefiles often arrive as multipoints of one point.
        IF @postgis@.ST_GeometryType(geom) <> 'ST_MultiPoint' OR @postgis@.ST_NumGeometries(geom) <> 1 THEN
            RAISE 'a height needs one point for its position, and this is a %', @postgis@.GeometryType(geom)
                USING ERRCODE = 'invalid_parameter_value',
                HINT = 'Choose the point, such as ST_StartPoint(geom) or ST_PointOnSurface(geom).';
        END IF;
        geom := @postgis@.ST_GeometryN(geom, 1);
    END IF;
    RETURN @postgis@.ST_Z(si_transform.apply_heights(
        @postgis@.ST_PointZ(@postgis@.ST_X(geom), @postgis@.ST_Y(geom), height, @postgis@.ST_SRID(geom)),
        source, target, outside, decimals, convert_zeros));
END
$$;
