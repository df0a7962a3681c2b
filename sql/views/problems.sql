-- Finding the converted views that need their owner's attention. `install`, `status` and
-- `view create` all report these.

-- The arguments of a converted view's trigger: its record (see views/record.py), and the SQL with
-- which the trigger converts each column. There is no row for any other view.
CREATE OR REPLACE FUNCTION si_transform.view_settings(view regclass)
RETURNS TABLE (record text, expressions text) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT convert_from(substr(tgargs, 1, cut - 1), getdatabaseencoding()),
        convert_from(substr(tgargs, cut + 1, length(tgargs) - cut - 1), getdatabaseencoding())
    FROM pg_catalog.pg_trigger, position(decode('00', 'hex') IN tgargs) cut
    WHERE tgrelid = view AND tgfoid = 'si_transform.write_through_view'::regproc AND tgnargs = 2
$$;

-- The command that makes a view as it is now, quoted for a POSIX shell.
CREATE OR REPLACE FUNCTION si_transform.view_command(view regclass, options jsonb) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT 'si-transform view create' || string_agg(
            format(' --%s %s', name, CASE WHEN value ~ '^[A-Za-z0-9_./+-]+$' THEN value
                                          ELSE '''' || replace(value, '''', '''"''"''') || '''' END),
            '' ORDER BY place)
        || CASE WHEN options->'editable' = 'true' THEN ' --editable' ELSE '' END
    FROM (
        SELECT min(layer->>'assumed_srid') AS assumed,
            -- An SRID tells the other systems apart, but a realisation of ETRS89 has to be named.
            min(system) FILTER (WHERE system NOT IN ('D48/GK', 'D96/TM', 'ETRS89')) AS realisation,
            bool_or(system = 'D48/GK') OR options->>'target' = 'D48/GK' AS uses_model
        FROM jsonb_each(options->'layers') layers (name, layer),
            jsonb_array_elements_text(layer->'systems') system
    ) source, LATERAL (VALUES
        (1, 'table', si_transform.view_table(view)::text),
        (2, 'into', (SELECT relnamespace::regnamespace::text FROM pg_class WHERE oid = view)),
        (3, 'from', CASE WHEN options->>'target' NOT IN ('D48/GK', 'D96/TM', 'ETRS89') THEN realisation
                         WHEN options->>'target' = 'ETRS89' AND NOT uses_model THEN 'D96/TM' END),
        (4, 'to', options->>'target'),
        (5, 'model', CASE WHEN uses_model THEN options->>'model' END),
        (6, 'srid', nullif(options->>'srid', '3794')),
        (7, 'assume-srid', assumed),
        (8, 'decimals', options->>'decimals')
    ) option (place, name, value)
    WHERE value IS NOT NULL
$$;

-- The problems of one converted view. Only with `read_rows` does this look for a key that repeats
-- across inheriting tables, since a query on a table can run its owner's functions.
CREATE OR REPLACE FUNCTION si_transform.view_problems(view regclass, read_rows boolean)
RETURNS TABLE (code text, problem text, remedy text)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    base constant regclass := si_transform.view_table(view);
    first_column constant name := (SELECT attname FROM pg_attribute WHERE attrelid = view AND attnum = 1);
    postgis constant name := (SELECT nspname FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
                              WHERE extname = 'postgis');
    options jsonb;
    layers jsonb;
    command text;
BEGIN
    SELECT s.record, s.expressions INTO options, layers FROM si_transform.view_settings(view) s;
    IF base IS NULL OR options IS NULL THEN
        RETURN;
    END IF;
    command := si_transform.view_command(view, options);

    IF options->'editable' = 'true' AND options->'key' <> '[]' AND (CASE
        WHEN first_column = options->>'key_column' THEN read_rows AND options->'key_names_table' <> 'true'
            AND si_transform.key_repeats(base, ARRAY(SELECT jsonb_array_elements_text(options->'key')))
        WHEN si_transform.is_unique_column(base, first_column)
            THEN read_rows AND si_transform.key_repeats(base, ARRAY[first_column::text])
        ELSE true END)
    THEN
        RETURN QUERY SELECT 'view_key_not_first',
            format('editable view %s is unsafe in QGIS, which takes its first column, "%s", for the key '
                   'although that column is not unique', view, first_column),
            format('Give the view a unique first column, and then add its layer to QGIS again: %s --recreate',
                   command);
    END IF;

    IF (SELECT relrowsecurity FROM pg_class WHERE oid = base)
        AND (SELECT reltuples >= 0 FROM pg_class WHERE oid = view)
    THEN
        RETURN QUERY SELECT 'view_extent_readable',
            format('table %s has row-level security, but every role can read the extent and the row '
                   'count that were recorded for its view %s', base, view),
            format('Run this, as a superuser if other objects depend on the view: %s', command);
    END IF;

    IF EXISTS (
        SELECT FROM jsonb_each(layers) each (name, layer)
        WHERE layer ? 'stored' AND strpos(layer->>'shown', format('::"%s".geometry(', postgis)) = 0
    ) THEN
        RETURN QUERY SELECT 'view_postgis_moved',
            format('edits in view %s fail, because PostGIS has moved since the view was made', view),
            format('Bring the view up to date: %s', command);
    END IF;
EXCEPTION WHEN data_exception THEN  -- any role can write a trigger with other arguments
    RETURN QUERY SELECT 'view_record_unreadable',
        format('the record in the trigger of view %s cannot be read', view),
        'Drop that view with DROP VIEW, and create it again.';
END
$$;
