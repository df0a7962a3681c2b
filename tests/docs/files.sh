mkdir -p survey/2019
printf 'id,y,x\n1,513890.25,72720.5\n' > survey/2019/wells.csv
ogr2ogr -a_srs EPSG:3912 -oo X_POSSIBLE_NAMES=y -oo Y_POSSIBLE_NAMES=x parcels.shp survey/2019/wells.csv
printf '1;513518,81;73205,02\n' > new.csv
printf 'A 513518.807 73205.022 230.5\n' > gnss.txt
