-- Whether the role owns a schema that holds nothing but converted views and GeoServer's table.
SELECT pg_has_role(nspowner, 'USAGE') AND nspname <> 'public' AND NOT EXISTS (
    SELECT FROM pg_depend
    WHERE refclassid = 'pg_namespace'::regclass AND refobjid = n.oid
        AND classid <> 'pg_default_acl'::regclass
        AND NOT (classid = 'pg_class'::regclass AND objid IN (
            SELECT tgrelid FROM pg_trigger WHERE tgfoid = 'si_transform.write_through_view'::regproc
            UNION ALL
            SELECT oid FROM pg_class WHERE relnamespace = n.oid AND relname = 'gt_pk_metadata')))
FROM pg_namespace n WHERE nspname = %(schema)s
