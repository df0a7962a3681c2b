-- name: definitions
-- All that the catalogs say of these relations and functions, and of what belongs to them.
-- `properties` is the catalog's whole row, less what is known to differ between equal objects, so
-- that it also has what a later PostgreSQL adds. `definition` is a statement that can be parsed.
WITH relations AS MATERIALIZED (
    SELECT c.oid AS id, relkind AS sort, relispartition AS is_partition, ARRAY[nspname, relname]::text[] AS own
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE c.oid IN (SELECT to_regclass(unnest(%(relations)s::text[])))
), indexes AS MATERIALIZED (
    SELECT indexrelid AS id, ARRAY[own[1], c.relname::text] AS own
    FROM relations JOIN pg_index ON indrelid = id JOIN pg_class c ON c.oid = indexrelid
        JOIN pg_class root ON root.oid = coalesce(pg_partition_root(c.oid), c.oid)
    WHERE root.relname !~ '^(si_view_[0-9a-f]{12}|si_transform_\d+)_'
), objects (kind, names, class, id, sub, properties, definition) AS (
    SELECT CASE WHEN relkind IN ('i', 'I') THEN 'index' WHEN relkind IN ('v', 'm') THEN 'view' ELSE 'table' END,
        own, c.tableoid, c.oid, 0,
        to_jsonb(c) - '{oid,reltype,relfilenode,relpages,reltuples,relallvisible,relallfrozen,reltoastrelid,
                        relnatts,relchecks,relhasindex,relhasrules,relhastriggers,relhassubclass,
                        relispopulated,relfrozenxid,relminmxid,relpartbound}'::text[]
            || jsonb_build_object(
                'relacl', ARRAY(SELECT unnest(coalesce(relacl, acldefault('r', relowner)))::text ORDER BY 1),
                'partition key', pg_get_partkeydef(c.oid),
                'toast options', (SELECT reloptions FROM pg_class WHERE oid = c.reltoastrelid),
                'row type', (SELECT ARRAY[typacl::text, obj_description(oid, 'pg_type')] FROM pg_type WHERE oid = reltype),
                'statistics targets', (SELECT array_agg(attstattarget ORDER BY attnum) FROM pg_attribute
                                       WHERE attrelid = indexrelid AND indkey[attnum - 1] = 0),
                'bound', pg_get_expr(relpartbound, c.oid),
                'parents', ARRAY(SELECT inhparent::regclass::text FROM pg_inherits
                                 WHERE inhrelid = c.oid ORDER BY inhseqno))
            || coalesce(to_jsonb(i) - '{indexrelid,indrelid,indkey,indexprs,indpred,indcheckxmin}'::text[], '{}'),
        CASE WHEN relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid) ELSE pg_get_indexdef(indexrelid) END
    FROM (SELECT id, own FROM relations UNION ALL TABLE indexes) r JOIN pg_class c ON c.oid = id
        LEFT JOIN pg_index i ON indexrelid = id
    UNION ALL
    SELECT 'column', own || attname::text, 'pg_class'::regclass, id, attnum,
        to_jsonb(a) - '{attrelid,attnum,attname,atttypid,atttypmod,attndims,atthasmissing,attmissingval}'::text[]
            || jsonb_build_object(
                'position', rank() OVER (PARTITION BY id ORDER BY attnum),
                -- The type of a view's geometry follows from its tables'.
                'type', CASE WHEN atttypid <> 'geometry'::regtype THEN format_type(atttypid, atttypmod)
                    WHEN sort IN ('v', 'm') THEN 'geometry' ELSE postgis_typmod_type(atttypmod) END,
                'attacl', CASE WHEN cardinality(attacl) > 0 THEN ARRAY(SELECT unnest(attacl)::text ORDER BY 1) END,
                'attoptions', (SELECT array_agg(o ORDER BY o) FROM unnest(attoptions) o WHERE NOT starts_with(o, 'pg_'))),
        'SELECT ' || pg_get_expr(adbin, adrelid)
    FROM relations JOIN pg_attribute a ON attrelid = id AND attnum > 0 AND NOT attisdropped
        LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    UNION ALL
    SELECT CASE contype WHEN 'c' THEN 'check' WHEN 'n' THEN 'not null constraint' ELSE 'key' END,
        own || conname::text, k.tableoid, k.oid, 0,
        to_jsonb(k) - '{oid,conrelid,confrelid,conindid,conparentid,conkey,confkey,confdelsetcols,conbin}'::text[]
            -- An inherited NOT NULL can get a name of its own only as a local one.
            - CASE WHEN contype = 'n' AND coninhcount > 0 THEN 'conislocal' ELSE '' END
            - CASE WHEN contype NOT IN ('c', 'n') THEN 'connoinherit' ELSE '' END,
        coalesce('SELECT ' || pg_get_expr(conbin, conrelid), 'ALTER TABLE t ADD ' || regexp_replace(pg_get_constraintdef(k.oid), ' NOT VALID$', ''))
    FROM relations JOIN pg_constraint k ON conrelid = id
    -- PostgreSQL names the parts of a foreign key as it pleases.
    WHERE contype <> 't' AND NOT (contype = 'f' AND conparentid <> 0)
    UNION ALL
    SELECT 'trigger', own || tgname::text, t.tableoid, t.oid, 0,
        to_jsonb(t) - '{oid,tgrelid,tgparentid,tgfoid,tgconstraint,tgconstrrelid,tgattr,tgqual}'::text[], pg_get_triggerdef(t.oid)
    FROM relations JOIN pg_trigger t ON tgrelid = id WHERE NOT tgisinternal
    UNION ALL
    SELECT 'rule', own || rulename::text, r.tableoid, r.oid, 0,
        jsonb_build_object('ev_enabled', ev_enabled), pg_get_ruledef(r.oid)
    FROM relations JOIN pg_rewrite r ON ev_class = id AND rulename <> '_RETURN'
    UNION ALL
    SELECT 'policy', own || polname::text, p.tableoid, p.oid, 0,
        to_jsonb(p) - '{oid,polrelid,polqual,polwithcheck}'::text[],
        format('SELECT %%s, %%s', coalesce(pg_get_expr(polqual, id), 'NULL'), coalesce(pg_get_expr(polwithcheck, id), 'NULL'))
    FROM relations JOIN pg_policy p ON polrelid = id
    UNION ALL
    SELECT 'statistics', ARRAY[nspname, stxname]::text[], s.tableoid, s.oid, 0,
        to_jsonb(s) - '{oid,stxrelid,stxexprs}'::text[] || jsonb_build_object('stxkeys', ARRAY(
            SELECT attname FROM pg_attribute WHERE attrelid = id AND attnum = ANY (stxkeys) ORDER BY 1)),
        'SELECT ' || array_to_string(pg_get_statisticsobjdef_expressions(s.oid), ', ')
    FROM relations JOIN pg_statistic_ext s ON stxrelid = id JOIN pg_namespace n ON n.oid = stxnamespace
    UNION ALL
    SELECT 'published table', own || pubname::text, r.tableoid, r.oid, 0,
        to_jsonb(r) - '{oid,prrelid,prqual}'::text[] || jsonb_build_object('prattrs', ARRAY(
            SELECT attname FROM pg_attribute WHERE attrelid = id AND attnum = ANY (prattrs) ORDER BY 1)),
        'SELECT ' || pg_get_expr(prqual, id)
    FROM relations JOIN pg_publication_rel r ON prrelid = id JOIN pg_publication p ON p.oid = prpubid
    UNION ALL
    SELECT 'sequence', ARRAY[own[1], s.relname::text], s.tableoid, s.oid, 0,
        to_jsonb(q) - 'seqrelid' || jsonb_build_object(
            'owned by', own || attname::text, 'relowner', relowner, 'relpersistence', relpersistence,
            'relacl', ARRAY(SELECT unnest(coalesce(relacl, acldefault('s', relowner)))::text ORDER BY 1)), NULL
    FROM relations JOIN pg_depend ON (refclassid, refobjid, classid) = ('pg_class'::regclass, id, 'pg_class'::regclass)
        JOIN pg_class s ON s.oid = objid JOIN pg_sequence q ON seqrelid = objid
        JOIN pg_attribute ON (attrelid, attnum) = (id, refobjsubid)
    WHERE deptype IN ('a', 'i')
    UNION ALL
    SELECT format('function (%%s)', pg_get_function_identity_arguments(p.oid)), ARRAY[nspname, proname]::text[],
        p.tableoid, p.oid, 0,
        to_jsonb(p) - '{oid,prorettype,provariadic,proargtypes,proallargtypes,proargdefaults,prosrc,prosqlbody}'::text[]
            || jsonb_build_object(
                'proacl', ARRAY(SELECT unnest(coalesce(proacl, acldefault('f', proowner)))::text ORDER BY 1)),
        pg_get_functiondef(p.oid)
    FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
    WHERE prokind IN ('f', 'p')
        AND (nspname, proname) IN (SELECT * FROM unnest(%(schemas)s::name[], %(functions)s::name[]))
)
SELECT kind, names, (properties || jsonb_build_object('comment', description, 'security label', labels))::text, definition
FROM objects
    LEFT JOIN pg_description d ON (d.objoid, d.classoid, d.objsubid) = (id, class, sub)
    LEFT JOIN (SELECT objoid, classoid, objsubid, jsonb_object_agg(provider, label) AS labels
               FROM pg_seclabel GROUP BY 1, 2, 3) l ON (l.objoid, l.classoid, l.objsubid) = (id, class, sub)
WHERE names[cardinality(names)] !~ '^si_transform_\d+_'

-- name: dependents
-- What depends on the old tables or their row types, apart from their own parts and the view of
-- the original values.
SELECT DISTINCT pg_describe_object(classid, objid, objsubid)
FROM pg_class c JOIN pg_type t ON t.oid = reltype,
    LATERAL (VALUES (c.tableoid, c.oid), (t.tableoid, t.oid), (t.tableoid, typarray)) old (class, id)
    JOIN pg_depend ON (refclassid, refobjid) = (class, id)
WHERE c.oid = ANY (%(tables)s::oid[]) AND deptype <> 'i' AND NOT EXISTS (
    SELECT FROM pg_rewrite r JOIN pg_class v ON v.oid = ev_class
    WHERE (r.tableoid, r.oid) = (classid, objid) AND v.relname ~ '^si_transform_\d+_kept$')
