cp "$SI_TRANSFORM_TEST_DATA"/real/regions_d48.* "$SI_TRANSFORM_TEST_DATA"/model/*_v3.0.txt .
