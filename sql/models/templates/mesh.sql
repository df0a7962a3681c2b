-- The code of one mesh; compile.sql fills in the names in braces. The constants are:
--   _a()[t] to _f()[t]      the parameters of triangle t
--   _a1()[t] to _c3()[t]    its three edges: a*x + b*y + c is the distance inside one
--   _corners()[t]           x and y of its corners, then those of their partners, then A to F
--   _columns(), _rows(), _cells(), _candidates(), _splits()   the grid of grid.sql
-- Each mention gets its own copy in the plan, so small arrays stay in the processor's cache.
-- geodesy/mesh.py does the same arithmetic in the same order, which is also that of ST_Affine.

CREATE OR REPLACE FUNCTION {mesh}_depths(t int, x float8, y float8) RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ARRAY[({mesh}_a1())[t] * x + ({mesh}_b1())[t] * y + ({mesh}_c1())[t],
                 ({mesh}_a2())[t] * x + ({mesh}_b2())[t] * y + ({mesh}_c2())[t],
                 ({mesh}_a3())[t] * x + ({mesh}_b3())[t] * y + ({mesh}_c3())[t]]
$$;

-- The first triangle, of a cell's list, that has the point at least `depth` inside; else 0.
CREATE OR REPLACE FUNCTION {mesh}_locate(x float8, y float8, list int, depth float8) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t int := ({mesh}_candidates())[list];
BEGIN
    WHILE ({mesh}_a1())[t] * x + ({mesh}_b1())[t] * y + ({mesh}_c1())[t] < depth
        OR ({mesh}_a2())[t] * x + ({mesh}_b2())[t] * y + ({mesh}_c2())[t] < depth
        OR ({mesh}_a3())[t] * x + ({mesh}_b3())[t] * y + ({mesh}_c3())[t] < depth
    LOOP  -- the 0 that ends the list gives NULL
        list := list + 1;
        t := ({mesh}_candidates())[list];
    END LOOP;
    RETURN t;
END
$$;

-- The triangle of a point in a cell that one edge splits in two; NULL in other cells.
CREATE OR REPLACE FUNCTION {mesh}_split(x float8, y float8, list int) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ({mesh}_candidates())[list + (({mesh}_splits())[list] * x + ({mesh}_splits())[list + 1] * y
                                         + ({mesh}_splits())[list + 2] < -1e-8::float8)::int]
$$;

CREATE OR REPLACE FUNCTION {mesh}_cell(x float8, y float8) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ({mesh}_cells())[width_bucket(x, {mesh}_columns())][width_bucket(y, {mesh}_rows())]
$$;

-- The image of any vertex, or NULL outside the model. This defines the result, and the
-- functions below only reach it faster.
CREATE OR REPLACE FUNCTION {mesh}_vertex(x float8, y float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t int := {mesh}_cell(x, y);
    list int;
BEGIN
    IF t < 0 THEN
        list := -t;
        t := {mesh}_split(x, y, list);
        IF t IS NULL THEN
            -- PostgreSQL makes an underflowing product an error. To the sum, it is 0 anyway.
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
        ({mesh}_b())[t] * x + ({mesh}_c())[t] * y + ({mesh}_a())[t],
        ({mesh}_e())[t] * x + ({mesh}_f())[t] * y + ({mesh}_d())[t]);
END
$$;

-- The image of a 2D point, or NULL if it needs the general path, as it does near a tie point.
CREATE OR REPLACE FUNCTION {mesh}_point(x float8, y float8) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50 AS $$
DECLARE
    t int := {mesh}_cell(x, y);
BEGIN
    IF t < 0 THEN
        t := coalesce({mesh}_split(x, y, -t),
                      CASE WHEN least(x, y) > 1 THEN {mesh}_locate(x, y, -t, 0.001) END);
    END IF;
    RETURN @postgis@.ST_Point(
        ({mesh}_b())[t] * x + ({mesh}_c())[t] * y + ({mesh}_a())[t],
        ({mesh}_e())[t] * x + ({mesh}_f())[t] * y + ({mesh}_d())[t],
        {target_srid});
END
$$;

-- The image of a geometry whose vertices are all at least 1 mm inside one triangle, or else NULL.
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
        t := coalesce({mesh}_split(x1, y1, -t), {mesh}_locate(x1, y1, -t, 0));
    END IF;
    IF si_transform.affine_is_exact() AND t > 0 AND x2 < 1e9 AND y2 < 1e9
        AND least(({mesh}_a1())[t] * x1, ({mesh}_a1())[t] * x2)
            + least(({mesh}_b1())[t] * y1, ({mesh}_b1())[t] * y2) + ({mesh}_c1())[t] > 0
        AND least(({mesh}_a2())[t] * x1, ({mesh}_a2())[t] * x2)
            + least(({mesh}_b2())[t] * y1, ({mesh}_b2())[t] * y2) + ({mesh}_c2())[t] > 0
        AND least(({mesh}_a3())[t] * x1, ({mesh}_a3())[t] * x2)
            + least(({mesh}_b3())[t] * y1, ({mesh}_b3())[t] * y2) + ({mesh}_c3())[t] > 0
        AND si_transform.is_finite(chain, box)
    THEN
        RETURN si_transform.affine(geom,
            ({mesh}_a())[t], ({mesh}_b())[t], ({mesh}_c())[t],
            ({mesh}_d())[t], ({mesh}_e())[t], ({mesh}_f())[t]);
    END IF;
    RETURN NULL;
END
$$;

-- The fast path, or NULL if it does not apply. It never raises an error, so the planner may evaluate
-- it for any constant.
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

    IF (east - west + 1) * (north - south + 1) > 4 * cardinality({mesh}_a()) THEN
        near := ARRAY(SELECT generate_series(1, cardinality({mesh}_a())));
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
            || si_transform.edge_crossings({mesh}_depths(t, x1, y1), {mesh}_depths(t, x2, y2));
    END LOOP;
    RETURN ARRAY(SELECT DISTINCT unnest(fractions) ORDER BY 1);
END
$$;
