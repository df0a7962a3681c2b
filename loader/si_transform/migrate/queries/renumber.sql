UPDATE si_transform.own_migration_column SET
    first_oid = relation, column_names = %(columns)s::text[],
    column_numbers = ARRAY(
        SELECT attnum FROM unnest(%(columns)s::text[]) WITH ORDINALITY c (name, place)
            JOIN pg_attribute ON attrelid = relation AND attname = name ORDER BY place)
WHERE id = %(id)s
RETURNING id
