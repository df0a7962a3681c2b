-- For each object: whether this role can act as its owner, and can make it again in its schema.
SELECT pg_has_role(owner, 'USAGE') AS member,
    has_schema_privilege(schema, 'CREATE') AND has_schema_privilege(schema, 'USAGE') AS may_create,
    has_schema_privilege(owner, schema, 'CREATE') AS owner_may_create
FROM unnest(%(owners)s::name[], %(schemas)s::text[]) WITH ORDINALITY given (owner, schema, place)
ORDER BY place
