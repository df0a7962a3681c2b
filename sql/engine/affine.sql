-- ST_Affine is the fast path for a geometry inside one triangle. These functions find the cases in
-- which its result would differ from that of transforming each vertex.

-- With -0 for the unused terms, even a Z of -0 stays as it is.
CREATE OR REPLACE FUNCTION si_transform.affine(
    geom @postgis@.geometry, a float8, b float8, c float8, d float8, e float8, f float8
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT @postgis@.ST_Affine(geom, b, c, 0, e, f, 0, '-0'::float8, '-0'::float8, 1, a, d, '-0'::float8)
$$;

-- Whether ST_Affine rounds each product as SQL and numpy do. A compiler that fuses multiply and
-- add does not. Each connection asks once, so a dump restored on another processor stays right.
CREATE OR REPLACE FUNCTION si_transform.affine_is_exact() RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    -- Rounded, the products x*x and y*y are equal and cancel. Fused, their last bits are left.
    x constant float8 := 1.1;
    probe @postgis@.geometry;
BEGIN
    FOREACH probe IN ARRAY ARRAY[@postgis@.ST_Point(x, x), @postgis@.ST_PointZ(x, x, 1)] LOOP
        probe := si_transform.affine(probe, 0, x, -x, 0, -x, x);
        IF @postgis@.ST_X(probe) <> 0 OR @postgis@.ST_Y(probe) <> 0 THEN
            RETURN false;
        END IF;
    END LOOP;
    RETURN true;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.is_flat_point(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT @postgis@.GeometryType(geom) = 'POINT' AND @postgis@.ST_Zmflag(geom) = 0
$$;

-- A single line or ring through all the vertices. The box of the geometry itself will not do:
-- PostGIS leaves holes out of it, though in an invalid polygon they can lie anywhere.
CREATE OR REPLACE FUNCTION si_transform.chain(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE
        WHEN CASE @postgis@.GeometryType(geom)
            WHEN 'POLYGON' THEN @postgis@.ST_NRings(geom) = 1
            WHEN 'LINESTRING' THEN true
            WHEN 'MULTIPOLYGON' THEN @postgis@.ST_NRings(geom) = 1
            WHEN 'MULTILINESTRING' THEN @postgis@.ST_NumGeometries(geom) = 1
            WHEN 'POINT' THEN true
        END THEN geom
        WHEN NOT @postgis@.ST_IsEmpty(geom)
            THEN @postgis@.ST_LineFromMultiPoint(@postgis@.ST_Points(geom))
    END
$$;

-- Whether all coordinates are finite. ST_Affine would spread a NaN or an infinite Z to X and Y, and a
-- bounding box ignores the vertices before a NaN. Any such number makes the length infinite or NaN.
-- A single vertex has no length, so there the box is checked.
CREATE OR REPLACE FUNCTION si_transform.is_finite(chain @postgis@.geometry, box @postgis@.box3d)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT @postgis@.ST_3DLength(chain) < 'Infinity' AND @postgis@.ST_3DPerimeter(chain) < 'Infinity'
        AND abs(@postgis@.ST_ZMax(box)) < 'Infinity'
$$;
