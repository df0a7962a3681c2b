-- The functions through which every geometry reaches an engine, as the SQL and PL/Python engines
-- define them. c.sql replaces them in place, so that they keep their OIDs.

-- This is inlined into the caller's query, like the public functions, so a row that takes the fast
-- path costs one PL/pgSQL call. STRICT or a SET clause would prevent that.
CREATE OR REPLACE FUNCTION si_transform.pinned(
    geom @postgis@.geometry, direction text, model text, outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT coalesce(
        CASE WHEN decimals IS NULL AND densify IS NOT NULL AND outside IN ('error', 'null', 'keep')
            THEN si_transform.mesh_fast(direction, model, geom) END,
        si_transform.transform(geom, direction, model, outside, decimals, densify))
$$;

CREATE OR REPLACE FUNCTION si_transform.apply_operation(
    geom @postgis@.geometry, operation float8[], heights boolean, origin point, srid int,
    outside text, decimals int
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.interpret_operation(geom, operation, heights, origin, srid, outside, decimals)
$$;

-- This one must not be inlined, because the indexes of open connections hold it by name. It tries
-- the usual case itself, which saves a call.
CREATE OR REPLACE FUNCTION si_transform.two_steps(
    geom @postgis@.geometry, job text, from_model text, model text,
    outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
BEGIN
    RETURN coalesce(
        CASE WHEN geom IS NOT NULL AND outside IN ('error', 'keep') AND densify IS NOT NULL
            THEN si_transform.both_steps(geom, job, from_model, model, 'null', decimals, densify) END,
        si_transform.interpret_two_steps(geom, job, from_model, model, outside, decimals, densify));
END
$$;

CREATE OR REPLACE FUNCTION si_transform.apply_heights(
    geom @postgis@.geometry, source int, target int, outside text, decimals int, convert_zeros boolean
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.interpret_heights(geom, source, target, outside, decimals, convert_zeros)
$$;
