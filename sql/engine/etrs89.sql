-- The 16 systems of ETRS89-SI. With constant names, the planner does the look-ups once. Names that
-- come from a column are looked up for each row, so the look-ups parse no parameters from text.

-- A system's position in geodesy.systems.REALISATIONS, from 0. Each datum has four in a row.
CREATE OR REPLACE FUNCTION si_transform.realisation_number(name text) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT coalesce((@json realisations@ -> name)::int, si_transform.find_realisation(name))
$$;

-- The same for a name in any spelling, which takes longer.
CREATE OR REPLACE FUNCTION si_transform.find_realisation(name text) RETURNS int
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    number constant int := @json realisations@ -> si_transform.spelling(name);
BEGIN
    IF number IS NULL THEN
        RAISE 'unknown coordinate system %', quote_nullable(name)
            USING ERRCODE = 'invalid_parameter_value',
            HINT = format('Write %s.', @json realisation_names@ ->> 0);
    END IF;
    RETURN number;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.realisation_srids(name text) RETURNS int[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN @json realisation_srids@ ->> si_transform.realisation_number(name);
END
$$;

-- Three numbers for the form of each system, and twelve for the shift if their datums differ.
CREATE OR REPLACE FUNCTION si_transform.etrs89_operation(source text, target text) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    first constant int := si_transform.realisation_number(source);
    last constant int := si_transform.realisation_number(target);
    datums constant int := first / 4 * 4 + last / 4;
BEGIN
    RETURN (@value realisation_forms@::float8[])[3 * first + 1 : 3 * first + 3]
        || (@value realisation_forms@::float8[])[3 * last + 1 : 3 * last + 3]
        || CASE WHEN first / 4 <> last / 4
            THEN (@value datum_shifts@::float8[])[12 * datums + 1 : 12 * datums + 12] END;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.refuse_srid(srid int, system text, accepted int[]) RETURNS void
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RAISE 'SRID % is not %: accepted are % and 0', srid, system, array_to_string(accepted, ', ')
        USING ERRCODE = 'invalid_parameter_value',
        HINT = CASE WHEN srid IN (4326, 4979) THEN 'WGS 84 has drifted about a metre from ETRS89. ' ELSE '' END
            || 'If only its label is wrong, correct that with ST_SetSRID.';
END
$$;

-- A system's first SRID is for three dimensions, and its last is for two. `route` is the operation.
-- It keeps that name because indexes hold this function, so it cannot be dropped and created anew.
CREATE OR REPLACE FUNCTION si_transform.etrs89(
    geom @postgis@.geometry, source text, route float8[], source_srids int[], target_srids int[],
    outside text, decimals int
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
DECLARE
    xyz constant int := 1;
    srid constant int := @postgis@.ST_SRID(geom);
    flat constant boolean := @postgis@.ST_Zmflag(geom) < 2;
BEGIN
    IF geom IS NULL THEN
        RETURN NULL;
    ELSIF srid <> 0 AND srid <> ALL (source_srids) THEN
        PERFORM si_transform.refuse_srid(srid, source, source_srids);
    ELSIF flat AND xyz IN (route[1], route[4]) AND NOT @postgis@.ST_IsEmpty(geom) THEN
        RAISE '% and this % has no Z',
            CASE route[1] WHEN xyz THEN 'XYZ has three coordinates,' ELSE 'XYZ needs a height,' END,
            @postgis@.GeometryType(geom)
            USING ERRCODE = 'invalid_parameter_value',
            HINT = CASE route[1] WHEN xyz THEN 'Check the source system.'
                   ELSE 'Give it its ellipsoidal height: ST_Force3D(geom, height).' END;
    END IF;
    RETURN si_transform.apply_operation(geom, route, true, point(0, 0),
        CASE WHEN srid = ANY (target_srids) THEN srid
             WHEN flat THEN target_srids[cardinality(target_srids)] ELSE target_srids[1] END,
        outside, decimals);
END
$$;

CREATE OR REPLACE FUNCTION si_transform.etrs89_srids() RETURNS int[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN @json etrs89_srids@ ->> 0;
END
$$;

-- D96/TM and ETRS89 longitude and latitude name no realisation. So this applies only the projection,
-- and leaves Z as it is.
CREATE OR REPLACE FUNCTION si_transform.tm_to_etrs89(geom @postgis@.geometry, outside text, decimals int)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
BEGIN
    IF geom IS NULL THEN
        RETURN NULL;
    ELSIF @postgis@.ST_SRID(geom) NOT IN (3794, 0) THEN
        PERFORM si_transform.refuse_srid(@postgis@.ST_SRID(geom), 'D96/TM', '{3794}');
    END IF;
    RETURN si_transform.apply_operation(geom, si_transform.etrs89_operation('D17/TM+h', 'D17/lfh'), false,
                               point(0, 0), 4258, outside, decimals);
END
$$;

CREATE OR REPLACE FUNCTION si_transform.etrs89_to_tm(geom @postgis@.geometry, outside text, decimals int)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
DECLARE
    accepted constant int[] := si_transform.etrs89_srids();
BEGIN
    IF geom IS NULL THEN
        RETURN NULL;
    ELSIF @postgis@.ST_SRID(geom) <> ALL (accepted || 0) THEN
        PERFORM si_transform.refuse_srid(
            @postgis@.ST_SRID(geom), 'ETRS89 longitude and latitude', accepted);
    END IF;
    RETURN si_transform.apply_operation(geom, si_transform.etrs89_operation('D17/lfh', 'D17/TM+h'), false,
                               point(0, 0), 3794, outside, decimals);
END
$$;
