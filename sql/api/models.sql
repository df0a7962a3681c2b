-- Which model version is in effect, and who may load one.

-- This is PL/pgSQL so that it is not inlined. Inlined, a call with a fixed date would become a
-- constant, and PostgreSQL would accept it in an index although the date of a version can move.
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
'Returns the model version that is in effect on a date, and raises an error if there is none. The '
'default is today''s date in Slovenia.';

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
'Allows a role to load models and height grids, and to move the effective dates of models. If '
'allowed is false, it takes that right back. Only the owner of the schema si_transform can call it.';
