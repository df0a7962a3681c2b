-- Model versions: which one is in effect, how one is loaded, and why it never changes.

CREATE OR REPLACE FUNCTION si_transform.today() RETURNS date
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT (pg_catalog.now() AT TIME ZONE 'Europe/Ljubljana')::date
$$;

CREATE OR REPLACE FUNCTION si_transform.versions_hint() RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT coalesce('Loaded: ' || si_transform.loaded_versions() || '.',
                    'No model is loaded: run si-transform model load --download, or name its files.')
$$;

CREATE OR REPLACE FUNCTION si_transform.require_version_on(on_date date) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    version text := si_transform.version_on(on_date);
BEGIN
    IF version IS NULL THEN
        RAISE 'no model version is in effect on %', on_date
            USING ERRCODE = 'object_not_in_prerequisite_state',
            HINT = si_transform.versions_hint()
                || ' Set a date with: si-transform model effective VERSION DATE';
    END IF;
    RETURN version;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.unknown_model(model text) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RAISE 'model version % is not loaded', coalesce('"' || model || '"', 'NULL')
        USING ERRCODE = 'undefined_object', HINT = si_transform.versions_hint();
END
$$;

-- This lock serialises changes, so that each one compiles what the one before it committed.
CREATE OR REPLACE FUNCTION si_transform.lock_models() RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    LOCK si_transform.model IN SHARE ROW EXCLUSIVE MODE
$$;

-- `points` has a row y, x, e, n per id; `corners` three positions in it per triangle.
CREATE OR REPLACE FUNCTION si_transform.load_model(
    version text, effective date, fingerprint text, source text,
    ids text[], points float8[], corners int[], gk2tm float8[], tm2gk float8[]
) RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    side record;
    compiled_key text;
BEGIN
    PERFORM si_transform.lock_models();
    SELECT si_transform.mesh_key('gk2tm', m.version) INTO compiled_key
    FROM si_transform.models_without_rows() m WHERE m.version = load_model.version;
    PERFORM si_transform.check_date_is_free(version, effective);
    INSERT INTO si_transform.model VALUES (
        version, effective, fingerprint, cardinality(ids), array_length(corners, 1), source,
        coalesce(nullif(current_setting('role'), 'none'), session_user), now());
    INSERT INTO si_transform.vvt
    SELECT version, id, points[i][1], points[i][2], points[i][3], points[i][4]
    FROM unnest(ids) WITH ORDINALITY AS point (id, i);

    FOR side IN SELECT * FROM (VALUES ('prm_gk2tm', gk2tm, 1, 3912), ('prm_tm2gk', tm2gk, 3, 3794))
        AS side (name, parameters, axis, srid)
    LOOP
        EXECUTE format($insert$
            INSERT INTO si_transform.%I
            SELECT $1, t, $2[$3[t][1]], $2[$3[t][2]], $2[$3[t][3]],
                $4[t][1], $4[t][2], $4[t][3], $4[t][4], $4[t][5], $4[t][6],
                @postgis@.ST_MakePolygon(@postgis@.ST_MakeLine(ARRAY(
                    SELECT @postgis@.ST_Point($5[$3[t][k]][$6], $5[$3[t][k]][$6 + 1], $7)
                    FROM unnest('{1,2,3,1}'::int[]) k)))
            FROM generate_subscripts($3, 1) t
        $insert$, side.name)
        USING version, ids, corners, side.parameters, points, side.axis, side.srid;
    END LOOP;
    PERFORM si_transform.compile_model(version);
    IF compiled_key IS NOT NULL THEN  -- a restore without data had left this version compiled
        IF compiled_key <> si_transform.mesh_key('gk2tm', version) THEN
            RAISE 'version "%" is already loaded, with other content', version
                USING ERRCODE = 'restrict_violation',
                HINT = 'A loaded version never changes. Choose another --version.';
        END IF;
    END IF;
    PERFORM si_transform.compile_dispatch();
END
$$;

CREATE OR REPLACE FUNCTION si_transform.set_effective(version text, effective date) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM si_transform.lock_models();
    PERFORM si_transform.check_date_is_free(version, effective);
    UPDATE si_transform.model m SET effective = set_effective.effective
    WHERE m.version = set_effective.version;
    IF NOT FOUND THEN
        PERFORM si_transform.require_model_rows(version);
        PERFORM si_transform.unknown_model(version);
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.check_date_is_free(for_version text, day date) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    other text := (SELECT version FROM si_transform.listed_models()
                   WHERE effective = day AND version <> for_version);
BEGIN
    IF other IS NOT NULL THEN
        RAISE 'model version "%" already takes effect on %', other, day
            USING ERRCODE = 'unique_violation', HINT = 'Choose another date, or move that one.';
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'a loaded model version never changes: % on % is refused', TG_OP, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation',
        HINT = 'Indexes and migrated data depend on it. Load a new version, or move its date.';
END
$$;

-- A version states its size, so a row added later is one too many.
CREATE OR REPLACE FUNCTION si_transform.refuse_growth() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    grown text;
BEGIN
    EXECUTE pg_catalog.format(
        'SELECT version FROM si_transform.model m '
        'WHERE %I < (SELECT count(*) FROM si_transform.%I t WHERE t.version = m.version)',
        TG_ARGV[0], TG_TABLE_NAME) INTO grown;
    IF grown IS NOT NULL THEN
        RAISE 'a loaded model version never changes: rows added to "%" are refused', grown
            USING ERRCODE = 'restrict_violation', HINT = 'Load a new version.';
    END IF;
    RETURN NULL;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.follow_dates() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM si_transform.compile_dispatch();
    RETURN NULL;
END
$$;

CREATE OR REPLACE TRIGGER frozen BEFORE DELETE OR TRUNCATE
OR UPDATE OF version, fingerprint, tie_points, triangles, source, loaded_by, loaded_at
ON si_transform.model EXECUTE FUNCTION si_transform.refuse_change();

CREATE OR REPLACE TRIGGER follow_dates AFTER UPDATE OF effective
ON si_transform.model EXECUTE FUNCTION si_transform.follow_dates();

DO $$
DECLARE
    part record;
BEGIN
    FOR part IN SELECT * FROM (VALUES
        ('vvt', 'tie_points'), ('prm_gk2tm', 'triangles'), ('prm_tm2gk', 'triangles')
    ) AS part (name, size) LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER frozen BEFORE UPDATE OR DELETE OR TRUNCATE '
            'ON si_transform.%I EXECUTE FUNCTION si_transform.refuse_change()', part.name);
        EXECUTE format('CREATE OR REPLACE TRIGGER complete AFTER INSERT ON si_transform.%I '
            'EXECUTE FUNCTION si_transform.refuse_growth(%L)', part.name, part.size);
    END LOOP;
END
$$;
