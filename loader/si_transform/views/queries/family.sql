-- A table, and all its partitions and children.
WITH RECURSIVE family (oid) AS (
    SELECT %(relation)s::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = oid
)
SELECT oid FROM family ORDER BY oid <> %(relation)s, oid
