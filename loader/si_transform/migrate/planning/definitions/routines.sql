-- name: routines
-- Users' functions: the fields of Routine. A view uses what its rule uses. An extension's
-- functions count if it is an application: one that owns a table of the job.
SELECT p.oid, nspname, proname, coalesce(pg_get_function_sqlbody(p.oid), prosrc) AS body,
    CASE WHEN prosqlbody IS NULL THEN lanname ELSE 'atomic' END AS language,
    pg_get_function_arguments(p.oid) AS parameters,
    prorettype = 'trigger'::regtype AS is_trigger,
    ARRAY(SELECT tgrelid FROM pg_trigger WHERE tgfoid = p.oid) AS fires_on,
    ARRAY(SELECT CASE WHEN r.oid IS NULL THEN ARRAY[classid, objid]
                      ELSE ARRAY['pg_class'::regclass::oid, ev_class] END
          FROM pg_depend
              LEFT JOIN pg_rewrite r
                  ON classid = 'pg_rewrite'::regclass AND r.oid = objid AND rulename = '_RETURN'
          WHERE refclassid = 'pg_proc'::regclass AND refobjid = p.oid) AS used_by
FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace JOIN pg_language l ON l.oid = prolang
WHERE p.oid >= 16384 AND lanname NOT IN ('c', 'internal') AND nspname <> 'si_transform'
    AND proname !~ '^si_transform_'
    AND NOT (proname ~ '^si_' AND prosrc ~ 'si_transform\.')
    AND NOT EXISTS (
        SELECT FROM pg_depend
        WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e' AND refobjid NOT IN (
            SELECT refobjid FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
            WHERE classid = 'pg_class'::regclass AND objid = ANY (%(tables)s::oid[])
                AND deptype = 'e' AND extname !~ '^postgis'))
ORDER BY nspname, proname, p.oid

-- name: library
-- The functions of PostgreSQL and of extensions.
SELECT DISTINCT proname FROM pg_proc p
WHERE p.oid < 16384 OR EXISTS (
    SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')

-- name: relations
SELECT nspname, array_agg(relname::text)
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE c.oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f') GROUP BY 1
