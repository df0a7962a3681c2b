CREATE EXTENSION postgis_topology;
CREATE EXTENSION postgis_raster;
CREATE SCHEMA cadastre;
SELECT topology.CreateTopology('cadastre_topo', 3912);
CREATE TABLE cadastre.plots (id int PRIMARY KEY);
SELECT topology.AddTopoGeometryColumn('cadastre_topo', 'cadastre', 'plots', 'shape', 'POLYGON');
INSERT INTO cadastre.plots
VALUES (1, topology.toTopoGeom(ST_Expand(ST_Point(462000, 101000, 3912), 9), 'cadastre_topo', 1));

CREATE SCHEMA terrain;
CREATE TABLE terrain.dem AS
SELECT ST_AddBand(ST_MakeEmptyRaster(40, 40, 461000, 102000, 25, -25, 0, 0, 3912), '32BF'::text, 290) AS rast;

CREATE SCHEMA imagery;
CREATE TABLE imagery.photo (rid serial PRIMARY KEY, rast raster);
INSERT INTO imagery.photo (rast)
SELECT ST_SetValues(
    ST_AddBand(ST_MakeEmptyRaster(60, 60, 462000, 101030, 0.5, -0.5, 0, 0, 3912), '8BUI'::text, 10),
    1, 21, 39, 2, 2, 200);
SELECT AddRasterConstraints('imagery'::name, 'photo'::name, 'rast'::name);
