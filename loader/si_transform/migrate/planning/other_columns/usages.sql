-- name: views
-- Those on these tables that call a function which makes a geometry.
SELECT c.oid, nspname, relname, pg_get_viewdef(c.oid)
FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class JOIN pg_namespace n ON n.oid = relnamespace
WHERE rulename = '_RETURN'
    AND r.oid IN (SELECT objid FROM pg_depend
                  WHERE (classid, refclassid) = ('pg_rewrite'::regclass, 'pg_class'::regclass)
                      AND refobjid = ANY (%(tables)s::oid[]))
    AND r.oid IN (SELECT objid FROM pg_depend JOIN pg_proc p ON p.oid = refobjid
                  WHERE (classid, refclassid) = ('pg_rewrite'::regclass, 'pg_proc'::regclass)
                      AND proname ~ '^st_((make)?point|makeenvelope|\w+from)')
ORDER BY nspname, relname
