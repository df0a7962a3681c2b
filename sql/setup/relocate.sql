-- The public functions belong in PostGIS's schema. If PostGIS has moved, this moves them after it.
-- They keep their OIDs, so users' indexes, views and generated columns follow them.

-- Our public functions in any schema. `twin` is set for one that is not beside PostGIS, if a
-- function with the same signature is.
CREATE OR REPLACE FUNCTION si_transform.public_functions()
RETURNS TABLE (routine regprocedure, misplaced boolean, twin regprocedure)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT p.oid, p.pronamespace <> extnamespace, twin.oid
    FROM pg_proc p JOIN pg_extension ON extname = 'postgis'
    LEFT JOIN pg_proc twin ON twin.oid <> p.oid
        AND (twin.proname, twin.proargtypes, twin.pronamespace) = (p.proname, p.proargtypes, extnamespace)
    WHERE p.proname = ANY (@public@) AND strpos(p.prosrc, 'si_transform.') > 0
        AND p.proowner = (SELECT nspowner FROM pg_namespace WHERE nspname = 'si_transform')
$$;

DO $relocate$
DECLARE
    postgis constant text := current_setting('si_transform.postgis');
    moving record;
    spare regprocedure;
    moved boolean := false;
BEGIN
    FOR moving IN SELECT * FROM si_transform.public_functions() WHERE misplaced LOOP
        -- Release 0.2.0 answered a move with a second set of functions. Of each pair, one that
        -- nothing uses is dropped. If both are in use, both stay, and problems() says so.
        FOREACH spare IN ARRAY ARRAY[moving.twin, moving.routine] LOOP
            EXIT WHEN spare IS NULL;
            CONTINUE WHEN EXISTS (
                SELECT FROM pg_depend WHERE (refclassid, refobjid) = ('pg_proc'::regclass, spare));
            IF EXISTS (SELECT FROM pg_depend
                       WHERE (classid, objid, deptype) = ('pg_proc'::regclass, spare, 'e')) THEN
                EXECUTE format('ALTER EXTENSION si_transform DROP FUNCTION %s', spare);
            END IF;
            EXECUTE format('DROP FUNCTION %s', spare);
            EXIT;
        END LOOP;
    END LOOP;

    FOR moving IN SELECT * FROM si_transform.public_functions() WHERE misplaced AND twin IS NULL LOOP
        EXECUTE format('ALTER FUNCTION %s SET SCHEMA %s', moving.routine, postgis);
        moved := true;
    END LOOP;
    IF moved THEN
        RAISE NOTICE 'moved the public functions to schema %, where PostGIS is now', postgis;
    END IF;
END
$relocate$;
