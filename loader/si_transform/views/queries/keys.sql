-- The sets of columns that identify a row, the one that suits GIS clients best first.
SELECT array_agg(attname ORDER BY position),
    count(*) = 1 AND bool_and(atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype)) AS integer
FROM pg_index, unnest(indkey::int2[]) WITH ORDINALITY part (number, position)
LEFT JOIN pg_attribute ON attrelid = %(relation)s AND attnum = number
WHERE indrelid = %(relation)s AND indisunique AND indisvalid AND indpred IS NULL
    AND position <= indnkeyatts
GROUP BY indexrelid, indisprimary
HAVING bool_and(coalesce(attnotnull, false))
ORDER BY 2 DESC, indisprimary DESC, count(*), 1
