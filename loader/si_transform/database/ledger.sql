-- name: entries
-- The job, then the fields of ledger.Entry. While the OIDs are valid, a column is known by its
-- number, which a rename keeps. A restore may renumber columns, so after one it is known by its name.
WITH located AS MATERIALIZED (
    SELECT e.*, oid_origin IS DISTINCT FROM si_transform.oid_origin() AS restored,
        si_transform.find_relation(relation, relation_oid, oid_origin) AS table_now,
        si_transform.find_relation(kept, kept_oid, oid_origin) AS kept_now,
        ARRAY(SELECT coalesce(si_transform.find_relation(name, id, oid_origin), 0)
              FROM unnest(members, member_oids) member (name, id)) AS members_now
    FROM si_transform.migration_column e
)
SELECT e.migration, e.id, coalesce(c.oid, 0) AS relation, array_remove(members_now, 0) AS members,
    c.oid IS NOT NULL AS table_exists,
    -- A table that was dropped before the dump is recorded with a number in place of its name.
    c.oid IS NULL AND restored AND e.relation !~ '^\d+$' AS not_restored,
    coalesce(n.nspname, e.schema_name) AS schema, coalesce(c.relname, e.table_name) AS name,
    coalesce(found.names, e.column_names) AS columns, found.names IS NOT NULL AS columns_exist,
    e.srid, e.type_srid, e.assumed_srid, e.key_columns,
    (SELECT nspname FROM pg_namespace WHERE oid = k.relnamespace) AS kept_schema,
    pg_get_userbyid(k.relowner) AS kept_owner,
    -- After a job on a copy, it is a view of the old tables.
    (SELECT coalesce(sum(pg_total_relation_size(part)), 0)::bigint FROM (
         SELECT k.oid UNION
         SELECT refobjid FROM pg_rewrite r JOIN pg_depend ON (classid, objid) = (r.tableoid, r.oid)
         WHERE ev_class = k.oid AND refclassid = 'pg_class'::regclass) parts (part)) AS kept_bytes,
    e.row_count, e.outside_count, e.invalid_count, coalesce(e.placement, '{}')
FROM located e
    LEFT JOIN pg_class c ON c.oid = table_now AND c.relkind IN ('r', 'p')
    LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_class k ON k.oid = kept_now AND k.relname = 'si_transform_' || e.id || '_kept'
    LEFT JOIN LATERAL (
        SELECT array_agg(a.attname::text ORDER BY place) AS names
        FROM unnest(e.column_names, e.column_numbers) WITH ORDINALITY was (name, number, place),
            LATERAL (
                SELECT attname FROM pg_attribute JOIN pg_type t ON t.oid = atttypid,
                    LATERAL (SELECT attnum = was.number AND c.oid = e.first_oid AND NOT restored) s (same)
                WHERE attrelid = c.oid AND attname !~ '^si_transform_\d'
                    AND (typcategory = 'N') = (cardinality(e.column_names) = 2)
                    AND (attname = was.name OR same)
                ORDER BY same DESC LIMIT 1) a
        HAVING count(*) = cardinality(e.column_names)) found ON true
ORDER BY e.id
