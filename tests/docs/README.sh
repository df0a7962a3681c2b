# GURS's regions stand in for the reader's parcels.
for part in shp shx dbf prj cpg; do
    cp "$SI_TRANSFORM_TEST_DATA/real/regions_d48.$part" "parcels.$part"
done
