-- Between the height systems SVS2000 and SVS2010, and ellipsoidal heights.

CREATE OR REPLACE FUNCTION @postgis@.si_height(
    geom @postgis@.geometry, source text, target text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, convert_zeros boolean DEFAULT false
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.apply_heights(geom, si_transform.height_system(source),
        si_transform.height_system(target), outside, decimals, convert_zeros)
$$;
COMMENT ON FUNCTION @postgis@.si_height(@postgis@.geometry, text, text, text, int, boolean) IS
'Converts Z between the height systems SVS2000, SVS2010 and ellipsoidal. The geometry must have Z, and '
'be in D96/TM (SRID 3794 or 0) or in ETRS89 degrees (SRID 4258, 4937, 4765 or 4883). X, Y, M and the '
'SRID stay as they are, and so does a Z of NaN. A Z of 0 is taken to mean "not measured", and stays 0 '
'unless convert_zeros is true. The option outside is that of si_gk2tm, and decimals rounds only Z.';

CREATE OR REPLACE FUNCTION @postgis@.si_height(
    geom @postgis@.geometry, height float8, source text, target text,
    outside text DEFAULT 'error', decimals int DEFAULT NULL, convert_zeros boolean DEFAULT false
) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.height_at(geom, height, si_transform.height_system(source),
        si_transform.height_system(target), outside, decimals, convert_zeros)
$$;
COMMENT ON FUNCTION @postgis@.si_height(@postgis@.geometry, float8, text, text, text, int, boolean) IS
'Converts a height that is kept as a number beside a point. The point gives the position, and its own '
'Z is ignored. A NULL height gives NULL. A height whose point is NULL or empty counts as outside. '
'The systems and the options are those of the form for a geometry.';

CREATE OR REPLACE FUNCTION si_transform.zero_heights(geom @postgis@.geometry) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    -- Both 0 and -0 have seven zero bytes in a row. Most geometries have none, and need no query.
    IF @postgis@.ST_Zmflag(geom) < 2
        OR pg_catalog.position(@postgis@.ST_AsEWKB(geom), decode('00000000000000', 'hex')) = 0
    THEN
        RETURN 0;
    END IF;
    RETURN (SELECT count(*) FROM @postgis@.ST_Dump(@postgis@.ST_Points(geom)) vertex
            WHERE @postgis@.ST_Z(vertex.geom) = 0);
END
$$;
COMMENT ON FUNCTION si_transform.zero_heights(@postgis@.geometry) IS
'Counts the vertices whose Z is 0, which si_height leaves at 0 by default. The last vertex of a ring '
'counts too, as it does for ST_NPoints.';
