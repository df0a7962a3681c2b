-- Which model version is in effect, and who may load one.

-- In PL/pgSQL because, inlined, a fixed date would fold to a constant and pass as immutable.
CREATE OR REPLACE FUNCTION @postgis@.si_model(on_date date DEFAULT si_transform.today())
RETURNS text LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE COST 1 AS $$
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
COMMENT ON FUNCTION @postgis@.si_model(date) IS
'The model version in effect on a date; by default today, by Slovenian time. An error if none is.';

CREATE OR REPLACE FUNCTION si_transform.allow_loading(role name, allowed boolean DEFAULT true)
RETURNS void LANGUAGE plpgsql STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- Without this, GRANT would only warn.
    IF NOT pg_has_role((SELECT nspowner FROM pg_namespace WHERE nspname = 'si_transform'), 'USAGE')
    THEN
        RAISE 'only the owner of the schema si_transform says who loads models'
            USING ERRCODE = 'insufficient_privilege';
    END IF;
    EXECUTE format(CASE WHEN allowed THEN 'GRANT %s TO %I' ELSE 'REVOKE %s FROM %I' END,
        'EXECUTE ON FUNCTION si_transform.lock_models, si_transform.load_model, '
        'si_transform.load_height_grid, si_transform.set_effective', role);
END
$$;
COMMENT ON FUNCTION si_transform.allow_loading(name, boolean) IS
'Lets a role load models and move their effective dates; with false, takes that back.';
