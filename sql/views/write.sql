-- Writing through a converted view. All of it runs with the writer's own rights and search_path,
-- so the table's privileges, policies and triggers work as for a direct write.

-- Whether a row that we can see was written by this transaction, or a part of it.
CREATE OR REPLACE FUNCTION si_transform.is_own_write(xmin xid) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    own constant bigint := pg_current_xact_id()::text;
    later constant bigint := (xmin::text::bigint - own) & 4294967295;
BEGIN
    IF later >= 2147483648 THEN
        RETURN false;
    END IF;
    RETURN pg_xact_status((own + later)::text::xid8) = 'in progress';
END
$$;

-- In the SQL that the next functions write, $1 is the view's new row, $2 its old row and `t` the
-- table's. `layer` is what views/definition.py wrote into the trigger about a converted column.

-- Whether two values are the very same. Not every type has =, and = does not always mean that.
CREATE OR REPLACE FUNCTION si_transform.same_sql(one text, other text, layer jsonb) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT format(CASE WHEN layer IS NULL THEN 'pg_catalog.record_image_eq(ROW(%s), ROW(%s))'
        ELSE 'pg_catalog.record_image_eq(ROW(si_transform.to_ewkb(%s)), ROW(si_transform.to_ewkb(%s)))' END,
        one, other)
$$;

-- The geometry to store. `has_row` is for an UPDATE by someone who may read the column.
CREATE OR REPLACE FUNCTION si_transform.store_sql(
    base regclass, name name, layer jsonb, has_row boolean
) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    shown constant text := layer->>'shown';
    back constant text := '(SELECT %s FROM (SELECT %s AS geom, %s AS srid OFFSET 0) edit)';
    srid text := (layer->>'srid')::int;
    own text := 'NULL, NULL';
    neighbours text := 'NULL';
    echo text := format('t.%I', name);
BEGIN
    IF has_row THEN
        srid := format('CASE WHEN %s IS NULL THEN %s ELSE @postgis@.ST_SRID(t.%I) END', shown, srid, name);
        own := format('t.%I, ', name) || format(back, layer->>'stored', shown, srid);
    END IF;
    -- Under a policy no spatial index is used, and each edit would read the whole table.
    IF has_column_privilege(base, name::text, 'SELECT') AND NOT row_security_active(base) THEN
        -- In a rounded view, the user snaps to a neighbour's rounded vertex and not to its stored one.
        IF layer->'rounded' = 'true' THEN
            echo := format(back, layer->>'stored', shown, format('@postgis@.ST_SRID(t.%I)', name));
        END IF;
        neighbours := format(
            'ARRAY(SELECT ARRAY[t.%1$I, %4$s]::@postgis@.geometry[] FROM %2$s t '
            'WHERE %3$s OPERATOR(@postgis@.&&) ANY (ARRAY(SELECT (@postgis@.ST_DumpPoints(($1).%1$I)).geom)))',
            name, base, shown, echo);
    END IF;
    RETURN format('si_transform.reuse_vertices(%s, %s, %s, %s)',
        format(back, layer->>'stored', format('($1).%I', name), srid), own, neighbours,
        (layer->>'tolerance')::numeric);
END
$$;

-- The view's columns, with what the table and the writer's privileges say about each.
CREATE OR REPLACE FUNCTION si_transform.view_columns(view regclass, base regclass, layers jsonb)
RETURNS TABLE (
    number int2, name name, layer jsonb, shown text, is_generated boolean, is_identity boolean,
    readable boolean, insertable boolean, updatable boolean
) LANGUAGE plpgsql STABLE ROWS 20 AS $$
BEGIN
    FOR number, name, is_generated, is_identity IN
        SELECT v.attnum, v.attname, t.attgenerated <> '', t.attidentity <> ''
        FROM pg_catalog.pg_attribute v
        LEFT JOIN pg_catalog.pg_attribute t ON t.attrelid = base AND t.attname = v.attname
        WHERE v.attrelid = view AND v.attnum > 0 ORDER BY v.attnum
    LOOP
        layer := layers->(name::text);
        shown := coalesce(layer->>'shown', format('t.%I', name));
        IF layer ? 'of' THEN  -- the computed key, which the table does not have
            readable := (SELECT bool_and(has_column_privilege(base, part, 'SELECT'))
                         FROM jsonb_array_elements_text(layer->'of') part);
            SELECT NULL, true, false, false, false INTO layer, is_generated, is_identity, insertable, updatable;
            RETURN NEXT;
            CONTINUE;
        ELSIF is_generated IS NULL THEN
            RAISE 'view % is out of date: table % has no column "%"', view, base, name
                USING ERRCODE = 'object_not_in_prerequisite_state',
                HINT = 'Run si-transform view create again.';
        END IF;
        readable := has_column_privilege(base, name::text, 'SELECT');
        insertable := has_column_privilege(view, number, 'INSERT');
        updatable := has_column_privilege(base, name::text, 'UPDATE');
        RETURN NEXT;
    END LOOP;
END
$$;

-- Refuses a write if a column that the view shows was renamed and another has taken its name: the
-- value would go to a column that the view does not read.
CREATE OR REPLACE FUNCTION si_transform.check_view_names(view regclass, base regclass) RETURNS void
LANGUAGE plpgsql STABLE AS $$
DECLARE
    read constant int[] := ARRAY(
        SELECT d.refobjsubid FROM pg_catalog.pg_rewrite r
        JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.pg_rewrite'::regclass AND d.objid = r.oid
        WHERE r.ev_class = view AND r.rulename = '_RETURN' AND d.refobjid = base);
    stranger constant name := (
        SELECT t.attname FROM pg_catalog.pg_attribute v
        JOIN pg_catalog.pg_attribute t ON t.attrelid = base AND t.attname = v.attname
        WHERE v.attrelid = view AND v.attnum > 0 AND t.attnum <> ALL (read) LIMIT 1);
BEGIN
    IF stranger IS NOT NULL THEN
        RAISE 'view % is out of date: table % has another column "%" now', view, base, stranger
            USING ERRCODE = 'object_not_in_prerequisite_state',
            HINT = 'Run si-transform view create again.';
    END IF;
END
$$;

-- The condition that `t` has the old row's value in a key column. The = of an extension's type
-- need not be on the writer's search_path.
CREATE OR REPLACE FUNCTION si_transform.same_key_sql(base regclass, key name) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN format('t.%1$I %2$s ($2).%1$I', key, coalesce((
        WITH RECURSIVE under_domains (type) AS (
            SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = base AND attname = key
            UNION SELECT typbasetype FROM under_domains JOIN pg_catalog.pg_type ON oid = type
        )
        SELECT format('OPERATOR(%s.=)', o.oprnamespace::regnamespace)
        FROM under_domains JOIN pg_catalog.pg_type y ON y.oid = type
        JOIN pg_catalog.pg_operator o ON o.oprname = '=' AND o.oprleft = y.oid AND o.oprright = y.oid
            AND o.oprnamespace = y.typnamespace
        WHERE y.typtype = 'b' AND has_schema_privilege(y.typnamespace, 'USAGE')
    ), 'OPERATOR(pg_catalog.=)'));
END
$$;

-- `given` says of each column whether it has a value. Left to the table are a missing identity,
-- key or geometry, and generated columns, which clients cannot tell in a view and so fill in.
CREATE OR REPLACE FUNCTION si_transform.insert_sql(
    view regclass, base regclass, options jsonb, layers jsonb, given boolean[]
) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT format('INSERT INTO %s AS t ', base) || coalesce(
            '(' || string_agg(quote_ident(name), ', ') || ') VALUES (' || string_agg(
                CASE WHEN layer IS NULL THEN format('($1).%I', name)
                    ELSE si_transform.store_sql(base, name, layer, false) END, ', ') || ')',
            'DEFAULT VALUES')
        FROM si_transform.view_columns(view, base, layers)
        WHERE insertable AND NOT is_generated AND (given[number]
            OR NOT (is_identity OR options->'key' ? name OR options->'layers' ? name)));
END
$$;

-- Only the `changed` columns are set. With none, the table's triggers must still see an UPDATE.
CREATE OR REPLACE FUNCTION si_transform.update_sql(
    view regclass, base regclass, layers jsonb, changed boolean[]
) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT format('UPDATE %s t SET ', base) || coalesce(
            string_agg(format('%I = ', name) || CASE WHEN layer IS NULL THEN format('($1).%I', name)
                ELSE si_transform.store_sql(base, name, layer, readable) END, ', ')
                FILTER (WHERE changed[number]),
            (array_agg(format('%1$I = t.%1$I', name) ORDER BY NOT (readable AND updatable),
                       is_generated OR is_identity, layer IS NOT NULL, number DESC))[1])
        FROM si_transform.view_columns(view, base, layers));
END
$$;

-- Whether the row still has what the writer saw in the `changed` columns; in all, without them.
-- What this transaction did to it, as by a cascade, does not count.
CREATE OR REPLACE FUNCTION si_transform.as_seen_sql(
    view regclass, base regclass, layers jsonb, changed boolean[]
) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT format('CASE WHEN %s THEN true ELSE %s END',
            coalesce(string_agg(si_transform.same_sql(shown, format('($2).%I', name), layer), ' AND '), 'true'),
            CASE WHEN has_table_privilege(base, 'SELECT') THEN 'si_transform.is_own_write(t.xmin)' ELSE 'false' END)
        FROM si_transform.view_columns(view, base, layers)
        WHERE readable AND coalesce(changed[number], true));
END
$$;

-- The trigger of every converted view. Its arguments are the view's record, and its layers.
CREATE OR REPLACE FUNCTION si_transform.write_through_view() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    view constant regclass := TG_RELID;
    base constant regclass := si_transform.view_table(view);
    options constant jsonb := TG_ARGV[0];
    layers constant jsonb := TG_ARGV[1];
    marks text;
    marked boolean[];
    this_row text;
    as_seen text;
    statement text;
    returned text;
    result record;
    written bigint;
    overtaken boolean;
BEGIN
    IF NOT (options->'editable')::boolean THEN
        RAISE 'view % is read-only', view USING ERRCODE = 'insufficient_privilege',
            HINT = 'Create it with: si-transform view create --editable';
    ELSIF TG_OP <> 'INSERT' AND options->'key' = '[]' THEN
        RAISE 'view % takes no %: table % has no key', view, TG_OP, base
            USING ERRCODE = 'feature_not_supported',
            HINT = 'Add a primary key, and run si-transform view create again.';
    END IF;
    PERFORM si_transform.view_gate(base, NULL);
    PERFORM si_transform.check_view_names(view, base);
    IF TG_OP <> 'INSERT' THEN
        PERFORM si_transform.check_qgis_key(view, base, options, OLD);
    END IF;

    SELECT string_agg(CASE WHEN readable THEN shown ELSE format('($1).%I', name) END, ', '),
        string_agg(CASE WHEN options->'key' ? name THEN si_transform.same_key_sql(base, name)
                        WHEN name = options->>'key_column' AND options->'key_names_table' = 'true'
                            THEN si_transform.same_sql(shown, format('($2).%I', name), NULL) END, ' AND '),
        string_agg(CASE TG_OP WHEN 'INSERT' THEN format('pg_catalog.num_nonnulls(($1).%I)::boolean', name) ELSE
            'NOT ' || si_transform.same_sql(format('($1).%I', name), format('($2).%I', name), layer) END, ', ')
    INTO returned, this_row, marks FROM si_transform.view_columns(view, base, layers);
    IF TG_OP <> 'DELETE' THEN
        EXECUTE format('SELECT ARRAY[%s]', marks) INTO marked USING NEW, OLD;
    END IF;
    IF TG_OP = 'UPDATE' AND options->>'key_column' IS NOT NULL AND marked[1] THEN
        RAISE 'column "%" of view % is computed, and cannot be changed', options->>'key_column', view
            USING ERRCODE = 'generated_always', HINT = 'Change the columns of the key instead.';
    END IF;

    IF TG_OP = 'INSERT' THEN
        statement := si_transform.insert_sql(view, base, options, layers, marked);
    ELSE
        as_seen := si_transform.as_seen_sql(view, base, layers, marked);
        statement := format('%s WHERE %s AND %s', CASE TG_OP
            WHEN 'UPDATE' THEN si_transform.update_sql(view, base, layers, marked)
            ELSE format('DELETE FROM %s t', base) END, this_row, as_seen);
    END IF;

    IF TG_OP = 'DELETE' THEN
        result := OLD;
        EXECUTE statement USING NEW, OLD;
    ELSIF EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE ev_class = base AND is_instead) THEN
        result := NEW;  -- such a rule rules out RETURNING
        EXECUTE statement USING NEW, OLD;
    ELSIF TG_OP = 'INSERT' AND row_security_active(base) THEN
        BEGIN
            EXECUTE statement || ' RETURNING ' || returned INTO result USING NEW, OLD;
        EXCEPTION WHEN insufficient_privilege THEN  -- a policy may allow a row that it then hides
            result := NEW;
            EXECUTE statement USING NEW, OLD;
        END;
    ELSE
        EXECUTE statement || ' RETURNING ' || returned INTO result USING NEW, OLD;
    END IF;
    GET DIAGNOSTICS written = ROW_COUNT;

    IF written > 1 AND TG_OP <> 'INSERT' THEN
        RAISE '% rows of table % have the same key', written, base
            USING ERRCODE = 'cardinality_violation',
            HINT = 'A key is not unique across inheriting tables. Edit the row in the view of its own.';
    ELSIF written > 0 THEN
        RETURN result;
    ELSIF TG_OP <> 'INSERT' THEN
        EXECUTE format('SELECT EXISTS (SELECT FROM %s t WHERE %s AND NOT %s)', base, this_row, as_seen)
            INTO overtaken USING NEW, OLD;
        IF overtaken THEN
            RAISE 'could not serialize access: the row of % was changed by another transaction', base
                USING ERRCODE = 'serialization_failure', HINT = 'Read the row again, and repeat the edit.';
        END IF;
    END IF;
    RETURN NULL;
END
$$;
