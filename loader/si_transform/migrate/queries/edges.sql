-- What depends directly on each of the given objects. A part stands for its whole: a view for the
-- rule that defines it, a generated column for its expression, a constraint for its index.
WITH given AS (
    SELECT * FROM unnest(%(classes)s::oid[], %(ids)s::oid[], %(subs)s::int[]) g (class, id, sub)
), parts AS (
    SELECT given.*, part.*
    FROM given
        LEFT JOIN pg_class c ON (class, id, sub) = ('pg_class'::regclass, c.oid, 0)
        LEFT JOIN pg_constraint k
            ON (class, id) = ('pg_constraint'::regclass, k.oid) AND contype IN ('p', 'u', 'x'),
        LATERAL (VALUES
            (class, id), ('pg_class'::regclass::oid, k.conindid),
            ('pg_type'::regclass::oid, c.reltype),
            ('pg_type'::regclass::oid, (SELECT typarray FROM pg_type WHERE oid = c.reltype))
        ) part (part_class, part_id)
    WHERE c.relkind IS DISTINCT FROM 'S'
), edges AS (
    SELECT class, id, sub, classid, objid, objsubid
    FROM parts JOIN pg_depend d ON (refclassid, refobjid) = (part_class, part_id)
    WHERE (sub IN (0, refobjsubid)
           -- A reference to the whole row leaves no record for each column.
           OR classid = 'pg_rewrite'::regclass AND (
               SELECT strpos(ev_action::text, ':varattno 0 ') > 0 FROM pg_rewrite WHERE oid = objid))
        AND NOT (classid = 'pg_type'::regclass AND deptype = 'i')
    UNION ALL
    -- Nor does an inherited CHECK.
    SELECT class, id, sub, class, child.oid, 0
    FROM given JOIN pg_constraint k ON (class, id) = ('pg_constraint'::regclass, k.oid)
        JOIN pg_inherits ON inhparent = k.conrelid
        JOIN pg_constraint child ON child.conrelid = inhrelid AND child.conname = k.conname
    WHERE k.contype = 'c' AND NOT k.connoinherit
)
SELECT DISTINCT class, id, sub,
    CASE WHEN r.oid IS NOT NULL OR generated.attnum IS NOT NULL THEN 'pg_class'::regclass::oid
         WHEN owner.oid IS NOT NULL THEN 'pg_constraint'::regclass::oid ELSE classid END AS to_class,
    coalesce(r.ev_class, generated.attrelid, owner.oid, objid) AS to_id,
    CASE WHEN c.relkind IN ('v', 'm') THEN 0 ELSE coalesce(generated.attnum, objsubid) END AS to_sub
FROM edges
    LEFT JOIN pg_rewrite r ON classid = 'pg_rewrite'::regclass AND r.oid = objid AND rulename = '_RETURN'
    LEFT JOIN pg_attrdef def ON classid = 'pg_attrdef'::regclass AND def.oid = objid
    LEFT JOIN pg_attribute generated ON (attrelid, attnum) = (adrelid, adnum) AND attgenerated <> ''
    LEFT JOIN pg_class c ON classid = 'pg_class'::regclass AND c.oid = objid
    LEFT JOIN pg_constraint owner ON owner.conindid = c.oid AND owner.contype IN ('p', 'u', 'x')
    LEFT JOIN pg_constraint k ON classid = 'pg_constraint'::regclass AND k.oid = objid
    LEFT JOIN pg_trigger t ON classid = 'pg_trigger'::regclass AND t.oid = objid
-- These come and go with their owners, as does what the job made for itself.
WHERE c.relkind IS DISTINCT FROM 't' AND coalesce(k.contype NOT IN ('t', 'n'), true)
    AND coalesce(NOT t.tgisinternal, true)
    AND coalesce(c.relname, k.conname, t.tgname, '') !~ 'si_transform_\d+_\w+$'
