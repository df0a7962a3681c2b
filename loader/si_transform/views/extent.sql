-- name: measure
-- A table of one row, whose only geometry is the view's extent, and PostGIS's statistics of it.
CREATE TEMPORARY TABLE si_transform_extent ON COMMIT DROP AS
SELECT {postgis}.st_extent({column})::{postgis}.geometry AS extent, pg_catalog.count(*) AS rows FROM {view};
ANALYZE pg_temp.si_transform_extent (extent)

-- name: move_to_view
-- QGIS asks for the estimate only where the relation is known to have rows.
WITH moved AS (
    UPDATE pg_catalog.pg_statistic SET starelid = %(view)s, staattnum = (
        SELECT attnum FROM pg_catalog.pg_attribute WHERE attrelid = %(view)s AND attname = %(column)s)
    WHERE starelid = 'pg_temp.si_transform_extent'::pg_catalog.regclass
)
UPDATE pg_catalog.pg_class SET reltuples = rows FROM pg_temp.si_transform_extent WHERE oid = %(view)s
