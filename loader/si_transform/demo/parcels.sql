-- Made-up parcels. The first corner of each is a municipality's centroid, which GURS has published
-- in both systems, to the metre (Register of Spatial Units, CC BY).
CREATE TABLE parcels (
    id int PRIMARY KEY,
    place text NOT NULL,
    published point NOT NULL,
    geom geometry(Polygon, 3912) NOT NULL
);
INSERT INTO parcels
SELECT id, place, point(e, n), ST_Translate('SRID=3912;POLYGON((0 0,42 3,39 31,-2 27,0 0))', y, x)
FROM (VALUES
    (1, 'Novo mesto', 513890, 72720, 513519, 73205),
    (2, 'Mozirje', 497075, 132663, 496705, 133149),
    (3, 'Nova Gorica', 395200, 91080, 394828, 91567)
) AS centroid (id, place, y, x, e, n);
