-- The relation, then the fields of catalog.Column.
WITH RECURSIVE under (type, base) AS (
    SELECT DISTINCT atttypid, atttypid FROM pg_attribute WHERE attrelid = ANY (%(relations)s::oid[])
    UNION
    SELECT type, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END
    FROM under JOIN pg_type t ON t.oid = base WHERE typtype = 'd' OR typcategory = 'A'
)
SELECT attrelid, attname, attnum, format_type(atttypid, atttypmod), t.typname,
    t.oid = atttypid AS direct,
    CASE WHEN attcollation NOT IN (0, own.typcollation)
        THEN ' COLLATE ' || attcollation::regcollation ELSE '' END AS collation,
    CASE WHEN t.typname = 'geometry'
        THEN postgis_typmod_srid(greatest(atttypmod, own.typtypmod)) ELSE 0 END AS type_srid,
    (SELECT min(substring(pg_get_constraintdef(k.oid)
                          FROM '^CHECK \(\((?:\w+\.)?(?:st_)?srid\([^()]+\) = (\d{1,6})\)\)$')::int)
     FROM pg_constraint k WHERE conrelid = attrelid AND conkey = ARRAY[attnum]) AS checked_srid,
    attinhcount > 0 AS inherited, attislocal,
    attgenerated <> '' AS generated, attidentity <> '' AS identity,
    attnotnull,
    EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = attrelid
                AND objsubid = attnum AND refobjid = attrelid AND deptype = 'i') AS partition_key,
    atttypid = ANY ('{int2,int4,int8,numeric,float4,float8,text,varchar,bpchar,uuid,bool,bytea,
                      date,timestamp,timestamptz}'::regtype[]) AS hashable
FROM pg_attribute JOIN pg_type own ON own.oid = atttypid JOIN under ON type = atttypid
    JOIN pg_type t ON t.oid = base AND t.typtype <> 'd' AND t.typcategory <> 'A'
WHERE attrelid = ANY (%(relations)s::oid[]) AND attnum > 0 AND NOT attisdropped
ORDER BY attrelid, attnum
