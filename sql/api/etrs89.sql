-- To and from ETRS89, and between its realisations.

CREATE OR REPLACE FUNCTION @postgis@.si_d48_to_etrs89(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.gk2etrs_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_d48_to_etrs89(@postgis@.geometry) IS
'Transforms a geometry from D48/GK to ETRS89 longitude and latitude (SRID 4258), through the '
'triangles of the model version that is in effect. It accepts the same SRIDs as si_gk2tm.';

CREATE OR REPLACE FUNCTION @postgis@.si_d48_to_etrs89(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.two_steps(geom, 'gk2etrs', NULL, model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_d48_to_etrs89(@postgis@.geometry, text, text, int, boolean) IS
'Transforms a geometry from D48/GK to ETRS89 longitude and latitude with a named model version. The '
'options are those of si_gk2tm, but decimals counts the places of a degree, where 8 places are '
'about 1 mm. A vertex that is kept stays in metres.';

CREATE OR REPLACE FUNCTION @postgis@.si_etrs89_to_d48(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.etrs2gk_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_etrs89_to_d48(@postgis@.geometry) IS
'Transforms a geometry from ETRS89 longitude and latitude to D48/GK (SRID 3912), through the '
'triangles of the model version that is in effect. The input may have SRID 4258, 4937, 4765, 4883 '
'or 0.';

CREATE OR REPLACE FUNCTION @postgis@.si_etrs89_to_d48(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.two_steps(geom, 'etrs2gk', NULL, model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_etrs89_to_d48(@postgis@.geometry, text, text, int, boolean) IS
'Transforms a geometry from ETRS89 longitude and latitude to D48/GK with a named model version. The '
'options are those of si_gk2tm. A vertex that is kept stays in degrees.';

CREATE OR REPLACE FUNCTION @postgis@.si_etrs89(
    geom @postgis@.geometry, source text, target text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.etrs89(geom, source, si_transform.etrs89_operation(source, target),
        si_transform.realisation_srids(source), si_transform.realisation_srids(target),
        outside, decimals)
$$;
COMMENT ON FUNCTION @postgis@.si_etrs89(@postgis@.geometry, text, text, text, int) IS
'Transforms a geometry between two of the 16 systems of GURS''s program ETRS89-SI. A system is '
'named DATUM/SYSTEM, such as D96S/TM+h. DATUM is D96E, D96S, D96-17 or D17. SYSTEM is XYZ (SRID '
'4882), lfh (SRID 4883, or 4765 in 2D), TM+h (SRID 3794) or UTM+h (SRID 8687). Except in XYZ, Z is '
'the ellipsoidal height, and a geometry without Z is taken to be at height 0. The options are those '
'of si_gk2tm. A vertex is outside if it is beyond Europe.';
