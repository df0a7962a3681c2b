-- name: existing
-- Our indexes on the copies, each with the statement that drops it.
SELECT relname, CASE WHEN k.oid IS NULL THEN format('DROP INDEX %%s', c.oid::regclass)
                     ELSE format('ALTER TABLE %%s DROP CONSTRAINT %%I', indrelid::regclass, conname) END
FROM unnest(%(copies)s::text[]) copy JOIN pg_index ON indrelid = to_regclass(copy)
    JOIN pg_class c ON c.oid = indexrelid
    LEFT JOIN pg_constraint k ON (conrelid, conindid) = (indrelid, indexrelid)
WHERE relname ~ '^si_transform_\d+_'
