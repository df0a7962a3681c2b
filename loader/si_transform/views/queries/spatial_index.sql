-- Whether a column has an index of its own that serves a map window.
SELECT EXISTS (
    SELECT FROM pg_index JOIN pg_opclass o ON o.oid = indclass[0]
    JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
    WHERE indrelid = %(relation)s AND attname = %(column)s AND indisvalid AND indpred IS NULL
        AND opcname IN ('gist_geometry_ops_2d', 'spgist_geometry_ops_2d'))
