-- name: tables
-- Users' tables, but for partitions and those of PostGIS.
SELECT c.oid, nspname AS schema, relname AS name
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE c.oid >= 16384 AND relkind IN ('r', 'p') AND NOT relispartition AND relpersistence <> 't'
    AND nspname !~ '^si_transform(_job_\d+)?$' AND relname !~ '^si_transform_\d+_'
    AND NOT EXISTS (
        SELECT FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
        WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e' AND extname ~ '^postgis')

-- name: parameters
-- What ALTER DATABASE and ALTER ROLE have set for an application, such as app.srid.
SELECT concat_ws(' IN ', 'ROLE ' || nullif(setrole, 0)::regrole, 'DATABASE ' || quote_ident(datname)) AS place,
    split_part(setting, '=', 1) AS name, split_part(setting, '=', 2) AS value
FROM pg_db_role_setting LEFT JOIN pg_database d ON d.oid = setdatabase, unnest(setconfig) setting
WHERE (datname = current_database() OR setdatabase = 0 AND setrole <> 0) AND setting ~ '^[^=]*\.'
ORDER BY 1, 2
