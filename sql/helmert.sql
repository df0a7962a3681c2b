-- The published similarity transformations between D48/GK and D96/TM.

CREATE OR REPLACE VIEW si_transform.helmert_sets AS
SELECT code, name, epsg_name, area, accuracy, parameters,
    @postgis@.ST_MakeEnvelope(bounds[1], bounds[2], bounds[3], bounds[4], 4258)
        ::@postgis@.geometry(Polygon, 4258) AS bounds
FROM jsonb_to_recordset(@json helmert_sets@) AS listed (
    code text, name text, epsg_name text, area text, accuracy float8, parameters float8[], bounds float8[]);
COMMENT ON VIEW si_transform.helmert_sets IS
'The sets that si_helmert takes, by code, name or epsg_name. accuracy is in metres, within the area.';
GRANT SELECT ON si_transform.helmert_sets TO PUBLIC;

CREATE OR REPLACE FUNCTION si_transform.helmert_route(name text, forward boolean) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    code constant text := @json helmert_codes@ ->> si_transform.spelling(name);
BEGIN
    IF code IS NULL THEN
        RAISE 'unknown Helmert set %', quote_nullable(name)
            USING ERRCODE = 'undefined_object',
            HINT = 'Give a code, such as EPSG:8689, or a name from si_transform.helmert_sets.';
    END IF;
    RETURN @json helmert_routes@ -> code ->> forward::int;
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
        RETURN si_transform.follow(geom, back, false, point(0, 0), 3912, outside, decimals);
    ELSIF srid = 0 OR si_transform.d48_origin(srid) IS NULL THEN
        RAISE 'SRID % is neither D48/GK nor D96/TM, so it gives no direction', srid
            USING ERRCODE = 'invalid_parameter_value',
            HINT = 'Label the geometry with ST_SetSRID: 3794 for D96/TM; 3912 for D48/GK '
                   '(or 3787, 102060, 2170, 3911, 8686, 3907, 31275).';
    END IF;
    RETURN si_transform.follow(geom, forward, false, si_transform.d48_origin(srid), 3794, outside, decimals);
END
$$;

CREATE OR REPLACE FUNCTION @postgis@.si_helmert(
    geom @postgis@.geometry, parameters text, outside text DEFAULT 'error', decimals int DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.helmert(geom, si_transform.helmert_route(parameters, true),
                                si_transform.helmert_route(parameters, false), outside, decimals)
$$;
COMMENT ON FUNCTION @postgis@.si_helmert(@postgis@.geometry, text, text, int) IS
'A published similarity transformation, by name or as EPSG:8689; si_transform.helmert_sets lists '
'them. D48/GK goes to D96/TM, and SRID 3794 goes back by the exact inverse. Only 0.2 to 1 m '
'accurate: it is for repairing data. outside: error, null or keep. decimals: 0 to 15.';
