-- The fields of catalog.Relation.
SELECT c.oid, nspname AS schema, relname AS name, relkind AS kind,
    pg_get_userbyid(relowner) AS owner,
    ARRAY(SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid) AS parents,
    coalesce((
        SELECT array_agg(attname ORDER BY place)
        FROM pg_index i, unnest(indkey[0:indnkeyatts - 1]) WITH ORDINALITY k (number, place)
            JOIN pg_attribute ON attrelid = c.oid AND attnum = number
        WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL
            AND indexprs IS NULL
        GROUP BY indexrelid, indisprimary HAVING bool_and(attnotnull)
        ORDER BY indisprimary DESC, count(*), indexrelid LIMIT 1
    ), '{}') AS unique_key,
    pg_has_role(relowner, 'USAGE') AS owned,
    has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
        AND NOT row_security_active(c.oid) AS readable,
    has_table_privilege(c.oid, 'UPDATE') AS updatable,
    relrowsecurity AS row_security, relrowsecurity AND relforcerowsecurity AS forced_security,
    reloftype <> 0 AS typed,
    coalesce(pg_table_size(c.oid), 0) AS heap_bytes,
    coalesce(pg_indexes_size(c.oid), 0) AS index_bytes
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE c.oid = ANY (%(relations)s::oid[])
