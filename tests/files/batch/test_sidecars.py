"""Files that come in sets. GDAL, with its default settings, must open each result in the right
place and with the same values."""

import json
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapefile
from hypothesis import given, settings
from hypothesis import strategies as st

from si_transform.files.job import crs
from si_transform.geodesy.systems import D48_GK, D96_TM

X, Y = 500_000, 100_000  # the upper left corner
GRID = f"ncols 4\nnrows 2\nxllcorner {X}\nyllcorner {Y - 50}\ncellsize 25\n1 2 3 4\n9 9 9 9\n"
WORLD = f"25\n0\n0\n-25\n{X + 12.5}\n{Y - 12.5}\n"
POINT = f"1 {X} {Y}\n"
TAB = f"""!table
!version 300
!charset WindowsLatin2

Definition Table
  File "a.tif"
  Type "RASTER"
  ({X},{Y}) (0,0) Label "Točka 1",
  ({X + 100},{Y}) (4,0) Label "Točka 2",
  ({X},{Y - 50}) (0,2) Label "Točka 3"
  CoordSys Earth Projection 8, 9999, 10, 1, 2, 3, 4, 5, 6, 7, 0, "m", 15, 0, 0.9999, 500000, -5000000
  Units "m"
"""  # noqa: E501
AUX = "-of", "HFA", "-co", "AUX=YES", "-co", "DEPENDENT_FILE=a.tif"


@pytest.fixture
def raster(command, gdal):
    Path("grid").write_text(GRID)

    def write(name, *options, srs="EPSG:3912"):
        gdal("gdal_translate", "-q", "-ot", "Byte", "-a_srs", srs, *options, "grid", name)

    return write


@pytest.fixture
def opened(gdal, to_tm):
    """What GDAL says of a result, once its corner and its system are found to be right."""

    def check(name):
        found = json.loads(gdal("gdalinfo", "-json", "-checksum", name))
        assert found["cornerCoordinates"]["upperLeft"] == pytest.approx(to_tm(X, Y), abs=0.015)
        assert found["cornerCoordinates"]["lowerRight"] == pytest.approx(
            to_tm(X + 100, Y - 50), abs=0.015
        )
        assert "Bessel" not in found.get("coordinateSystem", {}).get("wkt", "")
        return found

    return check


def pack(*names):
    with zipfile.ZipFile("set.zip", "w") as archive:
        for name in names:
            archive.write(name)


def members():
    with zipfile.ZipFile("set_TM.zip") as archive:
        return set(archive.namelist())


def codes(outcome):
    return [each["code"] for each in outcome["cautions"]]


def write_shapefile(stem):
    with shapefile.Writer(stem) as writer:
        writer.field("a")
        writer.point(X, Y)
        writer.record("x")


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.asc"])
def test_an_aux_xml_keeps_all_but_the_old_position(command, raster, opened, name):
    raster(name)
    esri = (
        '<Metadata domain="xml:ESRI" format="xml"><GeodataXform><SpatialReference>'
        f"<WKT>{crs.wkt(D48_GK)}</WKT></SpatialReference></GeodataXform></Metadata>"
    )
    band = '<PAMRasterBand band="1"><Description>Višina</Description><NoDataValue>9</NoDataValue>'
    Path(f"{name}.aux.xml").write_text(
        f'<?xml version="1.0"?><PAMDataset>{esri}{band}</PAMRasterBand>'
        f"<GeoTransform>{X}, 25, 0, {Y}, 0, -25</GeoTransform></PAMDataset>",
        "utf-8",
    )
    command(name)
    result = name.replace("a.", "a_TM.")
    (found,) = opened(result)["bands"]
    assert found["description"] == "Višina"
    assert name == "a.asc" or found["noDataValue"] == 9  # a grid has it in its header
    assert "Bessel" not in Path(f"{result}.aux.xml").read_text("utf-8")


def test_masks_and_overviews_follow_their_image(command, gdal, raster, opened):
    raster("a.tif", "-mask", "1", "--config", "GDAL_TIFF_INTERNAL_MASK", "NO")
    gdal("gdaladdo", "-q", "-ro", "a.tif", 2)
    Path("a.tif.vat.dbf").write_bytes(b"\3\0")
    Path("grid").unlink()
    command(".")
    before = json.loads(gdal("gdalinfo", "-json", "-checksum", "a.tif"))["bands"]
    assert {"mask", "overviews"} <= before[0].keys()
    assert opened("a_TM.tif")["bands"] == before
    assert Path("a_TM.tif.vat.dbf").exists()


@pytest.mark.parametrize("aux", ["a.aux", "a.tif.aux"])
def test_an_erdas_aux_gives_way_to_an_aux_xml(command, raster, opened, aux):
    raster("a.tif")
    raster(aux, *AUX, "-a_nodata", "9")
    pack("a.tif", aux)
    outcomes = command.json("a.tif", "set.zip")
    assert [codes(each) for each in outcomes] == [["sidecars_omitted"]] * 2
    assert members() == {"a.tif", "a.tif.aux.xml"}
    for name in ("a_TM.tif", "/vsizip/set_TM.zip/a.tif"):
        assert opened(name)["bands"][0]["noDataValue"] == 9


def test_an_erdas_aux_is_a_label_and_a_position(command, raster):
    raster("a.tif")
    raster("a.aux", *AUX, srs="EPSG:3794")
    assert "a.aux says D96/TM" in command.fails("a.tif")
    # Older ones give the projection's parameters, and no WKT.
    Path("a.aux").write_bytes(Path("a.aux").read_bytes().replace(b"PROJCS", b"xxxxxx"))
    assert "a.aux says D96/TM" in command.fails("a.tif")
    Path("a.aux").unlink()
    raster("a.aux", *AUX, "-a_ullr", X + 300, Y, X + 400, Y - 50)
    assert "300.00 m apart" in command.fails("a.tif")
    raster("a.png")
    assert codes(command.json("a.png")[0]) == []  # the .aux is the TIFF's


def test_a_mapinfo_tab_is_converted(command, raster, opened):
    raster("a.tif", "-co", "PROFILE=BASELINE", "--config", "GDAL_PAM_ENABLED", "NO")
    Path("a.tab").write_text(TAB, "cp1250")
    pack("a.tif", "a.tab")
    command("a.tif", "set.zip")
    for name in ("a_TM.tif", "/vsizip/set_TM.zip/a.tif"):
        assert ",6378137," in opened(name)["coordinateSystem"]["wkt"]
    result = Path("a_TM.tab").read_text("cp1250")
    assert 'File "a_TM.tif"' in result
    assert '(4,0) Label "Točka 2"' in result
    assert "a_TM.tab says D96/TM" in command.fails("a_TM.tif")
    Path("a.tab").write_text(TAB.replace("  Units", f"({X + 200},{Y}) (4,2)\n"), "cp1250")
    assert "warps the image" in command.fails("a.tif", "--force")


def test_a_world_file_that_gives_the_corner(command, raster, opened):
    raster("a.tif")
    Path("a.tfw").write_text(f"25\n0\n0\n-25\n{X}\n{Y}\n")
    (outcome,) = command.json("a.tif")
    assert "17.68 m apart; going by the GeoTIFF's header" in outcome["warnings"][0]
    x, _, _, y, *_ = opened("a_TM.tif")["geoTransform"]
    assert np.loadtxt("a_TM.tfw")[4:] == pytest.approx([x + 12.5, y - 12.5], abs=0.001)


def test_a_negative_pixel_height_is_read_as_gdal_reads_it(command, raster, opened):
    raster("a.tif")
    old, new = (struct.pack("<3d", 25, height, 0) for height in (25, -25))
    Path("a.tif").write_bytes(Path("a.tif").read_bytes().replace(old, new))
    assert codes(command.json("a.tif")[0]) == ["negative_scale"]
    opened("a_TM.tif")


def test_a_second_world_file_is_named_and_left_out(command, raster, opened):
    raster("a.jpg", "--config", "GDAL_PAM_ENABLED", "NO")
    for name in ("a.jpw", "a.wld"):
        Path(name).write_text(WORLD)
    pack("a.jpg", "a.jpw", "a.wld")
    assert "not carried over: a.wld" in command("set.zip").messages
    assert members() == {"a.jpg", "a.jpw"}
    opened("/vsizip/set_TM.zip/a.jpg")


def test_the_sidecars_of_a_list(command, gdal):
    Path("a.csv").write_text(f'WKT,n\n"POINT ({X} {Y})",1\n')
    Path("a.csvt").write_text("WKT,Integer")
    Path("a.prj").write_text(crs.wkt(D48_GK))
    command("a.csv")
    layer = gdal("ogrinfo", "-al", "a_TM.csv")
    assert "GRS 1980" in layer
    assert "n (Integer)" in layer
    assert "a_TM.prj says D96/TM" in command.fails("a_TM.csv")
    write_shapefile("a")  # whose .prj it now is
    Path("a.prj").write_text(crs.wkt(D96_TM))
    command("a.csv", "--output", "b.csv")
    assert not Path("b.prj").exists()


def test_the_sidecars_of_a_shapefile(command):
    write_shapefile("a")
    for name in ("a.qml", "a.qix", "a.shp.xml"):
        Path(name).write_text("<x/>")
    assert "not carried over: a.shp.xml, a.qix" in command("a.shp").messages
    assert {path.suffix for path in Path().glob("a_TM.*")} == {
        *(".shp", ".shx", ".dbf", ".prj", ".qml")
    }


def test_a_sidecar_in_capitals_does_not_stay_in_an_archive(command):
    write_shapefile("a")
    Path("a.PRJ").write_text(crs.wkt(D48_GK))
    pack(*Path().glob("a.*"))
    command("set.zip")
    with zipfile.ZipFile("set_TM.zip") as archive:
        (label,) = (name for name in archive.namelist() if name.lower() == "a.prj")
        assert b"GRS_1980" in archive.read(label)


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_an_output_leaves_the_files_of_another_dataset(command, force):
    write_shapefile("pts")
    command("pts.shp")
    before = {path: path.read_bytes() for path in Path().glob("pts_TM.*")}
    Path("pts.asc").write_text(GRID)
    command("pts.asc", *force)
    Path("pts.prj").write_text(crs.wkt(D48_GK))
    command("pts.asc", "--force")
    assert {path: path.read_bytes() for path in before} == before
    Path("pts_TM.prj").write_text("another label")
    assert "also belongs to pts_TM.shp" in command.fails("pts.asc", "--force")


def test_a_table_is_not_taken_for_the_tab_of_an_earlier_image(command, raster):
    raster("a.jpg")
    Path("a_TM.tab").write_text("!table\nDefinition Table\n  Type NATIVE\n")
    command("a.jpg", "--force")
    Path("a.tab").write_text(TAB, "cp1250")
    assert "a table of its own" in command.fails("a.jpg", "--force")
    assert "NATIVE" in Path("a_TM.tab").read_text()


def test_datasets_that_share_a_prj(command, opened):
    write_shapefile("a")
    Path("a.asc").write_text(GRID)
    Path("a.prj").write_text(crs.wkt(D48_GK))
    pack(*Path().glob("a.*"))
    command(".")
    for name in ("a_TM.asc", "/vsizip/set_TM.zip/a.asc"):
        assert "GRS 1980" in opened(name)["coordinateSystem"]["wkt"]


def test_other_spatial_formats_are_named(command, gdal, raster):
    Path("in").mkdir()
    for name, driver in [
        ("e.bil", "EHdr"),
        ("n.dat", "ENVI"),
        ("s.sdat", "SAGA"),
        ("v.vrt", "VRT"),
    ]:
        raster(f"in/{name}", "-of", driver)
    raster("in/b.bmp", "-co", "WORLDFILE=YES")
    write_shapefile("p")
    gdal("ogr2ogr", "in/m.tab", "p.shp")
    gdal("ogr2ogr", "-f", "GML", "-dsco", "XSISCHEMA=OFF", "in/g.xml", "p.shp")
    Path("in/cover").mkdir()
    for name, content in {
        "a.txt": POINT,
        "f.hdr": GRID[:-16] + "byteorder LSBFIRST\n",
        "l.xml": '<?xml version="1.0"?>\n<LandXML/>',
        "t.gsi": "*110001+0000000000000001 81..10+0000000462000000\n",
        "z.zlas": "ZLAS",
        "cover/hdr.adf": "\0",
    }.items():
        Path("in", name).write_text(content)
    named = "e.bil e.hdr n.dat n.hdr s.sdat s.sgrd v.vrt b.bmp m.tab g.xml f.hdr l.xml t.gsi z.zlas"
    pack(*Path("in").rglob("*"))
    (archive,) = command.json("set.zip", status=4)
    for outcomes in (archive["members"], command.json("in", status=4)):
        found = {Path(each["input"]).name: each["problems"] for each in outcomes}
        assert found.pop("a.txt") == []
        assert found.keys() == {*named.split(), "cover"}
        assert {problems[0]["code"] for problems in found.values()} == {"unsupported_format"}


@pytest.fixture(scope="module")
def samples(gdal, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sidecars")
    (folder / "grid").write_text(GRID)
    options = "gdal_translate", "-q", "-ot", "Byte", "-a_srs", "EPSG:3912", "-a_nodata", "9"
    gdal(*options, folder / "grid", folder / "a.jpg")
    gdal(*options, *AUX, folder / "grid", folder / "a.aux")
    found = {path.name: path.read_bytes() for path in folder.glob("a.*")}
    return found | {"a.tab": TAB.encode("cp1250")}


@settings(max_examples=60)
@given(
    st.sampled_from(["a.aux", "a.tab", "a.jpg.aux.xml"]),
    st.dictionaries(st.integers(0, 4000), st.integers(0, 255), max_size=12),
)
def test_any_damage_to_a_sidecar_ends_in_a_message(command, samples, name, changes):
    data = bytearray(samples[name])
    for at, value in changes.items():
        data[-1 - at % len(data)] = value
    Path("a.jpg").write_bytes(samples["a.jpg"])
    Path(name).write_bytes(data)
    result = command("a.jpg", "--force", status=(0, 1))
    Path(name).unlink()
    assert (result.status == 1) == ("error: a.jpg: " in result.messages)


@pytest.mark.usefixtures("standin_heights")
def test_heights_are_refused_by_name_but_a_photograph_is_no_obstacle(command, raster):
    heights = "--heights", "SVS2000:SVS2010"
    raster("a.tif")
    Path("g.asc").write_text(GRID)
    Path("d.dxf").write_text("0\nEOF\n")
    for name, form in [("a.tif", "TIF"), ("g.asc", "GRID"), ("d.dxf", "DXF")]:
        assert f"heights cannot be converted in {form} files" in command.fails(name, *heights)
    raster("photo.png", "--config", "GDAL_PAM_ENABLED", "NO")
    Path("p.txt").write_text(f"1 {X} {Y} 300\n2 {X} {Y} 0\n3 0 0 5\n")
    pack("photo.png", "p.txt")
    command("set.zip", *heights, status=4)
    assert "Heights converted: 1\nHeights of 0: 1" in Path("set_TM.err").read_text()
