-- name: add_entry
-- The next query fills in the OIDs and the columns' numbers.
INSERT INTO si_transform.own_migration_column (
    id, migration, relation, members, first_oid, schema_name, table_name, column_names,
    column_numbers, srid, type_srid, assumed_srid, key_columns, kept, placement)
VALUES (
    %(id)s, %(job)s, %(relation)s, ARRAY[%(relation)s], 0, %(schema)s, %(table)s, %(columns)s::text[],
    '{}', %(srid)s, %(type_srid)s, %(assumed_srid)s, %(key)s::text[], %(kept)s,
    nullif(%(placement)s::float8[], '{}'))
RETURNING id

-- name: changed_entries
-- The given records with the names and OIDs that their relations have now, where those differ.
WITH located AS MATERIALIZED (
    SELECT e.id, c.oid AS relation_oid, c.oid AS first_oid, nspname AS schema_name, relname AS table_name,
        format('%%I.%%I', nspname, relname) AS relation, given.columns AS column_names,
        ARRAY(SELECT attnum FROM unnest(given.columns) WITH ORDINALITY wanted (name, place)
                  LEFT JOIN pg_attribute ON attrelid = c.oid AND attname = name::name
              ORDER BY place) AS column_numbers,
        family.members, family.member_oids, k.oid AS kept_oid,
        coalesce((pg_identify_object(c.tableoid, k.oid, 0)).identity, e.kept) AS kept,
        si_transform.oid_origin() AS oid_origin
    FROM jsonb_to_recordset(%(entries)s) given (id int, columns text[])
        JOIN si_transform.own_migration_column e USING (id)
        JOIN pg_class c ON c.oid = si_transform.find_relation(e.relation, e.relation_oid, e.oid_origin)
        JOIN pg_namespace n ON n.oid = relnamespace,
        si_transform.find_relation(e.kept, e.kept_oid, e.oid_origin) k (oid),
        LATERAL (
            SELECT array_agg(coalesce((pg_identify_object(c.tableoid, found, 0)).identity, name)) AS members,
                array_agg(found) AS member_oids
            FROM unnest(e.members, e.member_oids) member (name, id),
                si_transform.find_relation(name, member.id, e.oid_origin) found) family
)
SELECT to_jsonb(located) FROM located JOIN si_transform.migration_column e USING (id)
WHERE EXISTS (SELECT FROM jsonb_each(to_jsonb(located)) WHERE value <> to_jsonb(e) -> key)
UNION ALL
-- A table that was dropped loses its name, lest a restore take a later table of that name for it.
SELECT to_jsonb(e) || jsonb_build_object('relation', relation_oid::text, 'members', '{}'::text[], 'member_oids', '{}'::oid[])
FROM si_transform.own_migration_column e
WHERE oid_origin = si_transform.oid_origin() AND relation <> relation_oid::text
    AND NOT EXISTS (SELECT FROM pg_class WHERE oid = relation_oid)

-- name: update_entries
UPDATE si_transform.own_migration_column e
SET (relation, relation_oid, first_oid, schema_name, table_name, column_names, column_numbers,
     members, member_oids, kept, kept_oid, oid_origin)
  = (n.relation, n.relation_oid, n.first_oid, n.schema_name, n.table_name, n.column_names,
     n.column_numbers, n.members, n.member_oids, n.kept, n.kept_oid, n.oid_origin)
FROM jsonb_populate_recordset(NULL::si_transform.migration_column, %(entries)s) n
WHERE e.id = n.id
RETURNING e.id

-- name: record_counts
-- With the tables that the job has converted, by name. Their OIDs are found again afterwards.
UPDATE si_transform.own_migration_column e SET members = given.members, oid_origin = NULL,
    row_count = counts[1], outside_count = counts[2], invalid_count = counts[3]
FROM jsonb_to_recordset(%(entries)s) given (id int, members text[], counts bigint[])
WHERE e.id = given.id
RETURNING e.id
