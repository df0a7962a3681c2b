-- name: tables
-- What a copy needs of each live table, apart from its columns and its dependent objects.
-- `settings` are the statements that complete the copy once it has the live table's name.
SELECT c.oid, relpersistence = 'u' AS unlogged,
    concat(' PARTITION BY ' || pg_get_partkeydef(c.oid),
           ' USING ' || (SELECT quote_ident(amname) FROM pg_am WHERE oid = relam),
           ' WITH (' || options || ')',
           ' TABLESPACE ' || (SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = reltablespace)) AS storage,
    pg_get_expr(relpartbound, c.oid) AS bound,
    pg_get_partition_constraintdef(c.oid) AS partition_constraint,
    ARRAY(SELECT (pg_identify_object(c.tableoid, inhparent, 0)).identity FROM pg_inherits
          WHERE inhrelid = c.oid ORDER BY inhseqno) AS parents,
    (SELECT coalesce(jsonb_agg(jsonb_build_array(
                conname, pg_get_constraintdef(oid), conislocal, coninhcount > 0, convalidated) ORDER BY conname), '[]')
     FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n') AS not_null,
    ARRAY(SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
          FROM (SELECT relacl UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = c.oid) acls (acl),
              aclexplode(acl)
          WHERE grantee <> relowner) AS grantees,
    array_remove(ARRAY[
        concat_ws(', ', format('ALTER TABLE ONLY %%s OWNER TO %%s', identity, relowner::regrole),
            CASE WHEN relrowsecurity THEN 'ENABLE' ELSE 'DISABLE' END || ' ROW LEVEL SECURITY',
            CASE WHEN relforcerowsecurity THEN 'FORCE ROW LEVEL SECURITY' END,
            'REPLICA IDENTITY ' || CASE relreplident WHEN 'f' THEN 'FULL' WHEN 'd' THEN 'DEFAULT' ELSE 'NOTHING' END,
            CASE WHEN relkind = 'r' THEN 'RESET (autovacuum_enabled)' END, 'SET (' || options || ')'),
        format('SELECT si_transform.set_privileges(''pg_class'', %%L::regclass, NULL, %%L)', identity, relacl),
        format('COMMENT ON TABLE %%s IS %%L', identity, obj_description(c.oid, 'pg_class')),
        format('COMMENT ON TYPE %%s IS ', identity) || quote_literal(obj_description(reltype, 'pg_type'))
    ], NULL) || ARRAY(
        SELECT format('SECURITY LABEL FOR %%I ON TABLE %%s IS %%L', provider, identity, label)
        FROM pg_seclabel WHERE (classoid, objoid, objsubid) = (c.tableoid, c.oid, 0)) AS settings
FROM pg_class c, pg_identify_object(c.tableoid, c.oid, 0),
    nullif(concat_ws(', ', array_to_string(reloptions, ', '),
        (SELECT 'toast.' || array_to_string(t.reloptions, ', toast.') FROM pg_class t WHERE t.oid = c.reltoastrelid)
    ), '') options
WHERE c.oid = ANY (%(tables)s::oid[])
