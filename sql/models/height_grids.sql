-- Loading the two height grids. Like a model, a grid is compiled into a function that reads no
-- table, so that si_height is immutable and a dump restores in any order.
-- Grid 1 leads from SVS2000 to SVS2010, and grid 2 from there to ellipsoidal heights.

CREATE OR REPLACE FUNCTION si_transform.height_grid_function(name text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.mesh_name('height_grid', name) || '_values'
$$;

-- The nodes of the named grid, or NULL if it is not loaded.
CREATE OR REPLACE FUNCTION si_transform.compiled_height_grid(name text) RETURNS float4[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    signature constant text := format('si_transform.%I()', si_transform.height_grid_function(name));
    nodes float4[];
BEGIN
    IF to_regprocedure(signature) IS NOT NULL THEN
        EXECUTE 'SELECT ' || signature INTO nodes;
    END IF;
    RETURN nodes;
END
$$;

-- The nodes of grid 1 or 2. Each engine calls this once, and keeps the result: the SQL engine as a
-- constant in its plans.
CREATE OR REPLACE FUNCTION si_transform.height_nodes(grid int) RETURNS float4[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    name constant text := @json height_grid_names@ ->> (grid - 1);
    nodes constant float4[] := si_transform.compiled_height_grid(name);
BEGIN
    IF nodes IS NULL THEN
        RAISE 'the height grid % is not loaded', name
            USING ERRCODE = 'undefined_object',
            HINT = 'Run si-transform model load --download --heights, or name the grid''s file.';
    END IF;
    RETURN nodes;
END
$$;

-- Compiles the stored grids that have no function yet.
CREATE OR REPLACE FUNCTION si_transform.compile_height_grids() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    grid record;
BEGIN
    FOR grid IN SELECT si_transform.height_grid_function(name) AS function, nodes FROM si_transform.height_grid LOOP
        CONTINUE WHEN to_regprocedure(format('si_transform.%I()', grid.function)) IS NOT NULL;
        PERFORM si_transform.define_constant(grid.function, grid.nodes);
        EXECUTE format('GRANT EXECUTE ON FUNCTION si_transform.%I() TO PUBLIC', grid.function);
        -- This changes nothing, but makes the connection discard the plans that hold the nodes if
        -- the load is rolled back.
        EXECUTE 'ALTER FUNCTION si_transform.height_nodes(pg_catalog.int4) IMMUTABLE';
    END LOOP;
END
$$;

-- Returns whether the grid is new. A restore of only the schema, or of only the data, leaves a grid
-- with its function or its row alone. Loading it again then adds the other.
CREATE OR REPLACE FUNCTION si_transform.load_height_grid(
    name text, fingerprint text, source text, nodes float4[]
) RETURNS boolean LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    stored float4[];
BEGIN
    PERFORM si_transform.lock_models();
    SELECT grid.nodes INTO stored FROM si_transform.height_grid grid WHERE grid.name = load_height_grid.name;
    IF nodes <> stored OR nodes <> si_transform.compiled_height_grid(name) THEN
        RAISE 'the height grid % is already loaded, with other content', name
            USING ERRCODE = 'restrict_violation',
            HINT = 'A loaded grid never changes, because indexes and converted heights depend on it.';
    END IF;
    IF stored IS NULL THEN
        INSERT INTO si_transform.height_grid VALUES (
            name, fingerprint, source, coalesce(nullif(current_setting('role'), 'none'), session_user),
            now(), nodes);
    END IF;
    PERFORM si_transform.compile_height_grids();
    PERFORM si_transform.keep_for_dumps();
    RETURN stored IS NULL;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.refuse_grid_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'a loaded height grid never changes: % on % is refused', TG_OP, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation', HINT = 'Indexes and converted heights depend on it.';
END
$$;

CREATE OR REPLACE TRIGGER frozen BEFORE UPDATE OR DELETE OR TRUNCATE
ON si_transform.height_grid EXECUTE FUNCTION si_transform.refuse_grid_change();
