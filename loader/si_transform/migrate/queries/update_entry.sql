UPDATE si_transform.own_migration_column SET
    members = %(members)s::oid[]::regclass[], first_oid = relation,
    column_names = %(columns)s::text[],
    column_numbers = ARRAY(
        SELECT attnum FROM unnest(%(columns)s::text[]) WITH ORDINALITY c (name, place)
            JOIN pg_attribute ON attrelid = relation AND attname = name ORDER BY place),
    row_count = coalesce((%(counts)s::bigint[])[1], row_count),
    outside_count = coalesce((%(counts)s::bigint[])[2], outside_count),
    invalid_count = coalesce((%(counts)s::bigint[])[3], invalid_count)
WHERE id = %(id)s
RETURNING id
