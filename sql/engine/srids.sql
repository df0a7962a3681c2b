-- Which SRIDs the triangle transformation accepts, and what is likely wrong with a vertex outside them.
-- The table of SRIDs is that of geodesy/systems.py, and the sentences those of geodesy/hints.py.

CREATE OR REPLACE FUNCTION si_transform.target_srid(direction text) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE direction WHEN 'gk2tm' THEN 3794 ELSE 3912 END
$$;

-- What an SRID of D48/GK adds to the coordinates of 3912; NULL for any other SRID.
CREATE OR REPLACE FUNCTION si_transform.d48_origin(srid int) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT @value origin_of_srid@
$$;

CREATE OR REPLACE FUNCTION si_transform.source_origin(direction text, srid int) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    forward constant boolean := direction = 'gk2tm';
    origin constant point := si_transform.d48_origin(srid);
BEGIN
    IF forward AND origin IS NOT NULL THEN
        RETURN origin;
    ELSIF NOT forward AND srid IN (3794, 0) THEN
        RETURN point(0, 0);
    ELSIF srid = 3794 OR origin IS NOT NULL THEN
        RAISE 'the geometry is already in % (SRID %)',
            CASE WHEN forward THEN 'D96/TM' ELSE 'D48/GK' END, srid
            USING ERRCODE = 'invalid_parameter_value',
            HINT = 'If only its label is wrong, correct that with ST_SetSRID.';
    END IF;
    RAISE 'SRID % is not %', srid, CASE WHEN forward
            THEN format('D48/GK: accepted are %s and 0', @value d48_srids@)
            ELSE 'D96/TM: accepted are 3794 and 0' END
        USING ERRCODE = 'invalid_parameter_value',
        HINT = 'If only its label is wrong, correct that with ST_SetSRID.';
END
$$;

CREATE OR REPLACE FUNCTION si_transform.see_outside(cause text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT cause || ': see outside => ''null'' or ''keep''.'
$$;

CREATE OR REPLACE FUNCTION si_transform.outside_hint(direction text, model text, vertex point, origin point)
RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    origins constant point[] := @value offsets@;
    meanings constant text[] :=
        CASE direction WHEN 'gk2tm' THEN @value offsets_in_d48@ ELSE @value offsets_elsewhere@ END;
    swapped boolean;
    guess point;
BEGIN
    IF greatest(abs(vertex[0]), abs(vertex[1])) >= 'Infinity' THEN
        RETURN @value NOT_FINITE@;
    ELSIF vertex[0] = 0 AND vertex[1] = 0 THEN
        RETURN si_transform.see_outside(@value NOT_MEASURED@);
    ELSIF abs(vertex[0]) <= 180 AND abs(vertex[1]) <= 180 THEN
        RETURN @value LIKE_DEGREES@;
    END IF;
    FOREACH swapped IN ARRAY '{f,t}'::boolean[] LOOP
        FOR k IN 1 .. cardinality(origins) LOOP
            guess := CASE WHEN swapped THEN point(vertex[1], vertex[0]) ELSE vertex END - origins[k];
            CONTINUE WHEN si_transform.mesh_vertex(direction, model, guess[0], guess[1]) IS NULL;
            RETURN concat_ws(' ',
                CASE WHEN swapped THEN @value SWAPPED@ || ': see ST_FlipCoordinates.' END,
                CASE WHEN NOT origins[k] ~= origin THEN meanings[k] END);
        END LOOP;
    END LOOP;
    RETURN si_transform.see_outside(@value BEYOND_MODEL@);
END
$$;

-- The first vertex beyond the model, with its hint; NULLs if there is none.
CREATE OR REPLACE FUNCTION si_transform.first_outside(
    geom @postgis@.geometry, direction text, model text, OUT x float8, OUT y float8, OUT hint text
) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    origin constant point := si_transform.source_origin(direction, @postgis@.ST_SRID(geom));
    ewkb constant bytea := si_transform.to_ewkb(geom);
    at int;
    vertex point;
BEGIN
    PERFORM si_transform.mesh_key(direction, model);
    FOREACH at IN ARRAY si_transform.vertex_places(ewkb) LOOP
        vertex := si_transform.pair_at(ewkb, at);
        IF si_transform.mesh_vertex(direction, model, vertex[0] - origin[0], vertex[1] - origin[1])
            IS NULL
        THEN
            x := vertex[0];
            y := vertex[1];
            hint := si_transform.outside_hint(direction, model, vertex, origin);
            RETURN;
        END IF;
    END LOOP;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.assume_srid(geom @postgis@.geometry, srid int)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF srid IS NULL AND NOT @postgis@.ST_IsEmpty(geom) THEN
        RAISE 'the geometry has SRID 0' USING ERRCODE = 'invalid_parameter_value',
            HINT = 'Say what it is in with --assume-srid.';
    END IF;
    RETURN @postgis@.ST_SetSRID(geom, coalesce(srid, 0));
END
$$;

-- Relabels a D48/GK geometry with another SRID of D48/GK, and applies the offsets of that SRID.
CREATE OR REPLACE FUNCTION si_transform.d48_as(geom @postgis@.geometry, srid int)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    offsets constant point :=
        si_transform.d48_origin(srid) - si_transform.d48_origin(@postgis@.ST_SRID(geom));
BEGIN
    geom := @postgis@.ST_SetSRID(geom, srid);
    RETURN CASE WHEN offsets[0] = 0 AND offsets[1] = 0 THEN geom
                ELSE si_transform.shift(geom, offsets) END;
END
$$;
