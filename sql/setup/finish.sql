-- Compiles the loaded models with this release's code, sets the privileges, and warns of problems.
CREATE OR REPLACE FUNCTION si_transform.version() RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT '@version@'::pg_catalog.text $$;

-- The revision of the tables, for a restore that has left alembic_version empty.
CREATE OR REPLACE FUNCTION si_transform.revision() RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT '@head@'::pg_catalog.text $$;

COMMENT ON SCHEMA si_transform IS 'Tables and internals of si-transform';

DO $finish$
DECLARE
    routine record;
    unguarded regclass;
    leftover record;
BEGIN
    IF (SELECT version_num FROM si_transform.alembic_version) <> '@head@' THEN
        RAISE 'the tables of si_transform are at revision %, which this release does not know',
            (SELECT version_num FROM si_transform.alembic_version)
            USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Upgrade this command.';
    END IF;

    IF si_transform.engine() <> @engine@ THEN
        RAISE 'the engine % cannot be turned on', @engine@
            USING ERRCODE = 'feature_not_supported', HINT = 'The notice above says why. Nothing was changed.';
    ELSIF @in_extension@ AND si_transform.engine() <> 'c' THEN  -- where notices are not shown
        RAISE WARNING 'the C engine is off, and the slower SQL engine does the work'
            USING HINT = 'This turns it on, or says why not: si-transform install --engine c';
    END IF;

    -- The schema that the bodies of our functions name, so that a move of PostGIS is noticed.
    PERFORM si_transform.define('postgis_schema()', 'RETURNS text LANGUAGE sql IMMUTABLE',
        format('SELECT %L::pg_catalog.text', current_setting('si_transform.postgis')));
    -- A function that relocate.sql had to leave in PostGIS's former schema gets today's body too.
    FOR leftover IN SELECT pronamespace::regnamespace AS schema, pg_get_functiondef(twin) AS definition
        FROM si_transform.public_functions() listed JOIN pg_proc p ON p.oid = listed.routine WHERE twin IS NOT NULL
    LOOP
        EXECUTE format('CREATE OR REPLACE FUNCTION %s%s', leftover.schema, substr(leftover.definition,
            length('CREATE OR REPLACE FUNCTION ' || current_setting('si_transform.postgis')) + 1));
    END LOOP;

    PERFORM si_transform.lock_models();
    PERFORM si_transform.compile_model(version) FROM si_transform.listed_models();
    PERFORM si_transform.compile_height_grids();
    -- A restore creates the extension under the database's own isolation level, whichever that is.
    IF to_regnamespace('si_transform') = ANY (current_setting('si_transform.older')::oid[]) THEN
        PERFORM si_transform.compile_dispatch();
    ELSE
        PERFORM si_transform.define_dispatch();
    END IF;

    FOR unguarded IN SELECT oid FROM pg_class c
        WHERE relnamespace = 'si_transform'::regnamespace AND relkind = 'r' AND relname = ANY (@tables@)
            AND NOT EXISTS (SELECT FROM pg_trigger WHERE (tgrelid, tgname) = (c.oid, 'unpublished'))
    LOOP
        EXECUTE format('CREATE TRIGGER unpublished BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE '
                       'ON %s EXECUTE FUNCTION si_transform.refuse_published()', unguarded);
    END LOOP;

    -- The grants are explicit, because a database may have revoked the default ones. Functions that
    -- run with their owner's rights are closed to the public. A grant is made only where it changes
    -- something: when an extension's script grants on an object, PostgreSQL records all privileges
    -- on that object as the extension's, including those that users gave, and dumps leave them out.
    IF NOT has_schema_privilege('public', 'si_transform', 'USAGE') THEN
        GRANT USAGE ON SCHEMA si_transform TO PUBLIC;
    END IF;
    FOR routine IN
        SELECT oid::regprocedure AS name, prosecdef FROM pg_proc
        WHERE pg_get_userbyid(proowner) = current_user
            AND has_function_privilege('public', oid, 'EXECUTE') = prosecdef
            AND (pronamespace = 'si_transform'::regnamespace
                 OR pronamespace = current_setting('si_transform.postgis')::regnamespace
                    AND proname = ANY (@public@) AND prosrc ~ 'si_transform\.')
    LOOP
        EXECUTE format(CASE WHEN routine.prosecdef THEN 'REVOKE ALL ON ROUTINE %s FROM PUBLIC'
                            ELSE 'GRANT EXECUTE ON ROUTINE %s TO PUBLIC' END, routine.name);
    END LOOP;
END
$finish$;

DO $problems$
DECLARE
    found record;
BEGIN
    FOR found IN SELECT * FROM si_transform.problems() LOOP
        RAISE WARNING '%', found.problem USING HINT = found.remedy;
    END LOOP;
END
$problems$;
