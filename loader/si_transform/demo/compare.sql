SELECT place,
    ARRAY[ST_X(before), ST_Y(before)], ARRAY[ST_X(after), ST_Y(after)],
    ARRAY[published[0], published[1]],
    (SELECT max(ST_Distance(one.geom, other.geom))
     FROM ST_DumpPoints(parcels.geom) one JOIN ST_DumpPoints(si_tm2gk(d96)) other USING (path)),
    ST_Distance(after, ST_Transform(before, 3794)),
    ST_Distance(after, ST_Transform(ST_SetSRID(before, 3787), 3794))
FROM parcels, si_gk2tm(geom) d96,
    ST_StartPoint(ST_ExteriorRing(geom)) before, ST_StartPoint(ST_ExteriorRing(d96)) after
ORDER BY id
