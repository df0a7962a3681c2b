-- The tables that have a geometry column, but for partitions.
SELECT DISTINCT c.oid, nspname, relname
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
WHERE atttypid = 'geometry'::regtype AND NOT attisdropped AND relkind IN ('r', 'p', 'f')
    AND NOT relispartition AND relpersistence <> 't' AND nspname <> 'si_transform'
