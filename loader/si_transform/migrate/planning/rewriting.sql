-- name: oid_columns
-- The readable columns of users and extensions that may hold the OID of a relation.
SELECT ARRAY[nspname, relname, attname]::text[] AS names, t.typcategory = 'A' AS is_array, extname AS extension,
    base IN ('regclass'::regtype, 'regclass[]'::regtype) OR extname IS NOT NULL AS must_follow
FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
    LEFT JOIN pg_depend ON (classid, objid, deptype) = (c.tableoid, c.oid, 'e')
    LEFT JOIN pg_extension e ON e.oid = refobjid,
    coalesce(nullif(typbasetype, 0), atttypid) base
WHERE base = ANY ('{regclass,regclass[],oid,oid[]}'::regtype[]) AND attnum > 0 AND NOT attisdropped
    AND c.oid >= 16384 AND relkind = 'r' AND relpersistence <> 't'
    AND nspname <> 'si_transform' AND relname !~ '^si_transform_\d'
    AND has_schema_privilege(n.oid, 'USAGE') AND has_column_privilege(c.oid, attnum, 'SELECT')
    AND NOT row_security_active(c.oid)
    AND (base IN ('regclass'::regtype, 'regclass[]'::regtype) OR extname IS NOT NULL
         OR relpages::bigint * current_setting('block_size')::int <= %(small)s)

-- name: event_triggers
-- The enabled ones other than ours. A standby cannot try them.
SELECT array_agg(evtname::text ORDER BY evtname), has_database_privilege(current_database(), 'CREATE')
FROM pg_event_trigger JOIN pg_proc p ON p.oid = evtfoid
WHERE evtenabled IN ('O', 'A') AND pronamespace <> 'si_transform'::regnamespace AND NOT pg_is_in_recovery()

-- name: has_additions
-- Whether a table that was created with one column has more, or a trigger, policy, index and so on.
SELECT relnatts > 1 OR EXISTS (
    SELECT FROM pg_depend WHERE (refclassid, refobjid) = (c.tableoid, c.oid) AND deptype <> 'i')
FROM pg_class c WHERE oid = %(table)s::regclass

-- name: unstable_expressions
-- Checks and generated columns that may give another result than when the rows were written: they call
-- a user's function, or one that is not immutable, such as now(). A copy would evaluate them again.
-- Each comes with the condition for a row that differs.
WITH expressions (class, id, relation, tree, what, condition) AS (
    SELECT tableoid, oid, conrelid, conbin::text, format('constraint %%I', conname), format('NOT (%%s)', pg_get_expr(conbin, conrelid))
    FROM pg_constraint WHERE conrelid = ANY (%(tables)s::oid[]) AND contype = 'c' AND convalidated
    UNION ALL
    SELECT d.tableoid, d.oid, adrelid, adbin::text, format('generated column %%I', attname),
        format('%%I::text IS DISTINCT FROM (%%s)::%%s::text', attname, pg_get_expr(adbin, adrelid),
               format_type(atttypid, atttypmod))
    FROM pg_attrdef d JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
    WHERE adrelid = ANY (%(tables)s::oid[]) AND attgenerated = 's'
)
SELECT relation, what, condition FROM expressions WHERE tree ~ 'SQLVALUEFUNCTION' OR EXISTS (
    SELECT FROM regexp_matches(tree, 'funcid (\d+)', 'g') called JOIN pg_proc p ON p.oid = called[1]::oid
    WHERE provolatile <> 'i'
) OR EXISTS (
    SELECT FROM pg_depend d
    WHERE (d.classid, d.objid, d.refclassid) = (class, id, 'pg_proc'::regclass) AND NOT EXISTS (
        SELECT FROM pg_depend e WHERE (e.classid, e.objid, e.deptype) = (d.refclassid, d.refobjid, 'e')))

-- name: obstacles
-- What the catalogs show against copying each table.
SELECT c.oid, reason FROM pg_class c, LATERAL (
    SELECT format('it belongs to the extension %%I', extname)
    FROM pg_depend JOIN pg_extension e ON e.oid = refobjid WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e')
    UNION ALL
    SELECT format('its access method is %%I', amname) FROM pg_am WHERE oid = relam AND amhandler <> 'heap_tableam_handler'::regproc
    UNION ALL
    SELECT 'a subscription writes to it' FROM pg_subscription_rel WHERE srrelid = c.oid
    UNION ALL
    SELECT 'the triggers of a foreign key or a deferrable constraint on it are disabled' FROM pg_trigger
    WHERE tgisinternal AND tgenabled <> 'O' AND c.oid IN (tgrelid, tgconstrrelid)
    UNION ALL
    SELECT 'privileges on its row type have been changed' FROM pg_type WHERE oid = reltype AND typacl IS NOT NULL
    UNION ALL
    SELECT format('privileges are granted on its system column %%I', attname) FROM pg_attribute
    WHERE attrelid = c.oid AND attnum < 0 AND cardinality(attacl) > 0
    UNION ALL
    SELECT format('the sequence of its identity column %%I differs from it in type or in being logged', attname)
    FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
        JOIN pg_sequence ON seqrelid = objid JOIN pg_class s ON s.oid = seqrelid
    WHERE (classid, refclassid, refobjid, deptype) = (c.tableoid, c.tableoid, c.oid, 'i')
        AND (seqtypid, s.relpersistence) <> (atttypid, c.relpersistence)
    UNION ALL
    -- The whole row, the column tableoid, or a regclass constant.
    SELECT 'an index, a check or a generated column refers to the table itself' FROM (
        SELECT concat(indexprs, indpred) FROM pg_index WHERE indrelid = c.oid
        UNION ALL SELECT conbin::text FROM pg_constraint WHERE conrelid = c.oid
        UNION ALL SELECT adbin::text FROM pg_attrdef JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
                  WHERE adrelid = c.oid AND attgenerated <> '') trees (tree)
    WHERE tree ~ ':varattno (0|-6) |:consttype 2205 '
    UNION ALL
    SELECT format('this role lacks %%s', privilege) FROM (
        SELECT 'TRIGGER on it' WHERE NOT has_table_privilege(c.oid, 'TRIGGER')
        UNION ALL
        SELECT format('REFERENCES on %%s', confrelid::regclass) FROM pg_constraint, unnest(confkey) k
        WHERE c.oid IN (conrelid, confrelid) AND NOT (has_column_privilege(confrelid, k, 'REFERENCES')
            AND has_column_privilege(confrelid, k, 'SELECT') AND NOT row_security_active(confrelid)
            AND NOT row_security_active(conrelid))
        UNION ALL
        SELECT format('EXECUTE on %%s', tgfoid::regproc) FROM pg_trigger
        WHERE tgrelid = c.oid AND tgname !~ '^~*si_transform_\d' AND NOT has_function_privilege(tgfoid, 'EXECUTE')
        UNION ALL
        SELECT format('CREATE on the tablespace %%I', spcname) FROM pg_tablespace s JOIN pg_class x ON reltablespace = s.oid
        WHERE (x.oid = c.oid OR x.oid IN (SELECT indexrelid FROM pg_index WHERE indrelid = c.oid))
            AND NOT has_tablespace_privilege(s.oid, 'CREATE')
        UNION ALL
        SELECT format('ownership of its parent %%s', inhparent::regclass) FROM pg_inherits JOIN pg_class p ON p.oid = inhparent
        WHERE inhrelid = c.oid AND NOT pg_has_role(p.relowner, 'USAGE')) lacking (privilege)
) found (reason)
WHERE c.oid = ANY (%(tables)s::oid[])
