UPDATE si_transform.own_migration_column e SET members = given.members::regclass[],
    row_count = counts[1], outside_count = counts[2], invalid_count = counts[3]
FROM jsonb_to_recordset(%(entries)s) given (id int, members oid[], counts bigint[])
WHERE e.id = given.id
RETURNING e.id
