printf 'WKT,name\nPOINT (513600 73300),new\n' > new_marks.csv
ogr2ogr -a_srs EPSG:3794 -select name new_marks.geojson new_marks.csv
