crs='<spatialrefsys><authid>EPSG:3912</authid></spatialrefsys>'
layer() {
    echo "<maplayer><layername>$1</layername><provider>$2</provider><datasource>$3</datasource>
        <srs>$crs</srs></maplayer>"
}
project() { echo "<qgis><projectCrs>$crs</projectCrs><projectlayers>$*</projectlayers></qgis>"; }
parcels=$(layer Parcels postgres 'service=gis srid=3912 table="legacy"."parcels" (geom)')
large=$(layer 'Large parcels' postgres 'service=gis srid=3912 table="legacy"."large" (geom)')
project "$parcels" "$large" "$(layer Roads ogr ./roads.shp)" > town.qgs
si-transform migrate run --schema legacy --rewrite
echo "INSERT INTO legacy.qgis_projects VALUES ('parcels', '{}', :'xml')" |
    psql --set ON_ERROR_STOP=1 --set xml="$(project "$parcels")"
