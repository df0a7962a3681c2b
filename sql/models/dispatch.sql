-- Compiles the list of versions into CASE expressions that lead to their meshes. The planner
-- inlines them and, for a named version, keeps one branch. Replacing them invalidates cached
-- plans, which is how open connections learn of a new version or date.
-- The generated code runs on the caller's search_path, so it qualifies every name.

-- One WHEN for each version, with {mesh} in `result` standing for its mesh in each direction.
CREATE OR REPLACE FUNCTION si_transform.case_by_mesh(result text, otherwise text) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT coalesce('SELECT CASE ' || string_agg(
        format('WHEN model OPERATOR(pg_catalog.=) %L AND direction OPERATOR(pg_catalog.=) %L THEN %s',
               version, direction,
               replace(result, '{mesh}', 'si_transform.' || si_transform.mesh_name(direction, version))),
        E'\n' ORDER BY version, direction) || format(' ELSE %s END', otherwise), 'SELECT ' || otherwise)
    FROM si_transform.listed_models(), unnest('{gk2tm,tm2gk}'::text[]) direction
$$;

-- One WHEN for each dated version, newest first. `branch` is a format with the places 1, the day;
-- 2, its first moment in Slovenia; 3, the version; and 4, its mesh.
CREATE OR REPLACE FUNCTION si_transform.case_by_date(branch text, otherwise text, direction text)
RETURNS text LANGUAGE sql STABLE SET DateStyle = ISO SET TimeZone = UTC AS $$
    SELECT coalesce('CASE ' || string_agg(
        format(branch, effective, effective::timestamp AT TIME ZONE 'Europe/Ljubljana', version,
               si_transform.mesh_name(direction, version)),
        E'\n' ORDER BY effective DESC) || format(' ELSE %s END', otherwise), otherwise)
    FROM si_transform.listed_models() WHERE effective IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION si_transform.compile_dispatch() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        RAISE 'models change only in a READ COMMITTED transaction, which sees all the others'
            USING ERRCODE = 'invalid_transaction_state';
    END IF;
    PERFORM si_transform.lock_models();
    PERFORM si_transform.define_dispatch();
    PERFORM si_transform.keep_for_dumps();
END
$$;

-- A restore runs this before any table has rows, and before the meshes' functions exist.
CREATE OR REPLACE FUNCTION si_transform.define_dispatch() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    geometry constant text := '@postgis@.geometry';
BEGIN
    PERFORM si_transform.define(
        format('mesh_%s(direction text, model text%s)', name, arguments),
        format('RETURNS %s LANGUAGE sql IMMUTABLE', type),
        si_transform.case_by_mesh(result, coalesce(otherwise, 'NULL::' || type)))
    FROM (VALUES
        ('key', '', 'pg_catalog.text', '{mesh}_key()', 'si_transform.unknown_model(model)'),
        ('numbers', '', 'pg_catalog.bytea', 'si_transform.pack({mesh}_corners())', NULL),
        ('source', '', 'pg_catalog.text', 'pg_catalog.split_part(''{mesh}_numbers'', ''.'', 2)', NULL),
        ('fast', ', geom ' || geometry, geometry, '{mesh}_fast(geom)', NULL),
        ('vertex', ', x float8, y float8', 'pg_catalog.point', '{mesh}_vertex(x, y)', NULL),
        ('crossings', ', x1 float8, y1 float8, x2 float8, y2 float8', 'pg_catalog.float8[]',
         '{mesh}_crossings(x1, y1, x2, y2)', NULL)
    ) AS dispatcher (name, arguments, type, result, otherwise);

    PERFORM si_transform.define('loaded_versions()', 'RETURNS text LANGUAGE sql IMMUTABLE',
        format('SELECT %L::pg_catalog.text', (
            SELECT string_agg(format('"%s" (%s)', version,
                              coalesce('from ' || to_char(effective, 'YYYY-MM-DD'), 'no date')),
                              ', ' ORDER BY effective NULLS FIRST, version)
            FROM si_transform.listed_models())));
    PERFORM si_transform.define('version_on(day date)', 'RETURNS text LANGUAGE sql STABLE',
        'SELECT ' || si_transform.case_by_date(
            'WHEN day OPERATOR(pg_catalog.>=) %1$L THEN %3$L', 'NULL::pg_catalog.text', ''));
    PERFORM si_transform.define_calls_now();
END
$$;

-- What the functions without a version call. Each chooses the version in one expression, so that
-- a statement never mixes two. With the C engine each also names `geom` only once, since
-- PostgreSQL does not otherwise inline a call whose argument is costly, such as ST_Force2D(g).
CREATE OR REPLACE FUNCTION si_transform.define_calls_now() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    begun constant text := 'WHEN pg_catalog.now() OPERATOR(pg_catalog.>=) %2$L THEN ';
    checked constant text := 'si_transform.require_version_on(si_transform.today())';
    -- Before the first version's date, that call raises the error, but NULL must still give NULL.
    -- Once that date has passed, the branch is never taken, and need not look at `geom`.
    version constant text := si_transform.case_by_date(begun || '%3$L',
        CASE WHEN EXISTS (SELECT FROM si_transform.listed_models() WHERE effective <= si_transform.today())
            THEN checked
            ELSE format('CASE WHEN geom IS NOT NULL THEN %s END', checked) END, '');
    in_c constant boolean := si_transform.engine() = 'c';
    options constant text := format('%s, %L, NULL, false', version, 'error');
BEGIN
    PERFORM si_transform.define(
        format('%s_now(geom @postgis@.geometry)', name),
        'RETURNS @postgis@.geometry LANGUAGE sql STABLE', 'SELECT ' || body)
    FROM (
        SELECT direction, CASE WHEN in_c THEN format('si_transform.pinned(geom, %L, %s)', direction, options)
            ELSE format('coalesce(%s, si_transform.transform(geom, %L, %s))',
                si_transform.case_by_date(begun || 'si_transform.%4$s_fast(geom)', 'NULL', direction),
                direction, options) END
        FROM unnest('{gk2tm,tm2gk}'::text[]) direction
        UNION ALL
        SELECT job, CASE WHEN in_c OR job = 'etrs2gk'
            THEN format('si_transform.two_steps(geom, %L, NULL, %s)', job, options)
            ELSE 'si_transform.tm_to_etrs89(si_transform.gk2tm_now(geom), ''error'', NULL)' END
        FROM unnest('{gk2etrs,etrs2gk}'::text[]) job
    ) AS calls (name, body);
    PERFORM si_transform.define('covers_now(geom @postgis@.geometry)', 'RETURNS boolean LANGUAGE sql STABLE',
        format('SELECT @postgis@.si_covers(geom, %s)', version));
END
$$;
