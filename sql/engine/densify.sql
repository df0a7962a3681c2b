-- Adds a vertex wherever a straight segment crosses a triangle edge. The SQL and PL/Python engines
-- use this code. native/mesh.c and native/geometry.c have the same arithmetic in the same order.

-- The fractions of a segment at which it crosses the edges of a triangle. `start` and `stop` say
-- how far the segment's ends lie inside each of the three edges.
CREATE OR REPLACE FUNCTION si_transform.edge_crossings(start float8[], stop float8[])
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    -- An end this close to an edge lies on it, so a densified line gets no more vertices.
    near constant float8 := 1e-7;
    fractions float8[];
    f float8;
BEGIN
    FOR k IN 1 .. 3 LOOP
        CONTINUE WHEN least(start[k], stop[k]) >= -near OR greatest(start[k], stop[k]) <= near;
        f := start[k] / (start[k] - stop[k]);
        IF least(start[1] + f * (stop[1] - start[1]), start[2] + f * (stop[2] - start[2]),
                 start[3] + f * (stop[3] - start[3])) >= -near THEN
            fractions := fractions || f;
        END IF;
    END LOOP;
    RETURN fractions;
END
$$;

-- The vertices to insert between the one at `first` and the next, as EWKB.
CREATE OR REPLACE FUNCTION si_transform.segment_vertices(
    ewkb bytea, first int, step int, direction text, model text, origin point
) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    p point := si_transform.pair_at(ewkb, first);
    q point := si_transform.pair_at(ewkb, first + step);
    -- Neighbours walk a shared boundary in opposite directions, and must get the same vertices.
    backwards constant boolean := (p[0], p[1]) > (q[0], q[1]);
    start constant int := CASE WHEN backwards THEN first + step ELSE first END;
    stop constant int := CASE WHEN backwards THEN first ELSE first + step END;
    added bytea := '';
    previous float8 := 0;
    f float8; a float8; b float8;
    vertex bytea;
BEGIN
    -- No tie point may lie this far out, and the arithmetic could overflow. This also catches NaN.
    IF greatest(abs(p[0]), abs(p[1]), abs(q[0]), abs(q[1])) > 1e8 THEN
        RETURN added;
    END IF;
    -- Adding and removing 1 clears tiny ordinates, whose products would underflow.
    p := si_transform.pair_at(ewkb, start) - origin + point(1, 1) - point(1, 1);
    q := si_transform.pair_at(ewkb, stop) - origin + point(1, 1) - point(1, 1);
    FOREACH f IN ARRAY si_transform.mesh_crossings(direction, model, p[0], p[1], q[0], q[1]) LOOP
        CONTINUE WHEN (f - previous) * (p <-> q) < 1e-7;  -- the edges that meet in a tie point
        previous := f;
        vertex := '';
        FOR k IN 0 .. step - 8 BY 8 LOOP
            -- Read with the number before it, since the last ordinate has none after it.
            a := (si_transform.pair_at(ewkb, start + greatest(k - 8, 0)))[least(k, 1)];
            b := (si_transform.pair_at(ewkb, stop + greatest(k - 8, 0)))[least(k, 1)];
            vertex := vertex || float8send(si_transform.interpolate(a, b, f));
        END LOOP;
        added := CASE WHEN backwards THEN vertex || added ELSE added || vertex END;
    END LOOP;
    RETURN added;
END
$$;

-- Interpolates without overflow or underflow. Shapefiles mark "no measure" with a number beyond 1e38,
-- which a new vertex inherits.
CREATE OR REPLACE FUNCTION si_transform.interpolate(a float8, b float8, f float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN a = 'NaN' OR b = 'NaN' THEN 'NaN'
                WHEN abs(a) > 1e38 THEN a
                WHEN abs(b) > 1e38 THEN b
                WHEN abs(b - a) < 1e-100 THEN a
                ELSE a + f * (b - a) END
$$;

-- Only lines and polygons get new vertices. Arcs are not straight, and a TRIANGLE has three corners.
CREATE OR REPLACE FUNCTION si_transform.densify(
    geom @postgis@.geometry, direction text, model text, origin point
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    ewkb constant bytea := si_transform.to_ewkb(geom);
    runs constant int[] := si_transform.shape_runs(ewkb, 1);
    places int[] := '{}';
    pieces bytea[] := '{}';
    count int; step int; count_piece int;
    added bytea;
BEGIN
    -- Each piece stands for four bytes: a run's count, or the start of the vertex that it precedes.
    FOR r IN 1 .. cardinality(runs) BY 4 LOOP
        CONTINUE WHEN runs[r + 3] NOT IN (2, 3);
        count := runs[r + 1];
        step := runs[r + 2];
        places := array_append(places, runs[r] - 4);
        pieces := array_append(pieces, NULL);
        count_piece := cardinality(pieces);
        FOR at IN runs[r] .. runs[r] + (runs[r + 1] - 2) * step BY step LOOP
            added := si_transform.segment_vertices(ewkb, at, step, direction, model, origin);
            CONTINUE WHEN added = '';
            places := array_append(places, at + step);
            pieces := array_append(pieces, added || substr(ewkb, at + step, 4));
            count := count + length(added) / step;
        END LOOP;
        pieces[count_piece] := int4send(count);
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces, 4);
END
$$;
