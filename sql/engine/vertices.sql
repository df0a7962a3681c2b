-- Reading and replacing the vertices of any geometry, in linear time. The work is done on its
-- big-endian EWKB, where float8send writes a coordinate and all other bytes can stay as they are.

CREATE OR REPLACE FUNCTION si_transform.to_ewkb(geom @postgis@.geometry) RETURNS bytea
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT @postgis@.ST_AsEWKB(geom, 'XDR')
$$;

-- This goes through hexadecimal text, because only that parser accepts the unclosed rings and
-- one-vertex lines of old tables.
CREATE OR REPLACE FUNCTION si_transform.from_ewkb(ewkb bytea) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT @postgis@.geometry(encode(ewkb, 'hex'))
$$;

-- Positions count from 1, as in substr.
CREATE OR REPLACE FUNCTION si_transform.count_at(ewkb bytea, at int) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (get_byte(ewkb, at - 1) << 24) | (get_byte(ewkb, at) << 16)
        | (get_byte(ewkb, at + 1) << 8) | get_byte(ewkb, at + 2)
$$;

-- Reads two consecutive numbers. SQL cannot read a binary float, so PostGIS reads them as a point.
CREATE OR REPLACE FUNCTION si_transform.pair_at(ewkb bytea, at int) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT coalesce(
        @postgis@.point(@postgis@.geometry(decode('0000000001', 'hex') || substr(ewkb, at, 16))),
        '(NaN,NaN)')
$$;

-- Four numbers for each point, line and ring of the shape that begins `at`: position, vertices,
-- bytes per vertex, WKB type. A last run without vertices marks the end.
-- Parts follow their collection's header directly, so nesting needs no recursion.
CREATE OR REPLACE FUNCTION si_transform.shape_runs(ewkb bytea, at int) RETURNS int[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    runs int[] := '{}';
    parts int := 1;
    flags int; kind int; step int; rings int; count int;
BEGIN
    WHILE parts > 0 LOOP
        parts := parts - 1;
        flags := get_byte(ewkb, at);
        kind := get_byte(ewkb, at + 3);
        step := 16 + (flags & 128) / 16 + (flags & 64) / 8;  -- Z and M
        at := at + 5 + (flags & 32) / 8;  -- the SRID
        IF kind IN (4, 5, 6, 7, 9, 10, 11, 12, 15, 16) THEN
            parts := parts + si_transform.count_at(ewkb, at);
            at := at + 4;
            CONTINUE;
        ELSIF kind IN (3, 17) THEN
            rings := si_transform.count_at(ewkb, at);
            at := at + 4;
        ELSIF kind IN (1, 2, 8) THEN
            rings := 1;
        ELSE
            RAISE 'unknown geometry type %', kind USING ERRCODE = 'feature_not_supported';
        END IF;
        FOR ring IN 1 .. rings LOOP
            IF kind <> 1 THEN
                count := si_transform.count_at(ewkb, at);
                at := at + 4;
            ELSIF (si_transform.pair_at(ewkb, at))[0] = 'NaN'
                AND (si_transform.pair_at(ewkb, at))[1] = 'NaN' THEN
                at := at + step;  -- an empty point
                EXIT;
            ELSE
                count := 1;
            END IF;
            runs[cardinality(runs) + 1] := at;
            runs[cardinality(runs) + 1] := count;
            runs[cardinality(runs) + 1] := step;
            runs[cardinality(runs) + 1] := kind;
            at := at + count * step;
        END LOOP;
    END LOOP;
    RETURN runs || ARRAY[at, 0, step, 0];
END
$$;

-- The position of each vertex.
CREATE OR REPLACE FUNCTION si_transform.vertex_places(ewkb bytea) RETURNS int[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    runs constant int[] := si_transform.shape_runs(ewkb, 1);
    places int[] := '{}';
BEGIN
    IF cardinality(runs) = 8 AND runs[2] > 100 THEN  -- one long run, for which a query is quicker
        RETURN ARRAY(SELECT generate_series(runs[1], runs[5] - 1, runs[3]) LIMIT runs[2]);
    END IF;
    FOR r IN 1 .. cardinality(runs) BY 4 LOOP
        FOR at IN runs[r] .. runs[r] + (runs[r + 1] - 1) * runs[r + 2] BY runs[r + 2] LOOP
            places := array_append(places, at);
        END LOOP;
    END LOOP;
    RETURN places;
END
$$;

-- Writes each piece of bytes at its position in `places`, and returns the geometry. The positions
-- ascend, and a NULL piece changes nothing. A piece replaces `width` bytes, or by default as many as
-- it has.
CREATE OR REPLACE FUNCTION si_transform.splice(
    ewkb bytea, places int[], pieces bytea[], width int DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    -- Writing a piece copies the stretch of bytes around it, so a stretch has only this many pieces.
    size constant int := 32;
    stretches bytea[];
    stretch bytea;
    start int := 1;
    stop int;
BEGIN
    -- The pieces of a long 2D line adjoin, and go in as one.
    IF cardinality(places) > size AND width IS NULL
        AND places[cardinality(places)] - places[1] = 16 * (cardinality(places) - 1)
    THEN
        stretch := (SELECT string_agg(piece, '') FROM unnest(pieces) piece);
        IF length(stretch) = 16 * cardinality(places) THEN
            RETURN si_transform.from_ewkb(pg_catalog.overlay(ewkb, stretch, places[1]));
        END IF;
    END IF;
    FOR low IN 1 .. greatest(cardinality(places), 1) BY size LOOP
        stop := coalesce(places[low + size], length(ewkb) + 1);
        stretch := substr(ewkb, start, stop - start);
        FOR k IN REVERSE least(low + size - 1, cardinality(places)) .. low LOOP
            stretch := coalesce(pg_catalog.overlay(stretch, pieces[k], places[k] - start + 1,
                                                   coalesce(width, length(pieces[k]))), stretch);
        END LOOP;
        IF cardinality(places) <= size THEN
            RETURN si_transform.from_ewkb(stretch);
        END IF;
        stretches := array_append(stretches, stretch);
        start := stop;
    END LOOP;
    RETURN si_transform.from_ewkb((SELECT string_agg(part, '') FROM unnest(stretches) part));
END
$$;

-- Moves X and Y. A geometry with Z is moved vertex by vertex, because ST_Translate would spread a
-- NaN in Z to X and Y.
CREATE OR REPLACE FUNCTION si_transform.shift(geom @postgis@.geometry, by point)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    ewkb bytea;
    places int[];
    pieces bytea[] := '{}';
    at int;
BEGIN
    IF @postgis@.ST_Zmflag(geom) < 2 THEN
        RETURN @postgis@.ST_Translate(geom, by[0], by[1]);
    END IF;
    ewkb := si_transform.to_ewkb(geom);
    places := si_transform.vertex_places(ewkb);
    FOREACH at IN ARRAY places LOOP
        pieces := array_append(pieces, point_send(si_transform.pair_at(ewkb, at) + by));
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces);
END
$$;

-- Each vertex, with the position of its X in si_transform.to_ewkb(geom).
CREATE OR REPLACE FUNCTION si_transform.vertex_list(geom @postgis@.geometry)
RETURNS TABLE (at int, x float8, y float8, z float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    ewkb constant bytea := si_transform.to_ewkb(geom);
    has_z constant boolean := @postgis@.ST_Zmflag(geom) >= 2;
    pair point;
BEGIN
    FOREACH at IN ARRAY si_transform.vertex_places(ewkb) LOOP
        pair := si_transform.pair_at(ewkb, at);
        x := pair[0];
        y := pair[1];
        z := CASE WHEN has_z THEN (si_transform.pair_at(ewkb, at + 8))[1] END;
        RETURN NEXT;
    END LOOP;
END
$$;
