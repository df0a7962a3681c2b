-- name: pending
-- The relations and foreign keys that the switch has left for afterwards, if they still exist.
SELECT c.oid, (pg_identify_object(c.tableoid, c.oid, 0)).identity AS name, relispopulated AS populated,
    conname AS key
FROM si_transform.migration, unnest(pending) WITH ORDINALITY p (item, place),
    LATERAL (SELECT parse_ident(item, false) AS names) n
    JOIN pg_class c ON c.oid = si_transform.find_relation(format('%%I.%%I', names[1], coalesce(names[2], '')), NULL, NULL)
    LEFT JOIN pg_constraint ON conrelid = c.oid AND conname = names[3]
WHERE id = %(job)s AND item !~ '^\d' AND (names[3] IS NULL OR NOT convalidated)
ORDER BY place
