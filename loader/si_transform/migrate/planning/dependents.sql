-- name: edges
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
    -- A serial's sequence stays, and only changes hands. An identity column gets a new one.
    WHERE c.relkind IS DISTINCT FROM 'S' OR EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (class, id, 'i'))
), edges AS (
    SELECT class, id, sub, classid, objid, objsubid
    FROM parts JOIN pg_depend d ON (refclassid, refobjid) = (part_class, part_id)
    WHERE (sub IN (0, refobjsubid)
           -- A reference to the whole row leaves no record for each column.
           OR classid = 'pg_rewrite'::regclass AND (
               SELECT strpos(ev_action::text, ':varattno 0 ') > 0 FROM pg_rewrite WHERE oid = objid))
        -- Neither the row type, nor the columns of a partition key.
        AND NOT (deptype = 'i' AND (classid = 'pg_type'::regclass OR (classid, objid) = (class, id)))
    UNION ALL
    -- What holds a value of the table's row type keeps any of its columns from changing type.
    SELECT class, id, sub, classid, objid, objsubid
    FROM given JOIN pg_class c ON (class, id) = ('pg_class'::regclass, c.oid) AND sub > 0
        JOIN pg_type t ON t.oid = reltype
        JOIN pg_depend ON refclassid = 'pg_type'::regclass AND refobjid IN (t.oid, t.typarray)
        LEFT JOIN pg_proc p ON (classid, objid) = ('pg_proc'::regclass, p.oid)
    WHERE classid = ANY ('{pg_rewrite,pg_constraint,pg_attrdef,pg_policy,pg_trigger}'::regclass[])
        OR concat(proargdefaults, prosqlbody) ~ format(':\w*type(id)? %%s\M', refobjid)
    UNION ALL
    -- An inherited CHECK leaves no record.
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
    CASE WHEN c.relkind IN ('v', 'm') THEN 0 ELSE coalesce(generated.attnum, objsubid) END AS to_sub,
    generated.attnum IS NOT NULL OR EXISTS (SELECT FROM pg_class WHERE oid = r.ev_class AND relkind = 'v') AS survives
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

-- name: namesakes
-- The given generated columns, each with its namesakes up and down the inheritance. They come and
-- go together, though each may have an expression of its own.
WITH RECURSIVE namesakes (id, sub, relation, number, name) AS (
    SELECT id, sub, id, sub, attname
    FROM unnest(%(classes)s::oid[], %(ids)s::oid[], %(subs)s::int[]) g (class, id, sub)
        JOIN pg_attribute ON (class, id, sub) = ('pg_class'::regclass, attrelid, attnum)
    WHERE attgenerated <> ''
    UNION
    SELECT id, sub, attrelid, attnum, name
    FROM namesakes JOIN pg_inherits ON relation IN (inhrelid, inhparent)
        JOIN pg_attribute ON attrelid IN (inhrelid, inhparent) AND attname = name
    WHERE attgenerated <> ''
)
SELECT id, sub, relation, number FROM namesakes

-- name: dependents
-- How to drop each object and make it again: the fields of dependents.Dependent. The statement
-- that makes it is `head || definition`. An object of any other kind comes with kind NULL.
WITH given AS (
    SELECT class, id, sub, (pg_identify_object(class, id, sub)).identity
    FROM unnest(%(classes)s::oid[], %(ids)s::oid[], %(subs)s::int[]) g (class, id, sub)
), indexes AS NOT MATERIALIZED (
    SELECT i.indexrelid, indrelid, indisunique, indisvalid OR x.relkind = 'I' AS usable,
        x.relkind = 'I' AS partitioned, x.relispartition AS attached, x.relname,
        (SELECT spcname FROM pg_tablespace WHERE oid = x.reltablespace) AS tablespace,
        -- From USING on.
        substr(pg_get_indexdef(x.oid), 1 + length(format('CREATE %%sINDEX %%I ON %%s%%s ',
            CASE WHEN indisunique THEN 'UNIQUE ' END, x.relname,
            CASE WHEN x.relkind = 'I' THEN 'ONLY ' END, tab))) AS method,
        ARRAY[
            (SELECT format('ALTER INDEX %%s ATTACH PARTITION %%s',
                           (pg_identify_object('pg_class'::regclass, inhparent, 0)).identity, self)
             FROM pg_inherits WHERE inhrelid = x.oid),
            CASE WHEN indisclustered THEN format('ALTER TABLE %%s CLUSTER ON %%I', tab, x.relname) END,
            CASE WHEN indisreplident
                THEN format('ALTER TABLE %%s REPLICA IDENTITY USING INDEX %%I', tab, x.relname) END,
            format('COMMENT ON INDEX %%s IS ', self) || quote_literal(obj_description(x.oid, 'pg_class'))
        ] || ARRAY(
            SELECT format('ALTER INDEX %%s ALTER %%s SET STATISTICS %%s', self, attnum, attstattarget)
            FROM pg_attribute WHERE attrelid = x.oid AND attstattarget >= 0 AND indkey[attnum - 1] = 0
        ) AS extras,
        CASE WHEN x.relkind = 'i' THEN
            format('ALTER INDEX %%s SET (', self) || array_to_string(x.reloptions, ', ') || ')' END AS options
    FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid,
        LATERAL (SELECT (pg_identify_object('pg_class'::regclass, x.oid, 0)).identity AS self,
                        (pg_identify_object('pg_class'::regclass, indrelid, 0)).identity AS tab) names
), described (class, id, sub, kind, name, relation, owner, schema, head, definition, drop, extras,
              tablespace, comment_as) AS (
    SELECT class, id, sub, lower(word), NULL::name, c.oid, relowner, relnamespace,
        format('CREATE %%s %%s%%s%%s AS ', word, identity,
            ' USING ' || (SELECT quote_ident(amname) FROM pg_am WHERE oid = relam),
            ' WITH (' || nullif(concat_ws(', ', array_to_string(reloptions, ', '),
                (SELECT 'toast.' || array_to_string(t.reloptions, ', toast.')
                 FROM pg_class t WHERE t.oid = c.reltoastrelid)), '') || ')'),
        rtrim(pg_get_viewdef(c.oid), ';') || CASE relkind WHEN 'm' THEN ' WITH NO DATA' ELSE '' END,
        format('DROP %%s %%s', word, identity),
        ARRAY[format('ALTER %%s %%s OWNER TO %%s', word, identity, relowner::regrole),
              format('SELECT si_transform.set_privileges(''pg_class'', %%L::regclass, NULL, %%L)',
                     identity, relacl)],
        (SELECT spcname FROM pg_tablespace WHERE oid = reltablespace), word
    FROM given JOIN pg_class c ON (class, id, sub) = ('pg_class'::regclass, c.oid, 0),
        LATERAL (SELECT CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'MATERIALIZED VIEW' END AS word) w
    WHERE relkind IN ('v', 'm') AND relpersistence <> 't'
    UNION ALL
    SELECT class, id, sub, 'index', NULL, indrelid, NULL, c.relnamespace,
        format('CREATE %%sINDEX %%I ON ONLY %%s ', CASE WHEN indisunique THEN 'UNIQUE ' END, i.relname,
               (pg_identify_object('pg_class'::regclass, indrelid, 0)).identity),
        method, CASE WHEN NOT attached THEN 'DROP INDEX ' || identity END, extras, tablespace, NULL
    FROM given JOIN indexes i ON (class, id) = ('pg_class'::regclass, indexrelid)
        JOIN pg_class c ON c.oid = indexrelid
    WHERE usable
    UNION ALL
    SELECT class, id, sub,
        CASE contype WHEN 'c' THEN 'check' WHEN 'f' THEN 'foreign key' WHEN 'p' THEN 'primary key'
                     WHEN 'u' THEN 'unique' ELSE 'exclusion' END || ' constraint',
        conname, conrelid, NULL, CASE WHEN i.indexrelid IS NOT NULL THEN connamespace END,
        CASE WHEN conislocal OR i.indexrelid IS NOT NULL THEN format('ALTER TABLE %%s%%s ADD CONSTRAINT %%I ',
            CASE WHEN i.indexrelid IS NOT NULL THEN 'ONLY ' END, tab, conname) END,
        pg_get_constraintdef(k.oid),
        CASE WHEN conislocal AND conparentid = 0 AND coninhcount = 0
            THEN format('ALTER TABLE %%s DROP CONSTRAINT %%I', tab, conname)
            -- One that is both its own and inherited outlives its parent's.
            WHEN conislocal AND contype = 'c'
            THEN format('ALTER TABLE %%s DROP CONSTRAINT IF EXISTS %%I', tab, conname) END,
        i.extras || i.options, i.tablespace, 'CONSTRAINT'
    FROM given JOIN pg_constraint k ON (class, id) = ('pg_constraint'::regclass, k.oid)
        LEFT JOIN indexes i ON i.indexrelid = conindid AND contype IN ('p', 'u', 'x'),
        LATERAL (SELECT (pg_identify_object('pg_class'::regclass, conrelid, 0)).identity AS tab) t
    WHERE conrelid <> 0
    UNION ALL
    SELECT class, id, sub, 'default', attname, adrelid, NULL, NULL, target || ' SET DEFAULT ',
        pg_get_expr(adbin, adrelid), target || ' DROP DEFAULT', NULL, NULL, NULL
    FROM given JOIN pg_attrdef d ON (class, id) = ('pg_attrdef'::regclass, d.oid)
        JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum),
        LATERAL (SELECT format('ALTER TABLE ONLY %%s ALTER %%I',
            (pg_identify_object('pg_class'::regclass, adrelid, 0)).identity, attname) AS target) t
    UNION ALL
    SELECT class, id, sub, 'generated column', attname, attrelid, NULL, NULL,
        CASE WHEN attinhcount = 0 OR parent.expression <> pg_get_expr(adbin, adrelid)
            THEN format('ADD COLUMN %%I ', attname) END,
        format('%%s%%s GENERATED ALWAYS AS (%%s) %%s', format_type(atttypid, atttypmod),
            ' COLLATE ' || nullif(attcollation, typcollation)::regcollation,
            pg_get_expr(adbin, adrelid), CASE attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END),
        NULL, NULL, NULL, NULL
    FROM given JOIN pg_attribute ON (class, id, sub) = ('pg_class'::regclass, attrelid, attnum)
        JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) JOIN pg_type t ON t.oid = atttypid,
        LATERAL (
            SELECT min(pg_get_expr(d.adbin, d.adrelid)) AS expression
            FROM pg_inherits JOIN pg_attribute a ON a.attrelid = inhparent AND a.attgenerated <> ''
                JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
            WHERE inhrelid = id AND a.attname = pg_attribute.attname) parent
    -- PostgreSQL 15 lets a child generate a column that is plain in its parent.
    WHERE attgenerated <> '' AND (attinhcount = 0 OR parent.expression IS NOT NULL)
    UNION ALL
    SELECT class, id, sub, 'sequence', NULL, refobjid, relowner, NULL,
        format('ALTER SEQUENCE %%s OWNED BY ', identity),
        (pg_identify_object(refclassid, refobjid, refobjsubid)).identity,
        format('ALTER SEQUENCE %%s OWNED BY NONE', identity), NULL, NULL, NULL
    FROM given JOIN pg_class c ON (class, id) = ('pg_class'::regclass, c.oid) AND relkind = 'S'
        JOIN pg_depend ON (classid, objid, deptype) = (class, id, 'a') AND refobjsubid > 0
    UNION ALL
    SELECT class, id, sub, 'identity', NULL, refobjid, relowner, NULL,
        format('ALTER TABLE %%s ALTER %%I ADD GENERATED %%s AS IDENTITY ',
            (pg_identify_object(refclassid, refobjid, 0)).identity, attname,
            CASE attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END),
        format('(SEQUENCE NAME %%s START %%s INCREMENT %%s MINVALUE %%s MAXVALUE %%s CACHE %%s %%sCYCLE)',
            identity, seqstart, seqincrement, seqmin, seqmax, seqcache, CASE WHEN NOT seqcycle THEN 'NO ' END),
        format('SELECT si_transform.drop_identity(%%L, %%L)', identity, 'si_transform.sequence_' || id),
        ARRAY[format('SELECT setval(%%L, state[1], state[2] = 1) FROM CAST(current_setting(%%L) AS bigint[]) state',
                     identity, 'si_transform.sequence_' || id),
              format('SELECT si_transform.set_privileges(''pg_class'', %%L::regclass, NULL, %%L)', identity, relacl)],
        NULL, 'SEQUENCE'
    FROM given JOIN pg_class c ON (class, id) = ('pg_class'::regclass, c.oid) JOIN pg_sequence ON seqrelid = id
        JOIN pg_depend ON (classid, objid, deptype) = (class, id, 'i')
        JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
    UNION ALL
    SELECT class, id, sub, 'trigger', tgname, tgrelid, NULL, NULL,
        CASE WHEN tgparentid = 0 THEN '' END, pg_get_triggerdef(t.oid),
        CASE WHEN tgparentid = 0 THEN 'DROP TRIGGER ' || identity END,
        ARRAY[CASE WHEN tgenabled <> 'O' OR tgparentid <> 0 THEN format('ALTER TABLE ONLY %%s %%s TRIGGER %%I',
            (pg_identify_object('pg_class'::regclass, tgrelid, 0)).identity,
            si_transform.enable_clause(tgenabled), tgname) END],
        NULL, 'TRIGGER'
    FROM given JOIN pg_trigger t ON (class, id) = ('pg_trigger'::regclass, t.oid)
    UNION ALL
    SELECT class, id, sub, 'rule', rulename, ev_class, NULL, NULL, '',
        rtrim(pg_get_ruledef(r.oid), ';'), 'DROP RULE ' || identity,
        ARRAY[CASE WHEN ev_enabled <> 'O' THEN format('ALTER TABLE %%s %%s RULE %%I',
            (pg_identify_object('pg_class'::regclass, ev_class, 0)).identity,
            si_transform.enable_clause(ev_enabled), rulename) END],
        NULL, 'RULE'
    FROM given JOIN pg_rewrite r ON (class, id) = ('pg_rewrite'::regclass, r.oid)
    UNION ALL
    SELECT class, id, sub, 'policy', polname, polrelid, NULL, NULL,
        format('CREATE POLICY %%s AS %%s FOR %%s TO %%s', identity,
            CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
            CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE'
                        WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
            (SELECT string_agg(CASE role WHEN 0 THEN 'PUBLIC' ELSE role::regrole::text END, ', ')
             FROM unnest(polroles) role)),
        concat(' USING (' || pg_get_expr(polqual, polrelid) || ')',
               ' WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')'),
        'DROP POLICY ' || identity, NULL, NULL, 'POLICY'
    FROM given JOIN pg_policy p ON (class, id) = ('pg_policy'::regclass, p.oid)
    UNION ALL
    SELECT class, id, sub, 'statistics', NULL, stxrelid, stxowner, stxnamespace, '',
        pg_get_statisticsobjdef(s.oid), 'DROP STATISTICS ' || identity,
        ARRAY[format('ALTER STATISTICS %%s OWNER TO %%s', identity, stxowner::regrole),
              format('ALTER STATISTICS %%s SET STATISTICS ', identity) || nullif(stxstattarget, -1)],
        NULL, 'STATISTICS'
    FROM given JOIN pg_statistic_ext s ON (class, id) = ('pg_statistic_ext'::regclass, s.oid)
    UNION ALL
    SELECT class, id, sub, 'publication', pubname, prrelid, pubowner, NULL,
        format('ALTER PUBLICATION %%I ADD TABLE ONLY %%s', pubname, tab),
        concat(' (' || (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
                        WHERE attrelid = prrelid AND attnum = ANY (prattrs)) || ')',
               ' WHERE (' || pg_get_expr(prqual, prrelid) || ')'),
        format('ALTER PUBLICATION %%I DROP TABLE ONLY %%s', pubname, tab), NULL, NULL, NULL
    FROM given JOIN pg_publication_rel r ON (class, id) = ('pg_publication_rel'::regclass, r.oid)
        JOIN pg_publication p ON p.oid = prpubid,
        LATERAL (SELECT (pg_identify_object('pg_class'::regclass, prrelid, 0)).identity AS tab) t
    UNION ALL
    SELECT class, id, sub, 'function', NULL, NULL, proowner, pronamespace, '',
        pg_get_functiondef(p.oid), 'DROP ROUTINE ' || identity,
        ARRAY[format('ALTER ROUTINE %%s OWNER TO %%s', identity, proowner::regrole),
              format('SELECT si_transform.set_privileges(''pg_proc'', %%L::regprocedure, NULL, %%L)',
                     identity, proacl)],
        NULL, 'ROUTINE'
    FROM given JOIN pg_proc p ON (class, id) = ('pg_proc'::regclass, p.oid)
    WHERE prokind IN ('f', 'p')
)
SELECT ARRAY[class::bigint, id::bigint, sub] AS address,
    CASE WHEN NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (class, id, 'e'))
        THEN kind END AS kind,
    CASE WHEN name IS NOT NULL THEN ARRAY[on_schema.nspname, c.relname, name]::text[]
         WHEN kind IS NOT NULL THEN (pg_identify_object_as_address(class, id, sub)).object_names
    END AS names,
    pg_describe_object(class, id, sub) AS description, relation,
    pg_get_userbyid(coalesce(owner, c.relowner)) AS owner,
    (SELECT nspname FROM pg_namespace WHERE oid = schema) AS schema,
    head, coalesce(definition, '') AS definition, drop,
    array_remove(extras || (
        SELECT format('COMMENT ON %%s %%s IS %%L', comment_as, identity, description) FROM pg_description
        WHERE (classoid, objoid, objsubid) = (class, id, 0) AND comment_as IS NOT NULL) || ARRAY(
        SELECT format('SECURITY LABEL FOR %%I ON %%s %%s IS %%L', provider, comment_as, identity, label)
        FROM pg_seclabel WHERE (classoid, objoid, objsubid) = (class, id, 0)), NULL) AS extras,
    tablespace, coalesce(c.relkind = 'p', false) AS partitioned,
    coalesce(c.relispopulated AND kind = 'materialized view', false) AS populated,
    coalesce(k.coninhcount, a.attinhcount, 0) > 0 AS inherited,
    coalesce(k.convalidated, true) AS validated
FROM given LEFT JOIN described USING (class, id, sub)
    LEFT JOIN pg_class c ON c.oid = relation
    LEFT JOIN pg_constraint k ON (class, id) = ('pg_constraint'::regclass, k.oid)
    LEFT JOIN pg_attribute a ON (class, id, sub) = ('pg_class'::regclass, attrelid, attnum)
    LEFT JOIN pg_namespace on_schema ON on_schema.oid = c.relnamespace

-- name: column_settings
-- The statements that give new columns what these have, apart from type and default. Those of
-- a kind come in the order of the relations given. Without a name, all of a relation's columns count.
-- `action` is the statement without the table's name, if it is of the form ALTER COLUMN ... SET.
SELECT id AS relation, statement, kind = 1 AS is_not_null, kind <= 2 AS scans,  -- NOT NULL, and its comment
    CASE WHEN starts_with(statement, alter) THEN substr(statement, length('ALTER TABLE ONLY  ' || tab) + 1) END AS action
FROM unnest(%(relations)s::oid[], %(names)s::text[]) WITH ORDINALITY given (id, name, place)
    JOIN pg_attribute a ON attrelid = id AND (name IS NULL OR attname = name)
    JOIN pg_type t ON t.oid = atttypid
    -- Since PostgreSQL 18, NOT NULL is a constraint with a name.
    LEFT JOIN pg_constraint k ON conrelid = id AND contype = 'n' AND conkey[1] = attnum,
    LATERAL (SELECT (pg_identify_object('pg_class'::regclass, id, 0)).identity AS tab) n,
    LATERAL (SELECT format('ALTER TABLE ONLY %%s ALTER %%I SET ', tab, attname) AS alter) s,
    unnest(ARRAY[
        CASE WHEN attnotnull AND k.oid IS NULL THEN alter || 'NOT NULL'
            WHEN attnotnull AND (conislocal OR NOT EXISTS (
                SELECT FROM pg_inherits JOIN pg_constraint p ON p.conrelid = inhparent
                WHERE inhrelid = id AND (p.conname, p.convalidated) = (k.conname, k.convalidated)))
            THEN format('ALTER TABLE %%s ADD CONSTRAINT %%I %%s', tab, conname, pg_get_constraintdef(k.oid))
        END,
        'COMMENT ON CONSTRAINT ' || quote_ident(conname) || ' ON ' || tab || ' IS '
            || quote_literal(obj_description(k.oid, 'pg_constraint')),
        alter || 'STORAGE ' || CASE nullif(attstorage, typstorage)
            WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED' END,
        alter || 'COMPRESSION ' || CASE attcompression WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END,
        alter || 'STATISTICS ' || nullif(attstattarget, -1),
        -- The server keeps options of its own here too, such as pg_attver, and refuses them from us.
        alter || '(' || (SELECT string_agg(option, ', ') FROM unnest(attoptions) option
                         WHERE split_part(option, '=', 1) IN ('n_distinct', 'n_distinct_inherited')) || ')',
        format('COMMENT ON COLUMN %%s.%%I IS ', tab, attname) || quote_literal(col_description(id, attnum)),
        format('SELECT si_transform.set_privileges(''pg_class'', %%L::regclass, %%L, ', tab, attname)
            || quote_literal(attacl) || ')'
    ] || ARRAY(
        SELECT format('SECURITY LABEL FOR %%I ON COLUMN %%s.%%I IS %%L', provider, tab, attname, label)
        FROM pg_seclabel WHERE (classoid, objoid, objsubid) = ('pg_class'::regclass, id, attnum)
    )) WITH ORDINALITY made (statement, kind)
WHERE attnum > 0 AND NOT attisdropped AND statement IS NOT NULL
ORDER BY kind, place, attnum
