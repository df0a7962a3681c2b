-- The table of functions in docs/reference/sql.md. In a database with si-transform: psql -Atf THIS_FILE
SELECT E'| Function | Returns | Does |\n|---|---|---|\n' || string_agg(
    format('| `%s(%s)` | %s | %s |', proname,
           regexp_replace(replace(replace(pg_get_function_arguments(oid), ' DEFAULT', ' ='),
                                  'si_transform.today()', 'today'), '::\w+', '', 'g'),
           CASE WHEN proretset THEN 'rows' ELSE prorettype::regtype::text END,
           obj_description(oid)),
    E'\n' ORDER BY proname !~ 'gk2tm|tm2gk', obj_description(oid) ~ '^Another', proname, pronargs)
FROM pg_proc WHERE proname LIKE 'si\_%' AND prosrc ~ 'si_transform\.'
