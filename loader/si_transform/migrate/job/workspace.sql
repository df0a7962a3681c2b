-- name: objects
-- What a job has made for the given records, with the statements that drop it, in a possible order.
-- `tables` are the users' tables that lose a trigger with a function.
WITH found (place, namespace, name, statement, tables) AS (
    SELECT 1, pronamespace, proname, format('DROP FUNCTION %%s CASCADE', p.oid::regprocedure),
        ARRAY(SELECT DISTINCT tgrelid FROM pg_trigger WHERE tgfoid = p.oid)
    FROM pg_proc p WHERE proname >= 'si_transform_' AND proname < 'si_transform`'
    UNION ALL
    SELECT CASE WHEN relkind = 'v' THEN 2 WHEN relname ~ '_template$' THEN 4 ELSE 3 END, relnamespace, relname,
        format('DROP %%s IF EXISTS %%s', CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'TABLE' END, oid::regclass), '{}'
    FROM pg_class WHERE relname >= 'si_transform_' AND relname < 'si_transform`' AND relkind IN ('r', 'p', 'v')
    UNION ALL
    SELECT 5, typnamespace, typname, format('DROP DOMAIN %%s', oid::regtype), '{}'
    FROM pg_type WHERE typname >= 'si_transform_' AND typname < 'si_transform`' AND typtype = 'd'
)
SELECT name, statement, tables FROM found JOIN pg_namespace n ON n.oid = namespace
WHERE name ~ %(pattern)s AND (nspname = ANY (%(schemas)s::name[]) OR nspname ~ '^si_transform_job_\d')
ORDER BY place
