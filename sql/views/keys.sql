-- The keys of converted views. views/keys.py explains why the first column has to be unique.

-- A date or a timestamp in a computed key: the same text under any settings.
CREATE OR REPLACE FUNCTION si_transform.time_as_text(value anyelement) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET DateStyle = ISO SET TimeZone = UTC AS $$
BEGIN
    RETURN value::text;
END
$$;

-- Whether a table and those that inherit from it have two rows with the same key, which no index
-- prevents. NULL if the caller may not read the rows.
CREATE OR REPLACE FUNCTION si_transform.key_repeats(base regclass, key text[]) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    repeats boolean;
BEGIN
    IF NOT EXISTS (SELECT FROM pg_inherits JOIN pg_class c ON c.oid = inhparent
                   WHERE inhparent = base AND relkind = 'r') THEN
        RETURN false;
    END IF;
    EXECUTE format('SELECT EXISTS (SELECT FROM %s GROUP BY %s HAVING count(*) > 1)', base,
                   (SELECT string_agg(quote_ident(name), ', ') FROM unnest(key) name))
    INTO repeats;
    RETURN repeats;
EXCEPTION WHEN insufficient_privilege OR undefined_column THEN
    RETURN NULL;
END
$$;

-- Whether a unique index and NOT NULL make this column identify a row of the table itself.
CREATE OR REPLACE FUNCTION si_transform.is_unique_column(base regclass, column_name name)
RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM pg_catalog.pg_index
        JOIN pg_catalog.pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
        WHERE indrelid = base AND attname = column_name AND attnotnull
            AND indisunique AND indisvalid AND indnkeyatts = 1 AND indpred IS NULL);
END
$$;

-- Refuses an UPDATE or DELETE in which QGIS names a feature by the view's first column alone, if
-- another row has the same value there. This protects views whose first column is not unique.
-- Statements of other clients, and those that name a key of several columns, pass unchecked.
CREATE OR REPLACE FUNCTION si_transform.check_qgis_key(
    view regclass, base regclass, options jsonb, old_row anyelement
) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    first_column name;
    quoted text;
    rest text;
    same text;
    is_shared boolean;
BEGIN
    -- Newer releases of QGIS let scripts and derived programs go by names of their own, but change
    -- the same two settings in every connection.
    IF NOT (current_setting('application_name') ILIKE '%qgis%'
            OR current_setting('client_min_messages') = 'error' AND current_setting('extra_float_digits') = '3')
    THEN
        RETURN;
    END IF;
    SELECT attname INTO first_column FROM pg_catalog.pg_attribute WHERE attrelid = view AND attnum = 1;
    IF (first_column = options->>'key_column' OR si_transform.is_unique_column(base, first_column))
        AND NOT (SELECT relhassubclass AND relkind = 'r' FROM pg_catalog.pg_class WHERE oid = base)
    THEN
        RETURN;
    END IF;

    -- QGIS always quotes the names of a key's columns, and joins them with AND or with commas.
    quoted := '"' || replace(first_column, '"', '""') || '"';
    rest := split_part(replace(current_query(), ' WHERE (', ' WHERE '), ' WHERE ' || quoted, 2);
    IF rest = '' OR starts_with(rest, ',') OR strpos(rest, ' AND "') > 0 THEN
        RETURN;
    END IF;

    -- Not every type has an equality operator, but that of a key column has, and an index too.
    same := CASE WHEN options->'key' ? first_column THEN si_transform.same_key_sql(base, first_column)
        ELSE format('t.%1$I::pg_catalog.text IS NOT DISTINCT FROM ($2).%1$I::pg_catalog.text', first_column) END;
    EXECUTE format('SELECT EXISTS (SELECT FROM %s t WHERE %s OFFSET 1)', view, same)
    INTO is_shared USING old_row, old_row;
    IF is_shared THEN
        RAISE 'QGIS takes column % for the key of view %, but several rows have this feature''s value there',
            quoted, view USING ERRCODE = 'cardinality_violation',
            DETAIL = 'The edit would have changed all those rows, so nothing was changed.',
            HINT = 'Run si-transform view create again with --recreate, and add the layer again.';
    END IF;
END
$$;
