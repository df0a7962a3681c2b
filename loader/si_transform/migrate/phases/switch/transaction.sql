-- name: catalogs
-- A value that changes with any DDL on the given objects, on what depends on them, on what they
-- read, or on any function. A row that is written gets a new xmin.
WITH given (id) AS (
    SELECT DISTINCT unnest(%(objects)s::oid[])
), referred (class, id) AS (
    SELECT 'pg_class'::regclass::oid, id FROM given
    UNION ALL
    SELECT 'pg_proc'::regclass, p.oid FROM given JOIN pg_proc p ON p.oid = id
    UNION ALL
    SELECT 'pg_type'::regclass, unnest(ARRAY[t.oid, typarray])
    FROM given JOIN pg_class c ON c.oid = id JOIN pg_type t ON t.oid = reltype
), links AS (
    SELECT d.xmin, classid, objid FROM referred JOIN pg_depend d ON (refclassid, refobjid) = (class, id)
), near (ids) AS MATERIALIZED (
    SELECT ARRAY(
        TABLE given UNION SELECT objid FROM links
        UNION SELECT refobjid FROM (SELECT DISTINCT classid, objid FROM links) l
            JOIN pg_depend USING (classid, objid) WHERE classid = 'pg_rewrite'::regclass
        UNION SELECT indexrelid FROM given JOIN pg_index ON indrelid = id)
), written (xid) AS (
    SELECT xmin FROM links
    UNION ALL SELECT xmin FROM pg_class WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_attribute WHERE attrelid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_attrdef WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_constraint WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_index WHERE indexrelid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_trigger WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_rewrite WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_policy WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_statistic_ext WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_sequence WHERE seqrelid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_type WHERE oid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_description WHERE objoid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_seclabel WHERE objoid IN (SELECT unnest(ids) FROM near)
    UNION ALL SELECT xmin FROM pg_publication
    UNION ALL SELECT xmin FROM pg_namespace WHERE nspname !~ '^(pg_|si_transform_job_)'
    UNION ALL SELECT xmin FROM pg_proc WHERE oid >= 16384 AND NOT pg_is_other_temp_schema(pronamespace)
)
SELECT count(*) || ' ' || sum(hashint8extended(xid::text::bigint, 0)) FROM written

-- name: view_locks
-- Statements that lock each view and change nothing. LOCK TABLE would lock all that it reads too.
SELECT format('ALTER TABLE %%s OWNER TO %%s', c.oid::regclass, relowner::regrole)
FROM unnest(%(views)s::oid[]) WITH ORDINALITY v (id, place) JOIN pg_class c ON c.oid = id
ORDER BY place

-- name: neighbours
-- The other tables that the switch alters, if this role may lock them ahead of that: those with a
-- dependent object, those that a foreign key refers to, and the parents of a copied table.
SELECT (pg_identify_object(tableoid, oid, 0)).identity FROM pg_class
WHERE oid IN (SELECT unnest(%(altered)s::oid[])
              UNION SELECT confrelid FROM pg_constraint WHERE oid = ANY (%(keys)s::oid[])
              UNION SELECT inhparent FROM pg_inherits WHERE inhrelid = ANY (%(copied)s::oid[]))
    AND relkind IN ('r', 'p') AND oid <> ALL (%(own)s::oid[])
    AND has_table_privilege(oid, 'UPDATE, DELETE, TRUNCATE') AND has_schema_privilege(relnamespace, 'USAGE')
ORDER BY oid

-- name: materialized
SELECT name FROM unnest(%(names)s::text[]) WITH ORDINALITY given (name, place)
    JOIN pg_class c ON c.oid = to_regclass(name) AND relkind = 'm'
ORDER BY place
