-- name: columns_read
-- The present names of the table's columns that a view reads.
SELECT attname FROM pg_attribute
WHERE attrelid = %(table)s AND attnum IN (
    SELECT refobjsubid FROM pg_rewrite r
    JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid
    WHERE ev_class = %(view)s AND refclassid = 'pg_class'::regclass AND refobjid = %(table)s)
ORDER BY attnum

-- name: attached_objects
-- The user's own triggers and rules on a view, which DROP VIEW would remove without a word.
SELECT format('trigger %%I', tgname) FROM pg_trigger
WHERE tgrelid = %(view)s AND tgfoid <> 'si_transform.write_through_view'::regproc
UNION ALL
SELECT format('rule %%I', rulename) FROM pg_rewrite WHERE ev_class = %(view)s AND rulename <> '_RETURN'
