UPDATE si_transform.own_migration_column e SET first_oid = relation, column_names = names,
    column_numbers = ARRAY(
        SELECT attnum FROM unnest(names) WITH ORDINALITY c (name, place)
            JOIN pg_attribute ON attrelid = relation AND attname = name::name ORDER BY place)
FROM jsonb_to_recordset(%(entries)s) given (id int, names text[])
WHERE e.id = given.id
RETURNING e.id
