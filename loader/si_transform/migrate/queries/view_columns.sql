-- The columns that each view reads.
SELECT DISTINCT ev_class AS view, attrelid AS relation, attname AS name
FROM pg_rewrite r JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid
    JOIN pg_attribute ON refclassid = 'pg_class'::regclass AND (attrelid, attnum) = (refobjid, refobjsubid)
WHERE ev_class = ANY (%(views)s::oid[]) AND rulename = '_RETURN' AND attnum > 0
