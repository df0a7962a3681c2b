-- name: converted
(SELECT string_agg(gap || coalesce(
        round(ST_X(point)::numeric, greatest(3, scale(found[1]::numeric))) || found[2]
            || round(ST_Y(point)::numeric, greatest(3, scale(found[3]::numeric))),
        array_to_string(found, ''), ''), '' ORDER BY place)
    FROM ROWS FROM (regexp_split_to_table({text}, {pattern}), regexp_matches({text}, {pattern}, 'g'))
            WITH ORDINALITY piece (raw, found, place),
        LATERAL (SELECT regexp_replace(raw, {old_srid}, {new_srid}, 'gi') AS gap) b,
        LATERAL (SELECT {point} AS point) p)

-- name: switch
-- The original texts, for the undo. Drop this table when the job is finished.
CREATE TABLE {kept} AS
SELECT old, {converted}::{type}::text AS new
FROM (SELECT DISTINCT {column}::text AS old FROM {table} WHERE {wanted}) texts;
SELECT si_transform.set_privileges('pg_class', {kept_name}::regclass, NULL, NULL);
{disable_triggers}UPDATE {table} t SET {column} = kept.new::{type} FROM {kept} kept WHERE t.{column}::text = kept.old{enable_triggers}

-- name: undo
-- A text that was written since the switch is converted back; the others get their original.
{disable_triggers}UPDATE {table} t SET {column} = coalesce(texts.old, {converted})::{type}
FROM (SELECT new, min(old) AS old
      FROM (SELECT DISTINCT {column}::text AS new FROM {table} WHERE {wanted}) present
          LEFT JOIN {kept} USING (new)
      GROUP BY new) texts
WHERE t.{column}::text = texts.new{enable_triggers};
DROP TABLE {kept}

-- name: triggers
-- Those that an UPDATE of a table and its descendants would set off.
SELECT 'ALTER TABLE ONLY ' || (pg_identify_object('pg_class'::regclass, tgrelid, 0)).identity AS start,
    si_transform.enable_clause(tgenabled) AS enable, 'TRIGGER ' || quote_ident(tgname) AS end
FROM pg_trigger
WHERE tgrelid = ANY (%(relations)s::oid[]) AND tgtype & 16 > 0 AND tgenabled IN ('O', 'A')
    AND NOT tgisinternal AND tgname !~ 'si_transform_\d'
ORDER BY tgrelid, tgname

-- name: readers
-- What depends on a column and is a materialized view, or has one of these SRIDs.
SELECT DISTINCT name
FROM pg_depend JOIN pg_attribute a ON (a.attrelid, a.attnum) = (refobjid, refobjsubid),
    LATERAL (
        SELECT (pg_identify_object('pg_class'::regclass, ev_class, 0)).identity,
            pg_get_ruledef(r.oid), relkind = 'm'
        FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class
        WHERE (classid, objid) = ('pg_rewrite'::regclass, r.oid)
        UNION ALL
        SELECT (pg_identify_object('pg_class'::regclass, adrelid, adnum)).identity,
            format_type(g.atttypid, g.atttypmod) || ' ' || pg_get_expr(adbin, adrelid), false
        FROM pg_attrdef d JOIN pg_attribute g ON (g.attrelid, g.attnum) = (adrelid, adnum)
        WHERE (classid, objid) = ('pg_attrdef'::regclass, d.oid) AND g.attgenerated <> ''
        UNION ALL
        SELECT (pg_identify_object(classid, objid, 0)).identity,
            CASE classid WHEN 'pg_class'::regclass THEN pg_get_indexdef(objid)
                WHEN 'pg_constraint'::regclass THEN pg_get_constraintdef(objid) END, false
    ) reader (name, definition, is_stored)
WHERE refclassid = 'pg_class'::regclass AND refobjid = ANY (%(relations)s::oid[]) AND a.attname = %(column)s
    AND (is_stored OR definition ~ %(srids)s)
ORDER BY 1
