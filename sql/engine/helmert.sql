-- The published similarity transformations between D48/GK and D96/TM.

-- Each set has two operations of 13 numbers: the one back to D48/GK, and then the forward one.
-- The name is tried as it is written first, which matters when it comes from a column.
CREATE OR REPLACE FUNCTION si_transform.helmert_operation(name text, forward boolean) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    number constant int := 2 * coalesce(
        @json helmert_numbers@ -> name, @json helmert_numbers@ -> si_transform.spelling(name)
    )::int + forward::int;
BEGIN
    IF number IS NULL THEN
        RAISE 'unknown Helmert set %', quote_nullable(name)
            USING ERRCODE = 'undefined_object',
            HINT = 'Give a code, such as EPSG:8689, or a name from si_transform.helmert_sets.';
    END IF;
    RETURN (@value helmert_operations@::float8[])[13 * number + 1 : 13 * number + 13];
END
$$;

CREATE OR REPLACE FUNCTION si_transform.helmert(
    geom @postgis@.geometry, forward float8[], back float8[], outside text, decimals int
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
DECLARE
    srid constant int := @postgis@.ST_SRID(geom);
BEGIN
    IF geom IS NULL THEN
        RETURN NULL;
    ELSIF srid = 3794 THEN
        RETURN si_transform.apply_operation(geom, back, false, point(0, 0), 3912, outside, decimals);
    ELSIF srid = 0 OR si_transform.d48_origin(srid) IS NULL THEN
        RAISE 'SRID % is neither D48/GK nor D96/TM, so it gives no direction', srid
            USING ERRCODE = 'invalid_parameter_value',
            HINT = format('Label the geometry with ST_SetSRID: 3794 for D96/TM; 3912 for D48/GK (or %s).',
                          @value other_d48_srids@);
    END IF;
    RETURN si_transform.apply_operation(geom, forward, false, si_transform.d48_origin(srid), 3794, outside, decimals);
END
$$;
