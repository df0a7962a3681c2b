-- name: states
-- The fields of change_log.State. A rewrite or TRUNCATE gives a table a new file, and a catalog row
-- gets a new xmin whenever it is written, even if a second command changes it back.
SELECT obj_description(to_regclass(copy), 'pg_class'), obj_description(to_regclass(log), 'pg_class'),
    (SELECT 'Changed rows of a table that si-transform migrate is copying (' || left(encode(sha256(textsend(concat_ws(
                ' ', relnamespace, relname, relfilenode, t.xmin,
                ARRAY(SELECT xmin FROM pg_attribute WHERE attrelid = id AND attnum > 0 ORDER BY attnum)))), 'hex'), 16) || ')'
     FROM pg_class c JOIN pg_trigger t ON tgrelid = c.oid
     WHERE c.oid = id AND tgfoid = to_regprocedure(log || '()') AND tgenabled = 'A'),
    pg_table_size(id)
FROM unnest(%(tables)s::oid[], %(copies)s::text[], %(logs)s::text[]) WITH ORDINALITY given (id, copy, log, place)
ORDER BY place
