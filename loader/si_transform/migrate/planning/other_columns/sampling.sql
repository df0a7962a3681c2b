-- name: references
SELECT conrelid AS child, confrelid AS parent,
    ARRAY(SELECT attname FROM unnest(conkey) WITH ORDINALITY k (number, place)
              JOIN pg_attribute ON (attrelid, attnum) = (conrelid, number) ORDER BY place) AS columns,
    ARRAY(SELECT attname FROM unnest(confkey) WITH ORDINALITY k (number, place)
              JOIN pg_attribute ON (attrelid, attnum) = (confrelid, number) ORDER BY place) AS keys
FROM pg_constraint WHERE contype = 'f' AND conparentid = 0
ORDER BY conrelid, conname
