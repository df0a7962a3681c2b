"""A file in which no point was found gets no output, since that would pass for a converted one."""

import json
from pathlib import Path

import ezdxf
import laspy
import pytest
import shapefile

POINT = {"type": "Point", "coordinates": [500000, 100000]}


def feature(**members):
    return {"type": "Feature", "properties": {}, "geometry": None} | members


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "las", "laz", "dxf", "gen"])
def test_a_file_without_points_is_refused(command, gdal, suffix):
    name = f"a.{suffix}"
    Path("a.geojson").write_text(collection(feature()))
    Path("a.gen").write_text("END\n")
    if suffix == "shp":
        with shapefile.Writer("a", shapefile.POINT) as writer:
            writer.field("ime", "C")
            writer.null()
            writer.record("a")
    elif suffix == "gpkg":
        gdal("ogr2ogr", "-a_srs", "EPSG:3912", name, "a.geojson")
    elif suffix == "dxf":
        ezdxf.new().saveas(name)
    elif suffix in ("las", "laz"):
        laspy.LasData(laspy.LasHeader(version="1.4", point_format=6)).write(name)
    assert "it holds no points" in command.fails(name)


def test_in_a_folder_it_is_named(command):
    Path("in").mkdir()
    Path("in/empty.geojson").write_text(collection())
    Path("in/full.geojson").write_text(json.dumps(POINT))
    empty, full = command.json("in", status=4)
    assert (empty["status"], empty["outputs"], full["status"]) == ("skipped", [], "done")


@pytest.mark.parametrize(
    "content",
    [
        collection(feature(place=POINT), coordRefSys="[EPSG:3912]"),
        collection(feature(geometry=POINT, place=POINT)),
        collection(feature(geometry=POINT, place={"type": "Prism", "base": POINT})),
        collection(feature(geometry=POINT, coordRefSys="[EPSG:3912]")),
    ],
    ids=range(4),
)
def test_json_fg_is_refused(command, content):
    assert "it is JSON-FG" in command.refuses("a.json", content, status=2)


def test_other_members_with_coordinates_are_named(command):
    first = feature(geometry=POINT, centroid=POINT, place="Bled", sizes=[1, 2])
    content = collection(first, feature(bbox=POINT["coordinates"] * 2))
    Path("a.geojson").write_text(content)
    (outcome,) = command.json("a.geojson", status=4)
    assert outcome["not_transformed"] == {
        'member "centroid" with coordinates': 1,
        "bbox with no geometry": 1,
    }
    assert "centroid" in command.refuses("b.geojson", collection(feature(centroid=POINT)))
