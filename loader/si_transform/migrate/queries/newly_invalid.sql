-- The rows of a rewritten table that are invalid, and come from a kept value that is not.
WITH invalid AS MATERIALIZED (
    SELECT {key_text} AS name, {key} AS key, {digest} AS digest
    FROM {table} WHERE NOT si_transform.is_valid({geom})
), suspects AS MATERIALIZED (
    SELECT * FROM {kept} WHERE EXISTS (TABLE invalid) AND key IN (SELECT key FROM invalid)
)
SELECT name FROM invalid
WHERE (key, digest) IN (SELECT key, {old_digest} FROM suspects WHERE si_transform.is_valid({old}))
