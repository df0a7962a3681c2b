-- What users have put into the schema si_transform, and dropping it would take along.
SELECT pg_describe_object(classid, objid, 0)
FROM pg_depend
LEFT JOIN pg_class c ON (classid, objid) = ('pg_class'::regclass, c.oid)
LEFT JOIN pg_proc p ON (classid, objid) = ('pg_proc'::regclass, p.oid)
WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, 'si_transform'::regnamespace)
    AND deptype = 'n'
    AND (coalesce(relname, proname) = ANY (%(names)s::name[])
         OR proname ~ '^(gk2tm|tm2gk|height_grid)_[0-9a-f]{16}_'
         -- A dispatcher, which only the C engine may name.
         OR proname ~ '^mesh_' AND proargnames[1:2] = '{direction,model}') IS NOT TRUE
ORDER BY 1
