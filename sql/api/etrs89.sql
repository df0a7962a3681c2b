-- To and from ETRS89, and between its realisations.

CREATE OR REPLACE FUNCTION @postgis@.si_d48_to_etrs89(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.gk2etrs_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_d48_to_etrs89(@postgis@.geometry) IS
'D48/GK to ETRS89 longitude and latitude (SRID 4258), through the triangles of the model in effect '
'now. Takes the SRIDs of si_gk2tm.';

CREATE OR REPLACE FUNCTION @postgis@.si_d48_to_etrs89(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.two_steps(geom, 'gk2etrs', NULL, model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_d48_to_etrs89(@postgis@.geometry, text, text, int, boolean) IS
'D48/GK to ETRS89 longitude and latitude with a named model version; immutable. The options are '
'those of si_gk2tm, but decimals counts places of a degree (8 is about 1 mm), and a kept vertex '
'stays in metres.';

CREATE OR REPLACE FUNCTION @postgis@.si_etrs89_to_d48(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$ SELECT si_transform.etrs2gk_now(geom) $$;
COMMENT ON FUNCTION @postgis@.si_etrs89_to_d48(@postgis@.geometry) IS
'ETRS89 longitude and latitude to D48/GK (SRID 3912), through the triangles of the model in effect '
'now. Takes SRID 4258, 4937, 4765, 4883 or 0.';

CREATE OR REPLACE FUNCTION @postgis@.si_etrs89_to_d48(
    geom @postgis@.geometry, model text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, densify boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.two_steps(geom, 'etrs2gk', NULL, model, outside, decimals, densify)
$$;
COMMENT ON FUNCTION @postgis@.si_etrs89_to_d48(@postgis@.geometry, text, text, int, boolean) IS
'ETRS89 longitude and latitude to D48/GK with a named model version; immutable. The options are '
'those of si_gk2tm; a kept vertex stays in degrees.';

CREATE OR REPLACE FUNCTION @postgis@.si_etrs89(
    geom @postgis@.geometry, source text, target text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.etrs89(geom, source, si_transform.etrs89_operation(source, target),
        si_transform.realisation_srids(source), si_transform.realisation_srids(target),
        outside, decimals)
$$;
COMMENT ON FUNCTION @postgis@.si_etrs89(@postgis@.geometry, text, text, text, int) IS
'Between the 16 systems of ETRS89-SI, named DATUM/SYSTEM: D96E, D96S, D96-17 or D17, and XYZ '
'(SRID 4882), lfh (4883, or 4765 in 2D), TM+h (3794) or UTM+h (8687). Z is the ellipsoidal height; '
'without it, 0 is assumed. outside (beyond Europe): error, null or keep. decimals: 0 to 15.';
