-- name: views
-- Every converted view, with its table and its record: the first argument of its trigger.
SELECT tgrelid, si_transform.view_table(tgrelid)::oid, settings.record
FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid, si_transform.view_settings(tgrelid) settings
WHERE tgfoid = 'si_transform.write_through_view'::regproc AND relkind = 'v' AND tgnargs = 2
ORDER BY relnamespace::regnamespace::text, relname
