-- What only the extension has: its rows in dumps, their restoring, and a guard against its drop.

DO $dumped$
DECLARE
    relation name;
    checker record;
BEGIN
    -- The script itself fills alembic_version.
    FOREACH relation IN ARRAY array_remove(@tables@, 'alembic_version') LOOP
        PERFORM pg_extension_config_dump(format('si_transform.%I', relation)::regclass, '');
    END LOOP;

    -- A parallel restore fills these tables in any order, and their foreign keys exist by then. So
    -- those do not check new rows, which come only from load_model and the ledger's checked views.
    FOR checker IN SELECT tgrelid::regclass AS relation, tgname FROM pg_trigger, pg_extension
        WHERE extname = 'si_transform' AND tgrelid = ANY (extconfig)
            AND tgfoid = '"RI_FKey_check_ins"'::regproc AND tgenabled <> 'D'
    LOOP
        EXECUTE format('ALTER TABLE %s DISABLE TRIGGER %I', checker.relation, checker.tgname);
    END LOOP;
END
$dumped$;

-- See dumps.sql. It runs as whoever creates a function, and so looks only at the catalogs at first.
CREATE OR REPLACE FUNCTION si_transform.follow_restore() RETURNS event_trigger LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET check_function_bodies = off AS $$
BEGIN
    IF EXISTS (
        SELECT FROM pg_event_trigger_ddl_commands() JOIN pg_proc p ON p.oid = objid
        JOIN pg_namespace n ON n.oid = pronamespace
        WHERE classid = 'pg_proc'::regclass
            AND (nspname, proname) = ('si_transform', 'versions_for_dumps')
    ) THEN
        IF NOT EXISTS (SELECT FROM si_transform.model) THEN
            PERFORM si_transform.define_dispatch();
        END IF;
    END IF;
END
$$;

-- Without the ledger, a job can be neither resumed nor undone. At the start of a command no trigger
-- can tell what it will drop, and at its end a dropped member no longer fires. So while a job is
-- open, this sets up a trigger outside the extension, for the length of the command.
CREATE OR REPLACE FUNCTION si_transform.guard_open_jobs() RETURNS event_trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $guard$
DECLARE
    guard constant name := 'si_transform_guard_' || pg_backend_pid();
    tables oid[];
    jobs text;
BEGIN
    IF TG_EVENT = 'ddl_command_end' THEN
        RETURN;
    END IF;
    SELECT array_agg(si_transform.find_relation(relation, relation_oid, oid_origin)),
        string_agg(DISTINCT format('job %s (%s)', job.id, state), ', ')
    INTO tables, jobs
    FROM si_transform.migration job JOIN si_transform.migration_column ON migration = job.id
    WHERE state = ANY (@open@);
    IF tables IS NULL OR NOT (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) THEN
        RETURN;
    END IF;

    EXECUTE format($make$
        CREATE FUNCTION pg_temp.%1$I() RETURNS event_trigger
        LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $check$
        BEGIN
            IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'si_transform')
                AND EXISTS (SELECT FROM pg_class WHERE oid = ANY (%2$L::oid[]))
            THEN
                RAISE 'cannot drop extension si_transform: migrations are in progress, or keep data for undo'
                    USING ERRCODE = 'dependent_objects_still_exist', DETAIL = %3$L,
                    HINT = 'Close each with `si-transform migrate finish` or `undo`.';
            END IF;
            DROP EVENT TRIGGER %1$I;
            DROP FUNCTION pg_temp.%1$I();
        END
        $check$;
        CREATE EVENT TRIGGER %1$I ON ddl_command_end WHEN TAG IN (%4$L) EXECUTE FUNCTION pg_temp.%1$I();
        ALTER EVENT TRIGGER %1$I ENABLE ALWAYS;
        ALTER FUNCTION pg_temp.%1$I() OWNER TO %5$I;
        ALTER EVENT TRIGGER %1$I OWNER TO %5$I
    $make$, guard, tables, 'Open: ' || jobs || '.', TG_TAG,
        pg_get_userbyid(10));  -- the first superuser, whom DROP OWNED cannot name
END
$guard$;

DROP EVENT TRIGGER IF EXISTS si_transform_follow_restore;
CREATE EVENT TRIGGER si_transform_follow_restore ON ddl_command_end
WHEN TAG IN ('CREATE FUNCTION') EXECUTE FUNCTION si_transform.follow_restore();
ALTER EVENT TRIGGER si_transform_follow_restore ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER si_transform_follow_restore IS
'Makes the loaded models usable as soon as a restore has created their functions';

DROP EVENT TRIGGER IF EXISTS si_transform_guard_open_jobs;
CREATE EVENT TRIGGER si_transform_guard_open_jobs ON ddl_command_start
WHEN TAG IN ('DROP EXTENSION', 'DROP SCHEMA', 'DROP OWNED')
EXECUTE FUNCTION si_transform.guard_open_jobs();
ALTER EVENT TRIGGER si_transform_guard_open_jobs ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER si_transform_guard_open_jobs IS
'Refuses to drop the extension while a migration job is open';

-- PostgreSQL fires a trigger at the end of a command only if some such trigger was enabled when the
-- command began. This one does nothing else, and so lets the guard's temporary trigger fire.
DROP EVENT TRIGGER IF EXISTS si_transform_guard_open_jobs_end;
CREATE EVENT TRIGGER si_transform_guard_open_jobs_end ON ddl_command_end
WHEN TAG IN ('DROP EXTENSION', 'DROP SCHEMA', 'DROP OWNED')
EXECUTE FUNCTION si_transform.guard_open_jobs();
ALTER EVENT TRIGGER si_transform_guard_open_jobs_end ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER si_transform_guard_open_jobs_end IS
'Lets si_transform_guard_open_jobs refuse to drop the extension while a migration job is open';
