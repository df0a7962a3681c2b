-- name: columns
-- The tables' columns among these names. Each name has a schema or nothing, a relation or a
-- trigger's record, and a column or a variable.
SELECT c.oid, nspname, relname, attname
FROM unnest(%(schemas)s::text[], %(relations)s::text[], %(columns)s::text[]) given (schema, relation, name)
    JOIN pg_class c ON relname = relation
        OR relation IN ('new', 'old') AND c.oid = ANY (%(fires_on)s::oid[])
    JOIN pg_namespace n ON n.oid = relnamespace
    JOIN pg_attribute ON attrelid = c.oid AND attname = name
WHERE relkind IN ('r', 'p', 'f') AND attgenerated = '' AND schema IN ('', nspname)
ORDER BY 2, 3, 4
