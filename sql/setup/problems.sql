-- What is wrong with this installation. The script ends by warning of each problem, and
-- `si-transform status` lists them. Nothing here calls PostGIS, which may have moved.

CREATE OR REPLACE FUNCTION si_transform.engine_problems()
RETURNS TABLE (code text, problem text, remedy text)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF si_transform.engine() = 'c' THEN
        IF si_transform.c_library() <> si_transform.c_expected() THEN
            RETURN QUERY SELECT 'library_mismatch',
                format('the C engine''s library is of release %s, but the database needs %s, so the slower '
                       'SQL engine does the work', si_transform.c_library(), si_transform.c_expected()),
                'Install the same release on the server and as the command, then run: si-transform install';
        END IF;
    ELSIF si_transform.engine() = 'plpython' THEN
        PERFORM si_transform.plpython_engine('', NULL, NULL, NULL, NULL, NULL, NULL);
    END IF;
EXCEPTION WHEN undefined_file OR undefined_function OR internal_error THEN
    RETURN QUERY SELECT 'library_missing',
        format('the server cannot load the engine''s library, so transformations fail: %s', SQLERRM),
        'Install the library on the server again, or change to another engine with: si-transform install';
END
$$;

CREATE OR REPLACE FUNCTION si_transform.problems()
RETURNS TABLE (code text, problem text, remedy text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT * FROM si_transform.engine_problems()
    UNION ALL
    SELECT 'postgis_moved',
        format('PostGIS is in schema %s now, but our functions look for it in schema %s',
               extnamespace::regnamespace, si_transform.postgis_schema()),
        'Run: si-transform install'
    FROM pg_extension
    WHERE extname = 'postgis' AND extnamespace::regnamespace::text <> si_transform.postgis_schema()
    UNION ALL
    SELECT 'duplicate_function',
        format('function %s is left from before PostGIS moved, and these objects still use it: %s', routine,
               (SELECT string_agg(DISTINCT pg_describe_object(classid, objid, objsubid), ', ') FROM pg_depend
                WHERE (refclassid, refobjid) = ('pg_proc'::regclass, routine))),
        format('It works as before. To remove it, make them use %s, and run: si-transform install', twin)
    FROM si_transform.public_functions() WHERE twin IS NOT NULL
    UNION ALL
    SELECT 'model_rows_missing', problem, remedy FROM si_transform.models_without_rows()
    UNION ALL
    SELECT 'event_trigger_disabled',
        format('event trigger %s is disabled. Its purpose: %s', evtname,
               obj_description(t.oid, 'pg_event_trigger')),
        format('As a superuser, run: ALTER EVENT TRIGGER %I ENABLE ALWAYS', evtname)
    FROM pg_event_trigger t JOIN pg_proc p ON p.oid = evtfoid
    WHERE pronamespace = 'si_transform'::regnamespace AND evtenabled IN ('D', 'R')
    UNION ALL
    (SELECT found.* FROM pg_trigger, si_transform.view_problems(tgrelid, (
         SELECT rolsuper OR rolname = current_user FROM pg_class c JOIN pg_roles r ON r.oid = relowner
         WHERE c.oid = si_transform.view_table(tgrelid))) found
     WHERE tgfoid = 'si_transform.write_through_view'::regproc ORDER BY tgrelid::regclass::text)
$$;
