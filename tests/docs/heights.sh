cp "$SI_TRANSFORM_TEST_DATA"/heights/*.tif .
printf 'e,n,cover\n461629.041,101486.471,300.0\n' > covers.csv
ogr2ogr manholes.gpkg covers.csv -a_srs EPSG:3794 \
    -oo X_POSSIBLE_NAMES=e -oo Y_POSSIBLE_NAMES=n -oo AUTODETECT_TYPE=YES
