-- The code of one mesh; compile.sql fills in the names in braces. The constants are:
--   _triangles()[t]  A to F, then a, b, c of each edge: a*x + b*y + c is the distance inside it
--   _corners()[t]    x and y of the three corners, then those of their partners, then A to F
--   _columns(), _rows(), _cells(), _candidates()   the grid of grid.sql
-- geodesy/mesh.py does the same arithmetic in the same order, which is also that of ST_Affine.

-- The first triangle, of a cell's list, that has the point at least `depth` inside; else 0.
CREATE OR REPLACE FUNCTION {mesh}_locate(x float8, y float8, list int, depth float8) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t int;
BEGIN
    -- PostgreSQL makes an underflowing product an error; _vertex takes such ordinates as 0.
    IF (abs(x) < 1e-100 AND x <> 0) OR (abs(y) < 1e-100 AND y <> 0) THEN
        RETURN 0;
    END IF;
    LOOP
        t := ({mesh}_candidates())[list];
        IF t = 0 OR
            ({mesh}_triangles())[t][7] * x + ({mesh}_triangles())[t][8] * y
                + ({mesh}_triangles())[t][9] >= depth AND
            ({mesh}_triangles())[t][10] * x + ({mesh}_triangles())[t][11] * y
                + ({mesh}_triangles())[t][12] >= depth AND
            ({mesh}_triangles())[t][13] * x + ({mesh}_triangles())[t][14] * y
                + ({mesh}_triangles())[t][15] >= depth
        THEN
            RETURN t;
        END IF;
        list := list + 1;
    END LOOP;
END
$$;

CREATE OR REPLACE FUNCTION {mesh}_cell(x float8, y float8) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ({mesh}_cells())[width_bucket(x, {mesh}_columns())][width_bucket(y, {mesh}_rows())]
$$;

-- The image of any vertex, or NULL outside the model. This is the definition; the rest is speed.
CREATE OR REPLACE FUNCTION {mesh}_vertex(x float8, y float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t int := {mesh}_cell(x, y);
    list int := -t;
BEGIN
    IF t < 0 THEN
        t := {mesh}_locate(x, y, list, 0.001);
        IF t = 0 THEN
            x := CASE WHEN abs(x) < 1e-100 THEN 0 ELSE x END;
            y := CASE WHEN abs(y) < 1e-100 THEN 0 ELSE y END;
            t := {mesh}_locate(x, y, list, -1e-8);
            -- A tie point takes its published partner, free of rounding.
            FOR k IN 1 .. 5 BY 2 LOOP
                IF ({mesh}_corners())[t][k] = x AND ({mesh}_corners())[t][k + 1] = y THEN
                    RETURN point(({mesh}_corners())[t][k + 6], ({mesh}_corners())[t][k + 7]);
                END IF;
            END LOOP;
        END IF;
    END IF;
    RETURN point(
        ({mesh}_triangles())[t][2] * x + ({mesh}_triangles())[t][3] * y + ({mesh}_triangles())[t][1],
        ({mesh}_triangles())[t][5] * x + ({mesh}_triangles())[t][6] * y + ({mesh}_triangles())[t][4]);
END
$$;

-- A 2D point that is clear of all edges; else NULL.
CREATE OR REPLACE FUNCTION {mesh}_point(x float8, y float8) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    t int := {mesh}_cell(x, y);
BEGIN
    IF t < 0 THEN
        t := {mesh}_locate(x, y, -t, 0.001);
    END IF;
    RETURN @postgis@.ST_Point(
        ({mesh}_triangles())[t][2] * x + ({mesh}_triangles())[t][3] * y + ({mesh}_triangles())[t][1],
        ({mesh}_triangles())[t][5] * x + ({mesh}_triangles())[t][6] * y + ({mesh}_triangles())[t][4],
        {target_srid});
END
$$;

-- A geometry whose vertices all lie well inside one triangle; else NULL.
CREATE OR REPLACE FUNCTION {mesh}_shape(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 100 AS $$
DECLARE
    chain @postgis@.geometry;
    box @postgis@.box3d;
    x1 float8; y1 float8; x2 float8; y2 float8;
    t int;
BEGIN
    geom := @postgis@.ST_SetSRID(geom, {target_srid});  -- also unpacks a toasted value, once
    chain := si_transform.chain(geom);
    box := @postgis@.box3d(chain);
    x1 := @postgis@.ST_XMin(box) - 0.001;
    y1 := @postgis@.ST_YMin(box) - 0.001;
    x2 := @postgis@.ST_XMax(box) + 0.001;
    y2 := @postgis@.ST_YMax(box) + 0.001;
    t := {mesh}_cell(x1, y1);
    IF t < 0 THEN
        t := {mesh}_locate(x1, y1, -t, 0);
    END IF;
    IF si_transform.affine_is_exact() AND t > 0 AND x2 < 1e9 AND y2 < 1e9
        AND least(({mesh}_triangles())[t][7] * x1, ({mesh}_triangles())[t][7] * x2)
            + least(({mesh}_triangles())[t][8] * y1, ({mesh}_triangles())[t][8] * y2)
            + ({mesh}_triangles())[t][9] > 0
        AND least(({mesh}_triangles())[t][10] * x1, ({mesh}_triangles())[t][10] * x2)
            + least(({mesh}_triangles())[t][11] * y1, ({mesh}_triangles())[t][11] * y2)
            + ({mesh}_triangles())[t][12] > 0
        AND least(({mesh}_triangles())[t][13] * x1, ({mesh}_triangles())[t][13] * x2)
            + least(({mesh}_triangles())[t][14] * y1, ({mesh}_triangles())[t][14] * y2)
            + ({mesh}_triangles())[t][15] > 0
        AND si_transform.is_finite(chain, box)
    THEN
        RETURN si_transform.affine(geom,
            ({mesh}_triangles())[t][1], ({mesh}_triangles())[t][2], ({mesh}_triangles())[t][3],
            ({mesh}_triangles())[t][4], ({mesh}_triangles())[t][5], ({mesh}_triangles())[t][6]);
    END IF;
    RETURN NULL;
END
$$;

-- The short way, or NULL. It never raises, so the planner may try it on any constant.
CREATE OR REPLACE FUNCTION {mesh}_fast(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN @postgis@.ST_SRID(geom) IN ({plain_srids}) THEN
        CASE WHEN si_transform.is_flat_point(geom)
            THEN {mesh}_point(@postgis@.ST_X(geom), @postgis@.ST_Y(geom))
            ELSE {mesh}_shape(geom)
        END
    END
$$;

-- Where a segment crosses triangle edges, as ascending fractions of its length.
CREATE OR REPLACE FUNCTION {mesh}_crossings(x1 float8, y1 float8, x2 float8, y2 float8)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    west int := width_bucket(least(x1, x2), {mesh}_columns());
    east int := width_bucket(greatest(x1, x2), {mesh}_columns());
    south int := width_bucket(least(y1, y2), {mesh}_rows());
    north int := width_bucket(greatest(y1, y2), {mesh}_rows());
    t int := {mesh}_cell(x1, y1);
    other int := {mesh}_cell(x2, y2);
    near int[] := '{}';
    fractions float8[] := '{}';
    cell int;
BEGIN
    t := CASE WHEN t < 0 THEN {mesh}_locate(x1, y1, -t, 0) ELSE t END;
    IF t > 0 AND t = (CASE WHEN other < 0 THEN {mesh}_locate(x2, y2, -other, 0) ELSE other END) THEN
        RETURN fractions;
    END IF;

    IF (east - west + 1) * (north - south + 1) > 4 * array_length({mesh}_triangles(), 1) THEN
        near := ARRAY(SELECT generate_series(1, array_length({mesh}_triangles(), 1)));
    ELSE
        FOREACH cell IN ARRAY ({mesh}_cells())[west:east][south:north] LOOP
            WHILE cell < 0 LOOP
                t := ({mesh}_candidates())[-cell];
                EXIT WHEN t = 0;
                near := CASE WHEN t = ANY (near) THEN near ELSE near || t END;
                cell := cell - 1;
            END LOOP;
        END LOOP;
    END IF;
    FOREACH t IN ARRAY near LOOP
        fractions := fractions
            || si_transform.edge_crossings(({mesh}_triangles())[t:t][7:15], x1, y1, x2, y2);
    END LOOP;
    RETURN ARRAY(SELECT DISTINCT unnest(fractions) ORDER BY 1);
END
$$;
