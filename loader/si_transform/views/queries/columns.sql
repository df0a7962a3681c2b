-- The columns of a table or view, as the fields of catalog.Column.
WITH RECURSIVE typed (attnum, type, typmod) AS (
    SELECT attnum, atttypid, atttypmod FROM pg_attribute
    WHERE attrelid = %(relation)s AND attnum > 0 AND NOT attisdropped
    UNION ALL  -- what a domain stands for
    SELECT attnum, typbasetype, typtypmod FROM typed JOIN pg_type t ON t.oid = type
    WHERE typtype = 'd'
), spatial AS (
    SELECT attnum, type, typmod FROM typed JOIN pg_type t ON t.oid = type
    JOIN pg_extension ON extname = 'postgis' AND extnamespace = typnamespace
    WHERE typname = 'geometry'
)
SELECT attname AS name, attnum AS number,
    format_type(atttypid, atttypmod) AS type,
    spatial.type IS NOT NULL AS is_geometry,
    coalesce(spatial.type <> atttypid, false) AS is_domain,
    CASE WHEN spatial.typmod >= 0 THEN {postgis}.postgis_typmod_type(spatial.typmod) END AS shape,
    CASE WHEN spatial.typmod >= 0 THEN {postgis}.postgis_typmod_srid(spatial.typmod) ELSE 0 END AS srid,
    attidentity <> '' AS is_identity,
    CASE WHEN attgenerated = '' THEN pg_get_expr(adbin, adrelid) END AS "default",
    (SELECT min(format('%%I.%%I', nspname, relname)) FROM pg_depend
        JOIN pg_class s ON s.oid = refobjid AND relkind = 'S'
        JOIN pg_namespace n ON n.oid = relnamespace
        WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass
            AND pg_get_expr(adbin, adrelid) ~ '^nextval\(.*::regclass\)$') AS sequence,
    col_description(attrelid, attnum) AS comment,
    (SELECT coalesce(string_agg(pg_get_constraintdef(c.oid), ' ' ORDER BY conname), '') FROM pg_constraint c
        WHERE conrelid = attrelid AND contype = 'c' AND conkey = ARRAY[attnum]) AS checks
FROM pg_attribute LEFT JOIN spatial USING (attnum)
LEFT JOIN pg_attrdef d ON (adrelid, adnum) = (attrelid, attnum)
WHERE attrelid = %(relation)s AND attnum > 0 AND NOT attisdropped
ORDER BY attnum
