INSERT INTO si_transform.own_migration_column (
    id, migration, relation, members, first_oid, schema_name, table_name, column_names,
    column_numbers, srid, type_srid, assumed_srid, key_columns, kept)
VALUES (
    %(id)s, %(job)s, %(relation)s::oid, ARRAY[%(relation)s::oid::regclass], %(relation)s::oid,
    %(schema)s, %(table)s, %(columns)s::text[],
    ARRAY(SELECT attnum FROM unnest(%(columns)s::text[]) WITH ORDINALITY c (name, place)
              JOIN pg_attribute ON attrelid = %(relation)s::oid AND attname = name ORDER BY place),
    %(srid)s, %(type_srid)s, %(assumed_srid)s, %(key)s::text[], %(kept)s::text::regclass)
RETURNING id
