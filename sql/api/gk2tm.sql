-- The public functions of the triangle transformation.

CREATE OR REPLACE FUNCTION @postgis@.si_gk2tm(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.gk2tm_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_gk2tm(@postgis@.geometry) IS
'Transforms a geometry from D48/GK to D96/TM (SRID 3794) with the model version that is in effect. '
'The input may have SRID 3912, 3787, 102060, 2170, 3911, 8686, 3907, 31275 or 0.';

CREATE OR REPLACE FUNCTION @postgis@.si_gk2tm(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.pinned(geom, 'gk2tm', model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_gk2tm(@postgis@.geometry, text, text, int, boolean) IS
'Transforms a geometry from D48/GK to D96/TM with a named model version. This form can be used in '
'indexes and generated columns. The option outside says what a vertex outside the model gives: '
'''error'' raises an error, ''null'' makes the result NULL, and ''keep'' copies the vertex. The '
'option decimals rounds X and Y to between 0 and 15 places. The option densify adds a vertex '
'wherever a segment crosses the edge of a triangle.';

CREATE OR REPLACE FUNCTION @postgis@.si_tm2gk(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.tm2gk_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_tm2gk(@postgis@.geometry) IS
'Transforms a geometry from D96/TM to D48/GK (SRID 3912) with the model version that is in effect. '
'The input may have SRID 3794 or 0.';

CREATE OR REPLACE FUNCTION @postgis@.si_tm2gk(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.pinned(geom, 'tm2gk', model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_tm2gk(@postgis@.geometry, text, text, int, boolean) IS
'Transforms a geometry from D96/TM to D48/GK with a named model version. The options are those of '
'si_gk2tm.';

CREATE OR REPLACE FUNCTION @postgis@.si_d48_to_d96(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.gk2tm_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_d48_to_d96(@postgis@.geometry) IS
'This is another name for si_gk2tm.';

CREATE OR REPLACE FUNCTION @postgis@.si_d48_to_d96(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.pinned(geom, 'gk2tm', model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_d48_to_d96(@postgis@.geometry, text, text, int, boolean) IS
'This is another name for si_gk2tm.';

CREATE OR REPLACE FUNCTION @postgis@.si_d96_to_d48(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.tm2gk_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_d96_to_d48(@postgis@.geometry) IS
'This is another name for si_tm2gk.';

CREATE OR REPLACE FUNCTION @postgis@.si_d96_to_d48(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.pinned(geom, 'tm2gk', model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_d96_to_d48(@postgis@.geometry, text, text, int, boolean) IS
'This is another name for si_tm2gk.';
