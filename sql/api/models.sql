-- Which model version is in effect, and who may load one.

-- This is inlined, since it often runs for every row. Without now(), a call with a fixed date would
-- then become a constant, and PostgreSQL would accept it in an index although a version's date can move.
CREATE OR REPLACE FUNCTION @postgis@.si_model(on_date date DEFAULT si_transform.today())
RETURNS text LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(CASE WHEN now() IS NOT NULL THEN si_transform.version_on(on_date) END,
                    si_transform.require_version_on(on_date))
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
