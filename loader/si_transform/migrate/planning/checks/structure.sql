-- name: entangled
-- Stored values that must match the converted columns, and would not be converted with them.
-- Also invalid indexes, which neither a copy nor a rewrite would leave as they are.
WITH RECURSIVE converted AS (
    SELECT attrelid, attnum FROM pg_attribute
    WHERE (attrelid, attname) IN (SELECT * FROM unnest(%(relations)s::oid[], %(names)s::name[]))
), holding (type) AS (
    SELECT reltype FROM pg_class WHERE oid = ANY (%(relations)s::oid[])
    UNION
    SELECT CASE classid WHEN 'pg_type'::regclass THEN objid ELSE c.reltype END
    FROM holding JOIN pg_depend ON refclassid = 'pg_type'::regclass AND refobjid = type
        LEFT JOIN pg_class c ON c.oid = objid AND relkind = 'c'
    WHERE classid IN ('pg_type'::regclass, 'pg_class'::regclass)
), found (relation, name, message, hint) AS (
    SELECT attrelid, attname, 'stores whole rows of a converted table',
        'Change the column to another type first, such as jsonb.'
    FROM pg_attribute JOIN holding ON type = atttypid JOIN pg_class c ON c.oid = attrelid
    WHERE relkind IN ('r', 'p', 'f') AND NOT attisdropped
    UNION
    SELECT conrelid, conname, 'is a foreign key with one side converted, and not the other',
        'Add both tables and both pairs of columns to the job.'
    FROM pg_constraint, unnest(conkey, confkey) k (here, there)
    WHERE contype = 'f' AND conparentid = 0
        AND ((conrelid, here) IN (TABLE converted)) <> ((confrelid, there) IN (TABLE converted))
    UNION
    SELECT conrelid, conname, 'is a foreign key between types that would round differently',
        'Give both sides the same type.'
    FROM pg_constraint, unnest(conkey, confkey) k (here, there), pg_attribute a, pg_attribute b
    WHERE contype = 'f' AND conparentid = 0 AND (conrelid, here) IN (TABLE converted)
        AND (a.attrelid, a.attnum, b.attrelid, b.attnum) = (conrelid, here, confrelid, there)
        AND (a.atttypid, a.atttypmod) <> (b.atttypid, b.atttypmod)
        AND a.atttypid <> 'geometry'::regtype
    UNION
    SELECT indexrelid, NULL, 'is an invalid index, from a CREATE INDEX CONCURRENTLY that failed or is still running',
        'Drop it, or repair it with REINDEX INDEX CONCURRENTLY.'
    FROM pg_index JOIN pg_class c ON c.oid = indexrelid
    WHERE indrelid = ANY (%(relations)s::oid[]) AND NOT indisvalid AND relkind = 'i'
        AND relname !~ '^(si_view_[0-9a-f]{12}|si_transform_\d+)_'
)
SELECT array_remove(ARRAY[nspname, relname, name]::text[], NULL) AS names, message, hint
FROM found JOIN pg_class c ON c.oid = relation JOIN pg_namespace n ON n.oid = relnamespace
