-- Compiles one direction of a model version, a mesh, into functions that read no table:
-- constants for the numbers, and the code of templates/mesh.sql around them.

CREATE OR REPLACE FUNCTION si_transform.define(signature text, traits text, body text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE pg_catalog.format('CREATE OR REPLACE FUNCTION si_transform.%s %s PARALLEL SAFE AS %L',
                              signature, traits, body);
END
$$;

-- The function is in PL/pgSQL, so that a connection parses the literal only once, however many plans
-- use it.
CREATE OR REPLACE FUNCTION si_transform.define_constant(name text, value anyarray) RETURNS void
LANGUAGE sql SET extra_float_digits = 3 AS $$
    SELECT si_transform.define(
        name || '()', pg_catalog.format('RETURNS %s LANGUAGE plpgsql IMMUTABLE', pg_typeof(value)),
        pg_catalog.format('BEGIN RETURN %L::%s; END', value, pg_typeof(value)))
$$;

-- Per triangle: its corners in the source and in the target system (x1, y1, x2, ...), and A to F.
CREATE OR REPLACE FUNCTION si_transform.stored_mesh(of_direction text, of_version text)
RETURNS TABLE (triangle int, source float8[], target float8[], parameters float8[])
LANGUAGE sql STABLE AS $$
    SELECT triangle, CASE direction WHEN 'gk2tm' THEN gk ELSE tm END,
        CASE direction WHEN 'gk2tm' THEN tm ELSE gk END, ARRAY[a, b, c, d, t.e, f]
    FROM (SELECT 'gk2tm' AS direction, * FROM si_transform.prm_gk2tm
          UNION ALL SELECT 'tm2gk', * FROM si_transform.prm_tm2gk) t
    JOIN si_transform.vvt p ON (p.version, p.id) = (t.version, id1)
    JOIN si_transform.vvt q ON (q.version, q.id) = (t.version, id2)
    JOIN si_transform.vvt r ON (r.version, r.id) = (t.version, id3),
    LATERAL (SELECT ARRAY[p.y, p.x, q.y, q.x, r.y, r.x] AS gk,
                    ARRAY[p.e, p.n, q.e, q.n, r.e, r.n] AS tm) corners
    WHERE direction = of_direction AND t.version = of_version
    UNION ALL
    SELECT * FROM si_transform.compiled_mesh(of_direction, of_version)
$$;

CREATE OR REPLACE FUNCTION si_transform.pack(numbers float8[]) RETURNS bytea
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT string_agg(float8send(number), '') FROM unnest(numbers) number
$$;

-- a, b, c such that a*x + b*y + c is the distance to the left of the edge. The same edge walked
-- backwards gets exactly the opposite numbers.
CREATE OR REPLACE FUNCTION si_transform.edge_line(x1 float8, y1 float8, x2 float8, y2 float8)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    length float8 := sqrt((x2 - x1) * (x2 - x1) + (y2 - y1) * (y2 - y1));
    a float8 := (y1 - y2) / length;
    b float8 := (x2 - x1) / length;
BEGIN
    RETURN ARRAY[a, b, -(a * (x1 + x2) + b * (y1 + y2)) / 2];
END
$$;

-- The start of the names of a mesh's functions.
CREATE OR REPLACE FUNCTION si_transform.mesh_name(direction text, version text) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT direction || '_' || left(encode(sha256(convert_to(version, 'UTF8')), 'hex'), 16)
$$;

CREATE OR REPLACE FUNCTION si_transform.compile_mesh(direction text, version text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off SET enable_nestloop = off AS $$
DECLARE
    mesh constant text := si_transform.mesh_name(direction, version);
    corners float8[];
    triangles float8[];
    key text;
    grid record;
BEGIN
    SELECT array_agg(s || target || parameters ORDER BY triangle),
        array_agg(parameters || si_transform.edge_line(s[1], s[2], s[3], s[4])
                             || si_transform.edge_line(s[3], s[4], s[5], s[6])
                             || si_transform.edge_line(s[5], s[6], s[1], s[2]) ORDER BY triangle)
    INTO corners, triangles
    FROM si_transform.stored_mesh(direction, version) AS mesh (triangle, s, target, parameters);

    IF corners IS NULL OR EXISTS (
        SELECT FROM generate_subscripts(corners, 1) t, generate_series(1, 5, 2) k,
            LATERAL (SELECT corners[t][k] AS x, corners[t][k + 1] AS y) corner
        WHERE abs(corners[t][14] * x + corners[t][15] * y + corners[t][13] - corners[t][k + 6])
            + abs(corners[t][17] * x + corners[t][18] * y + corners[t][16] - corners[t][k + 7]) > 1e-7
    ) THEN
        RAISE 'the % parameters of model version "%" miss their tie points', direction, version
            USING ERRCODE = 'check_violation', HINT = 'Load models with: si-transform model load';
    END IF;

    grid := si_transform.build_grid(corners, triangles);
    key := encode(sha256(si_transform.pack(corners)), 'hex');
    PERFORM si_transform.define_constant(mesh || '_' || name, ARRAY(SELECT unnest(triangles[:][k:k])))
    FROM unnest('{a,b,c,d,e,f,a1,b1,c1,a2,b2,c2,a3,b3,c3}'::text[]) WITH ORDINALITY AS list (name, k);
    PERFORM si_transform.define_constant(mesh || '_corners', corners),
        si_transform.define_constant(mesh || '_columns', grid.columns),
        si_transform.define_constant(mesh || '_rows', grid.rows),
        si_transform.define_constant(mesh || '_cells', grid.cells),
        si_transform.define_constant(mesh || '_candidates', grid.candidates),
        si_transform.define_constant(mesh || '_splits', grid.splits),
        si_transform.define(mesh || '_key()', 'RETURNS text LANGUAGE sql IMMUTABLE',
                            format('SELECT %L::pg_catalog.text', key)),
        -- For the C engine, which reads the digits straight from this text: see native/installed.c.
        si_transform.define(mesh || '_numbers()', 'RETURNS bytea LANGUAGE sql IMMUTABLE',
            format('SELECT pg_catalog.decode(%L, %L)', encode(si_transform.pack(corners), 'hex'), 'hex'));
    EXECUTE replace(replace(replace(si_transform.template_mesh(),
        '{mesh}', 'si_transform.' || mesh),
        '{target_srid}', si_transform.target_srid(direction)::text),
        '{plain_srids}', CASE direction WHEN 'gk2tm' THEN @value plain_d48_srids@ ELSE '3794, 0' END);
END
$$;

CREATE OR REPLACE FUNCTION si_transform.compile_model(version text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    direction text;
    name regprocedure;
BEGIN
    FOREACH direction IN ARRAY '{gk2tm,tm2gk}'::text[] LOOP
        PERFORM si_transform.compile_mesh(direction, version);
        FOR name IN SELECT oid FROM pg_catalog.pg_proc
            WHERE pronamespace = 'si_transform'::regnamespace
                AND starts_with(proname, si_transform.mesh_name(direction, version))
        LOOP
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', name);
        END LOOP;
    END LOOP;
END
$$;
