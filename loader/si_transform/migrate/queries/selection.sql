-- The tables named, and whether each has a spatial column or one that --xy names.
SELECT c.oid, EXISTS (
    WITH RECURSIVE used (type, name) AS (
        SELECT atttypid, attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0
        UNION
        SELECT CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, name
        FROM used JOIN pg_type t ON t.oid = type WHERE typtype = 'd' OR typcategory = 'A'
    )
    SELECT FROM used JOIN pg_type t ON t.oid = type
    WHERE typname IN ('geometry', 'raster', 'topogeometry', 'box2d', 'box3d')
        OR lower(name) IN (SELECT lower(n) FROM unnest(%(numbers)s::text[]) n)) AS relevant
FROM pg_class c
WHERE relkind IN ('r', 'p', 'f') AND relpersistence <> 't' AND relname !~ '^si_transform_\d+_'
    AND (relnamespace = ANY (%(schemas)s::oid[]) OR c.oid = ANY (%(tables)s::oid[]))
    AND c.oid NOT IN (
        WITH RECURSIVE excluded (id) AS (
            SELECT unnest(%(exclude)s::oid[])
            UNION
            SELECT inhrelid FROM excluded JOIN pg_inherits ON inhparent = id
        ) TABLE excluded)
