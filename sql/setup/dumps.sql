-- Keeping the loaded models usable through dumps and restores.
--
-- A restore creates all functions before it fills any table, and with --schema-only it fills none.
-- So the list of versions is also kept in a function, versions_for_dumps(), and a version that is
-- listed there stays loaded even while its rows are missing.
--
-- pg_dump leaves out the members of an extension. So that function and the compiled models stay
-- outside the extension. When a restore creates versions_for_dumps(), an event trigger of
-- extension.sql defines the dispatchers, which are members, again.

-- Releases before 0.3.0 wrote that function only in the extension. Elsewhere the list is read back
-- from the text that they compiled for error hints.
DO $earlier$
DECLARE
    versions text;
BEGIN
    IF to_regprocedure('si_transform.loaded_versions()') IS NULL
        OR to_regprocedure('si_transform.versions_for_dumps()') IS NOT NULL
        OR EXISTS (SELECT FROM pg_extension WHERE extname = 'si_transform')
    THEN
        RETURN;
    END IF;
    SELECT string_agg(format('(%L::text, %L::date)', part[1], part[2]), ', ') INTO versions
    FROM regexp_matches(si_transform.loaded_versions(), '"(.+?)" \((?:from ([0-9-]{10})|no date)\)', 'g') part;
    IF versions IS NOT NULL THEN
        PERFORM si_transform.define('versions_for_dumps()',
            'RETURNS TABLE (version text, effective date) LANGUAGE sql STABLE', 'VALUES ' || versions);
    END IF;
END
$earlier$;

-- The loaded versions, whether or not their rows are in the tables.
CREATE OR REPLACE FUNCTION si_transform.listed_models() RETURNS TABLE (version text, effective date)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN QUERY SELECT m.version, m.effective FROM si_transform.model m;
    IF to_regprocedure('si_transform.versions_for_dumps()') IS NOT NULL THEN
        RETURN QUERY SELECT * FROM si_transform.versions_for_dumps() listed
            WHERE listed.version NOT IN (SELECT m.version FROM si_transform.model m);
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.models_without_rows()
RETURNS TABLE (version text, effective date, problem text, remedy text)
LANGUAGE sql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
    SELECT version, effective,
        format('model version "%s" transforms coordinates, but its tie points and triangles are missing '
               'from the tables, as after a restore with --schema-only', version),
        'Restore the data of the schema si_transform, or load the same model again with '
        'si-transform model load, under the same version.'
    FROM si_transform.listed_models() WHERE version NOT IN (SELECT m.version FROM si_transform.model m)
    ORDER BY version
$$;

-- For whatever reads a version's tie points or triangles from the tables.
CREATE OR REPLACE FUNCTION si_transform.require_model_rows(model text) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    missing record;
BEGIN
    IF NOT EXISTS (SELECT FROM si_transform.model m WHERE m.version = require_model_rows.model) THEN
        FOR missing IN SELECT * FROM si_transform.models_without_rows() WHERE version = model LOOP
            RAISE '%', missing.problem USING ERRCODE = 'object_not_in_prerequisite_state', HINT = missing.remedy;
        END LOOP;
    END IF;
END
$$;

-- The triangles of a version without rows, as stored_mesh() gives them, read from its compiled
-- functions. There are none for any other version.
CREATE OR REPLACE FUNCTION si_transform.compiled_mesh(direction text, model text)
RETURNS TABLE (triangle int, source float8[], target float8[], parameters float8[])
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    corners float8[];
BEGIN
    IF model IN (SELECT version FROM si_transform.models_without_rows()) THEN
        EXECUTE format('SELECT si_transform.%s_corners()', si_transform.mesh_name(direction, model)) INTO corners;
        RETURN QUERY SELECT t, numbers[1:6], numbers[7:12], numbers[13:18]
        FROM generate_subscripts(corners, 1) t, LATERAL (SELECT ARRAY(SELECT unnest(corners[t:t]))) line (numbers);
    END IF;
END
$$;

-- The functions that are not members of the extension. PL/Python's are among them, because as members
-- they would tie the extension to plpython3u.
CREATE OR REPLACE FUNCTION si_transform.loose_functions() RETURNS SETOF regprocedure
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT oid FROM pg_proc WHERE pronamespace = 'si_transform'::regnamespace
        AND proname ~ '^((gk2tm|tm2gk|height_grid)_[0-9a-f]{16}_|plpython_|versions_for_dumps$)'
$$;

CREATE OR REPLACE FUNCTION si_transform.keep_for_dumps() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    extension constant oid := (SELECT oid FROM pg_extension WHERE extname = 'si_transform');
    versions text;
    routine regprocedure;
BEGIN
    SELECT string_agg(format('(%L::text, %L::date)', version, to_char(effective, 'YYYY-MM-DD')),
                      ', ' ORDER BY version)
    INTO versions FROM si_transform.listed_models();
    IF versions IS NOT NULL THEN
        PERFORM si_transform.define('versions_for_dumps()',
            'RETURNS TABLE (version text, effective date) LANGUAGE sql STABLE', 'VALUES ' || versions);
        GRANT EXECUTE ON FUNCTION si_transform.versions_for_dumps() TO PUBLIC;
    END IF;

    -- This mark makes DROP EXTENSION drop them too. Replacing a function removes the mark.
    FOR routine IN SELECT loose FROM si_transform.loose_functions() loose WHERE extension IS NOT NULL AND NOT EXISTS (
        SELECT FROM pg_depend
        WHERE (classid, objid, refobjid, deptype) = ('pg_proc'::regclass, loose, extension, 'x'))
    LOOP
        EXECUTE format('ALTER FUNCTION %s DEPENDS ON EXTENSION si_transform', routine);
    END LOOP;
END
$$;
