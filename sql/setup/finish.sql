-- Compiles the loaded models with this release's code, and sets the privileges.
CREATE OR REPLACE FUNCTION si_transform.version() RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT '@version@'::text $$;

COMMENT ON SCHEMA si_transform IS 'Tables and internals of si-transform';
GRANT USAGE ON SCHEMA si_transform TO PUBLIC;

DO $finish$
DECLARE
    routine record;
BEGIN
    IF (SELECT version_num FROM si_transform.alembic_version) <> '@head@' THEN
        RAISE 'the tables of si_transform are at revision %, which this release does not know',
            (SELECT version_num FROM si_transform.alembic_version)
            USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Upgrade this command.';
    END IF;

    PERFORM si_transform.lock_models();
    PERFORM si_transform.compile_model(version) FROM si_transform.model;
    PERFORM si_transform.compile_dispatch();

    -- Spelled out, since a database may have revoked the default. What runs as the owner is closed.
    FOR routine IN
        SELECT oid::regprocedure AS name, prosecdef FROM pg_proc
        WHERE pg_get_userbyid(proowner) = current_user
            AND (pronamespace = 'si_transform'::regnamespace
                 OR pronamespace = current_setting('si_transform.postgis')::regnamespace
                    AND proname = ANY (@public@) AND prosrc ~ 'si_transform\.')
    LOOP
        EXECUTE format(CASE WHEN routine.prosecdef THEN 'REVOKE ALL ON ROUTINE %s FROM PUBLIC'
                            ELSE 'GRANT EXECUTE ON ROUTINE %s TO PUBLIC' END, routine.name);
    END LOOP;
END
$finish$;
