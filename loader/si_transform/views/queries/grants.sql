-- The privileges on a table or view and on its columns, as the fields of grants.Grant.
SELECT DISTINCT CASE WHEN grantee <> 0 THEN pg_get_userbyid(grantee) END AS role,
    privilege_type AS privilege, attname AS "column", is_grantable AS grantable
FROM (
    SELECT NULL::name, coalesce(relacl, acldefault('r', relowner)) FROM pg_class WHERE oid = %(relation)s
    UNION ALL
    SELECT attname, attacl FROM pg_attribute
    WHERE attrelid = %(relation)s AND attnum > 0 AND NOT attisdropped
) object (attname, acl), aclexplode(acl)
ORDER BY 1, 2, 3, 4
