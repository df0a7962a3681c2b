-- In a database that has the extension, makes every function of ours a member of it, except those
-- that script.py says must be outside. An extension's script may replace only members, while
-- `install` may drop only functions that are not members.
DO $membership$
DECLARE
    extension constant oid := (SELECT oid FROM pg_extension WHERE extname = 'si_transform');
    public_ones constant oid[] := ARRAY(SELECT listed.routine FROM si_transform.public_functions() listed);
    -- A restore creates no function in PostGIS's former schema, so the dump has to hold those.
    loose_ones constant oid[] := ARRAY(
        SELECT si_transform.loose_functions()
        UNION ALL SELECT listed.routine FROM si_transform.public_functions() listed WHERE misplaced);
    routine record;
BEGIN
    FOR routine IN
        SELECT p.oid::regprocedure AS name, d.objid IS NOT NULL AS member
        FROM pg_proc p
        LEFT JOIN pg_depend d
            ON (classid, objid, refobjid, deptype) = ('pg_proc'::regclass, p.oid, extension, 'e'),
        LATERAL (SELECT p.oid = ANY (loose_ones) AS loose) kind
        WHERE extension IS NOT NULL
            AND (loose OR p.oid = ANY (public_ones)
                 OR pronamespace = 'si_transform'::regnamespace AND proname = ANY (@internal@))
            AND (d.objid IS NOT NULL) = (@outside@)
    LOOP
        EXECUTE format('ALTER EXTENSION si_transform %s FUNCTION %s',
                       CASE WHEN routine.member THEN 'DROP' ELSE 'ADD' END, routine.name);
    END LOOP;
END
$membership$;
