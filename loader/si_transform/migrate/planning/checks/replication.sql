-- name: standbys
-- Those that are connected, and the slots of those that are not. `horizon` is the oldest
-- transaction that a standby may not see, if it reports that (hot_standby_feedback).
SELECT coalesce(slot_name, nullif(application_name, ''), 'process ' || pid) AS name,
    pid IS NOT NULL AS connected, coalesce(a.backend_xmin, s.xmin)::text AS horizon
FROM (SELECT pid, application_name, backend_xmin FROM pg_stat_replication
      WHERE state IS DISTINCT FROM 'backup'
          AND pid IN (SELECT pid FROM pg_stat_activity WHERE datid IS NULL)) a
    FULL JOIN (SELECT * FROM pg_replication_slots WHERE slot_type = 'physical') s ON active_pid = pid
ORDER BY 1

-- name: publishing
SELECT DISTINCT ON (publication) publication, problem, remedy
FROM unnest(%(schemas)s::name[]) WITH ORDINALITY given (name, place), si_transform.publishing(name)
ORDER BY publication, place

-- name: publications
-- The publications that have any of these relations, and whether they may have subscribers.
SELECT DISTINCT pubname, EXISTS (SELECT FROM pg_replication_slots WHERE database = current_database())
FROM pg_publication, pg_get_publication_tables(pubname::text) published
WHERE published.relid = ANY (%(relations)s::oid[])
