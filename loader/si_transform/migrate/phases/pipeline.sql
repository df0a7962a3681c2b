-- name: pending
SELECT c.oid, (pg_identify_object('pg_class'::regclass, c.oid, 0)).identity AS name,
    relispopulated AS populated
FROM si_transform.migration, unnest(pending) WITH ORDINALITY p (relation, place)
    JOIN pg_class c ON c.oid = si_transform.find_relation(relation, NULL, NULL)
WHERE id = %(job)s ORDER BY place
