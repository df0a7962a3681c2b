-- The entry points of the C engine in native/. It hands whatever it declines to transform() or to
-- one of the interpret_ functions, so all errors are raised in SQL. The server finds the library
-- along dynamic_library_path.

CREATE OR REPLACE FUNCTION si_transform.pinned(
    geom @postgis@.geometry, direction text, model text, outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
AS 'si_transform', 'si_pinned';

CREATE OR REPLACE FUNCTION si_transform.apply_operation(
    geom @postgis@.geometry, operation float8[], heights boolean, origin point, srid int,
    outside text, decimals int
) RETURNS @postgis@.geometry LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50
AS 'si_transform', 'si_apply_operation';

CREATE OR REPLACE FUNCTION si_transform.two_steps(
    geom @postgis@.geometry, job text, from_model text, model text,
    outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50
AS 'si_transform', 'si_two_steps';

CREATE OR REPLACE FUNCTION si_transform.apply_heights(
    geom @postgis@.geometry, source int, target int, outside text, decimals int, convert_zeros boolean
) RETURNS @postgis@.geometry LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50
AS 'si_transform', 'si_apply_heights';

-- The release of the library, and the release that this database needs.
CREATE OR REPLACE FUNCTION si_transform.c_library() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'si_transform', 'si_library';

CREATE OR REPLACE FUNCTION si_transform.c_expected() RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT '@interface@'::pg_catalog.text $$;

-- A connection keeps an index's expressions with our functions inlined. After a change of engine
-- they would match no query, so this function makes all connections read them again.
CREATE OR REPLACE FUNCTION si_transform.c_reread_index(index regclass) RETURNS void
LANGUAGE c STRICT AS 'si_transform', 'si_reread_index';

GRANT EXECUTE ON FUNCTION si_transform.c_library, si_transform.c_expected, si_transform.c_reread_index
TO PUBLIC;
