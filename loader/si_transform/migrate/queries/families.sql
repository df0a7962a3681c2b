-- Each root and its descendants, once each, parents first.
WITH RECURSIVE member (root, oid, depth) AS (
    SELECT oid, oid, 0 FROM pg_class WHERE oid = ANY (%(roots)s::oid[])
    UNION
    SELECT root, inhrelid, depth + 1 FROM member JOIN pg_inherits ON inhparent = oid
)
SELECT root, oid FROM member GROUP BY root, oid ORDER BY root, max(depth), oid
