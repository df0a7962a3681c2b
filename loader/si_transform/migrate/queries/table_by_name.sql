-- A name counts as it is written, and else as SQL would read it.
SELECT c.oid, nspname AS schema, relkind AS kind
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace,
    LATERAL (SELECT nspname || '.' || relname = %(text)s
                 OR relname = %(text)s::text AND pg_table_is_visible(c.oid) AS as_written) w
WHERE as_written OR ARRAY[nspname, relname]::text[] = %(parts)s::text[]
    OR ARRAY[relname]::text[] = %(parts)s::text[] AND pg_table_is_visible(c.oid)
ORDER BY as_written DESC LIMIT 1
