cp "$SI_TRANSFORM_TEST_DATA"/heights/*.tif .
