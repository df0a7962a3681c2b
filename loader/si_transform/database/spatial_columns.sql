-- name: columns
-- The fields of SpatialColumn, for all of the users' relations. A point cloud has its format's
-- number in the place of the SRID. Printing a constraint would wait for a table that is locked
-- exclusively, so the constraints of such a table are not read.
WITH RECURSIVE spatial (type, name, typmod) AS (
    SELECT t.oid, typname, -1
    FROM pg_type t JOIN pg_extension e ON extnamespace = typnamespace
    WHERE (extname, typname) IN (
        ('postgis', 'geometry'), ('postgis', 'box2d'), ('postgis', 'box3d'),
        ('postgis_raster', 'raster'), ('postgis_topology', 'topogeometry'),
        ('pointcloud', 'pcpatch'), ('pointcloud', 'pcpoint'))
    UNION
    SELECT t.oid, name, greatest(typmod, typtypmod)
    FROM spatial JOIN pg_type t ON type IN (typbasetype, typelem)
), locked AS MATERIALIZED (
    SELECT relation FROM pg_locks JOIN pg_database d ON d.oid = database
    WHERE locktype = 'relation' AND mode = 'AccessExclusiveLock' AND datname = current_database()
        AND pid IS DISTINCT FROM pg_backend_pid()
)
SELECT c.oid, nspname, relname, relkind, attname, name,
    coalesce(
        CASE WHEN name = 'geometry' THEN nullif(@postgis@.postgis_typmod_srid(modifier), 0)
             WHEN name IN ('pcpatch', 'pcpoint') AND modifier > 0 THEN modifier & 65535 END,
        CASE WHEN c.oid NOT IN (SELECT relation FROM locked) THEN (
            SELECT min(substring(pg_get_constraintdef(k.oid)
                FROM '^CHECK \(\((?:\w+\.)?(?:st_)?srid\([^()]+\) = (\d{1,6})\)\)$')::int)
            FROM pg_constraint k WHERE conrelid = c.oid AND contype = 'c' AND conkey = ARRAY[attnum]
        ) END),
    attgenerated <> '',
    ARRAY(SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid)
FROM pg_attribute JOIN spatial ON type = atttypid
    JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace,
    greatest(atttypmod, typmod) modifier
WHERE attnum > 0 AND NOT attisdropped AND relkind IN ('r', 'p', 'f', 'v', 'm')
    AND relpersistence <> 't' AND nspname !~ '^si_transform(_job_|$)'
    AND relname !~ '^si_transform_\d+_' AND attname !~ '^si_transform_\d+_'
ORDER BY nspname, relname, attnum

-- name: readable
-- The schema of an extension, if it is installed and this role may read that table of it.
SELECT nspname
FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
    JOIN pg_class c ON relnamespace = n.oid AND relname = %(table)s
WHERE extname = %(extension)s
    AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')

-- name: topologies
-- Each topology's name and SRID: once for its own schema, and once for each of its layers.
SELECT name::text, NULL::text, NULL::text, name::text, srid FROM topology.topology
UNION ALL
SELECT schema_name, table_name, feature_column, name, srid
FROM topology.layer JOIN topology.topology t ON t.id = topology_id
