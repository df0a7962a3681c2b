-- name: privileges
-- For each object: whether this role can act as its owner, and can make it again in its schema.
SELECT pg_has_role(owner, 'USAGE') AS member,
    has_schema_privilege(schema, 'CREATE') AND has_schema_privilege(schema, 'USAGE') AS may_create,
    has_schema_privilege(owner, schema, 'CREATE') AS owner_may_create
FROM unnest(%(owners)s::name[], %(schemas)s::text[]) WITH ORDINALITY given (owner, schema, place)
ORDER BY place

-- name: grantors
-- Roles that passed on privileges on these whole relations, and on these columns.
WITH granted (relation, acl) AS (
    SELECT oid, relacl FROM pg_class WHERE oid = ANY (%(whole)s::oid[])
    UNION ALL
    SELECT attrelid, attacl FROM pg_attribute
    WHERE attrelid = ANY (%(whole)s::oid[])
        OR (attrelid, attname) IN (SELECT * FROM unnest(%(relations)s::oid[], %(names)s::name[]))
)
SELECT DISTINCT relation, ARRAY[nspname, relname]::text[] AS names, pg_get_userbyid(grantor) AS grantor
FROM granted JOIN pg_class c ON c.oid = relation JOIN pg_namespace n ON n.oid = relnamespace,
    aclexplode(acl)
WHERE grantor <> relowner
