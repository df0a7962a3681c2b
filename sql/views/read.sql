-- What converted views call when they are read.

-- The table that a view reads, whatever it is called by now; NULL if not exactly one.
CREATE OR REPLACE FUNCTION si_transform.view_table(view regclass) RETURNS regclass
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (
        SELECT min(d.refobjid) FROM pg_catalog.pg_rewrite r
        JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.pg_rewrite'::regclass AND d.objid = r.oid
        WHERE r.ev_class = view AND r.rulename = '_RETURN'
            AND d.refclassid = 'pg_catalog.pg_class'::regclass AND d.refobjid <> view
        HAVING min(d.refobjid) = max(d.refobjid));
END
$$;

-- Runs once for a query, and refuses a reader who would get more from the view than from its
-- table. PostgreSQL does not check the table's schema by itself. `view` is given only by a view
-- that reads with its owner's rights, for which PostgreSQL checks nothing else either.
CREATE OR REPLACE FUNCTION si_transform.view_gate(base regclass, view text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    home constant oid := (SELECT relnamespace FROM pg_catalog.pg_class WHERE oid = base);
BEGIN
    IF NOT has_schema_privilege(home, 'USAGE') THEN
        RAISE 'permission denied for schema %', home::regnamespace
            USING ERRCODE = 'insufficient_privilege';
    ELSIF view IS NULL THEN
        RETURN true;
    END IF;
    IF row_security_active(base) OR NOT has_table_privilege(base, 'SELECT') AND (
        NOT has_any_column_privilege(base, 'SELECT')
        OR si_transform.view_table(view::regclass) IS DISTINCT FROM base
        OR EXISTS (
            SELECT FROM pg_catalog.pg_attribute a
            LEFT JOIN si_transform.view_settings(view::regclass) settings ON true,
                -- A computed key shows the columns that it is made of.
                jsonb_array_elements_text(coalesce(settings.expressions::jsonb->(a.attname::text)->'of',
                                                   jsonb_build_array(a.attname))) source
            WHERE a.attrelid = view::regclass AND a.attnum > 0
                AND has_column_privilege(a.attrelid, a.attnum, 'SELECT')
                AND NOT has_column_privilege(base, source, 'SELECT')))
    THEN
        RAISE 'permission denied for view %', view USING ERRCODE = 'insufficient_privilege',
            DETAIL = format('Access to table %s has changed since the view was made.', base),
            HINT = 'Run si-transform view create again.';
    END IF;
    RETURN true;
END
$$;

-- Why a view shows a geometry as NULL. It takes the `accepted` SRIDs, with 0 standing for
-- `assumed`, and sends those in `planar` through the triangles of `model`.
CREATE OR REPLACE FUNCTION si_transform.why_hidden(
    geom @postgis@.geometry, accepted int[], assumed int, planar int[], model text
) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    srid constant int := coalesce(nullif(@postgis@.ST_SRID(geom), 0), assumed, 0);
    culprit record;
BEGIN
    IF srid = 0 THEN
        RETURN 'It has no SRID: see --assume-srid.';
    ELSIF srid <> ALL (accepted) THEN
        RETURN format('Its SRID, %s, is not of the column''s system.', srid);
    ELSIF srid = ANY (planar) THEN
        geom := @postgis@.ST_SetSRID(geom, srid);
        culprit := si_transform.first_outside(geom, si_transform.direction_from(geom), model);
        IF culprit.x IS NOT NULL THEN
            -- The hint's advice is about an argument that views do not have.
            RETURN format('Vertex (%s %s) is outside the model. %s', culprit.x, culprit.y,
                          regexp_replace(culprit.hint, ': see outside =>.*', '.'));
        END IF;
    END IF;
    RETURN 'It is outside the area of the transformation, or lacks a height that is needed.';
END
$$;

-- Rounds X and Y. A view needs this after it has added the offsets of an SRID such as 2170, because
-- the sum of a rounded number and an offset is not always the rounded sum.
CREATE OR REPLACE FUNCTION si_transform.round_xy(geom @postgis@.geometry, decimals int)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    scale constant float8 := 10::float8 ^ decimals;
    ewkb constant bytea := si_transform.to_ewkb(geom);
    places constant int[] := si_transform.vertex_places(ewkb);
    pieces bytea[] := '{}';
    place int;
    vertex point;
BEGIN
    FOREACH place IN ARRAY places LOOP
        vertex := si_transform.pair_at(ewkb, place);
        vertex := point(round(vertex[0] * scale) / scale, round(vertex[1] * scale) / scale);
        pieces := array_append(pieces, point_send(vertex));
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces);
END
$$;
