-- name: view_columns
-- The spatial columns that each view reads, and those with one of these names.
SELECT DISTINCT ev_class AS view, attrelid AS relation, nspname AS schema, relname AS table,
    attname AS name
FROM pg_rewrite r JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid
    JOIN pg_attribute ON refclassid = 'pg_class'::regclass AND (attrelid, attnum) = (refobjid, refobjsubid)
    JOIN pg_type t ON t.oid = atttypid
    JOIN pg_type base ON base.oid IN (atttypid, t.typbasetype, t.typelem)
    JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
WHERE ev_class = ANY (%(views)s::oid[]) AND rulename = '_RETURN' AND attnum > 0
    AND (base.typname IN ('geometry', 'raster', 'topogeometry', 'pcpatch', 'pcpoint')
         OR attname = ANY (%(numbers)s::name[]))
ORDER BY 1, 3, 4, 5

-- name: raster_srid
SELECT ST_SRID({column}) FROM {table} WHERE {column} IS NOT NULL LIMIT 1
