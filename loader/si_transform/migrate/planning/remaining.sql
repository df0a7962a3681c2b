-- name: dependent_views
-- The views that read these columns or whole rows of their tables, directly or through other views.
WITH RECURSIVE reads AS (
    SELECT ev_class AS view, refobjid AS relation, refobjsubid AS number
    FROM pg_rewrite r JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid
    WHERE rulename = '_RETURN' AND refclassid = 'pg_class'::regclass AND refobjid <> ev_class
), dependent (view) AS (
    SELECT view
    FROM unnest(%(relations)s::oid[], %(names)s::name[]) given (oid, name)
        JOIN pg_attribute ON (attrelid, attname) = (given.oid, given.name)
        JOIN reads ON relation = attrelid AND number IN (0, attnum)
    UNION
    SELECT reads.view FROM dependent JOIN reads ON relation = dependent.view
)
SELECT view FROM dependent
