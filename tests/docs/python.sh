cp "$SI_TRANSFORM_TEST_DATA"/real/regions_d48.* .
mkdir sheets
for part in regions_d48.*; do
    cp "$part" "sheets/north.${part##*.}"
    cp "$part" "sheets/south.${part##*.}"
done
