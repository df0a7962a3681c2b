"""World files and GeoTIFF tags, checked against the manual and GDAL."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

X, Y = 500000.0, 100000.0
WORLD = f"20\n0.0\n0.0\n-20\n{X + 10}\n{Y - 10}\n"
SHEET = "0.50\r\n0.0\r\n0.0\r\n-0.50\r\n479750.25\r\n93999.75\r\n"


def picture(name, **options):
    pixels = np.random.default_rng(1).integers(0, 255, (150, 100), np.uint8)
    Image.fromarray(pixels).save(name, **options)


def geotiff(gdal, *options, srs="EPSG:3912", corners=(X, Y, X + 2000, Y - 3000)):
    picture("plain.png")
    placing = ["-a_ullr", *corners] if corners else []
    gdal("gdal_translate", "-a_srs", srs, *placing, *options, "plain.png", "a.tif")


def info(gdal, name):
    return json.loads(
        gdal("gdalinfo", "-json", "-checksum", "-oo", "GEOREF_SOURCES=INTERNAL", name)
    )


@pytest.mark.parametrize(
    ("fit", "lines", "residual"),
    [
        ("affine", "0.499989509 0.000016455 0.000009741 -0.499989472 480121.26 93513.80", 0),
        ("scale", "0.499989485 0.000000000 0.000000000 -0.499989485 480121.29 93513.84", 0.05),
        ("shift", "0.500000000 0.000000000 0.000000000 -0.500000000 480121.27 93513.87", 0.07),
    ],
)
def test_the_sheet_of_the_manual(official, fit, lines, residual):
    Path("F0522.sdw").write_bytes(SHEET.encode())
    Path("F0522.sid").write_bytes(b"msid")
    choice = [] if fit == "scale" else ["--fit", fit]
    (outcome,) = official.json("F0522.sid", "--to", "D48/GK", "--size", "2250x3000", *choice)
    assert Path("F0522_GK.sdw").read_bytes().decode() == lines.replace(" ", "\r\n") + "\r\n"
    assert round(outcome["figures"]["largest_residuals"][fit], 2) == residual
    assert Path("F0522_GK.sid").read_bytes() == b"msid"
    assert "lower right" in Path("F0522_GK.err").read_text()


@pytest.mark.parametrize(
    ("image", "world", "options"),
    [
        ("a.jpg", "a.jgw", {"exif": b"Exif\0\0\xff\xc0" * 9}),
        ("a.JPEG", "a.JGW", {"progressive": True}),
        ("a.tif", "a.TFW", {}),
        ("a.tiff", "a.tfw", {"compression": "tiff_lzw"}),
    ],
)
@pytest.mark.parametrize("named", [0, 1])
def test_the_size_comes_from_the_image(command, to_tm, image, world, options, named):
    picture(image, **options)
    Path(world).write_text(WORLD)
    command((image, world)[named], "--fit", "affine")
    assert Path(image.replace("a.", "a_TM.")).read_bytes() == Path(image).read_bytes()
    assert "100 × 150 pixels" in next(Path().glob("a_TM.[eE]*")).read_text()
    a, d, b, e, x, y = np.loadtxt(world.replace("a.", "a_TM."))
    last = x + 99 * a + 149 * b, y + 99 * d + 149 * e
    assert last == pytest.approx(to_tm(X + 1990, Y - 2990, None), abs=0.006)


def test_a_world_file_alone_keeps_its_form(command, to_tm):
    content = "\ufeff 20,0\n0\n0\n-20,0\n500010,0 \n99990,0\n\n"
    assert "--size 2250x3000" in command.refuses("a.tfw", content)
    result = command.text("a.tfw", content, "--size", "20x20", "--fit", "shift")
    expected = "\ufeff 20,000000000\n0,000000000\n0,000000000\n-20,000000000\n{} \n{}\n\n"
    assert result == expected.format(*to_tm.text(500010, 99990, mark=","))


@pytest.mark.parametrize("fit", ["affine", "scale"])
@pytest.mark.parametrize(
    "options",
    [
        [],
        ["-co", "BIGTIFF=YES", "-co", "ENDIANNESS=BIG", "-co", "TFW=YES"],
        ["-mo", "AREA_OR_POINT=Point"],
        ["-of", "COG"],
    ],
    ids=["plain", "big", "point", "cog"],
)
def test_geotiff_tags(command, gdal, to_tm, fit, options):
    geotiff(gdal, *options)
    command("a.tif", "--fit", fit)
    before, after = info(gdal, "a.tif"), info(gdal, "a_TM.tif")
    assert after["bands"] == before["bands"]
    assert after["metadata"] == before["metadata"]
    assert after["coordinateSystem"]["wkt"].endswith('ID["EPSG",3794]]')
    x, a, b, y, d, e = after["geoTransform"]
    assert (b == d == 0) == (fit == "scale")
    for column, row in [(50, 75)] if fit == "scale" else [(0, 0), (100, 150)]:
        expected = to_tm(X + 20 * column, Y - 20 * row, None)
        assert (x + a * column + b * row, y + d * column + e * row) == pytest.approx(
            expected, abs=0.006
        )
    if "TFW=YES" in options:
        centre = x + (a + b) / 2, y + (d + e) / 2
        assert np.loadtxt("a_TM.tfw") == pytest.approx([a, d, b, e, *centre], abs=1e-9)
    assert "says D96/TM" in command.fails("a_TM.tif")
    command("a_TM.tif", "--to", "D48/GK", "--fit", fit)
    assert info(gdal, "a_TM_GK.tif")["geoTransform"] == pytest.approx(
        before["geoTransform"], abs=0.011
    )


@pytest.mark.parametrize(("ellipsoid", "status"), [("bessel", 0), ("GRS80", 1)])
def test_a_system_given_by_its_parameters(command, gdal, ellipsoid, status):
    geotiff(gdal, srs=f"+proj=tmerc +lon_0=15 +k=0.9999 +x_0=5e5 +y_0=-5e6 +ellps={ellipsoid}")
    assert ("says D96/TM" in command("a.tif", status=status).messages) == bool(status)


def test_control_points(command, gdal, to_tm):
    points = [(0, 0, X, Y), (100, 0, X + 900, Y), (0, 150, X, Y - 900)]
    geotiff(gdal, *(value for point in points for value in ("-gcp", *point)), corners=None)
    command("a.tif")
    found = [(each["x"], each["y"]) for each in info(gdal, "a_TM.tif")["gcps"]["gcpList"]]
    assert found == [to_tm(*point[2:]) for point in points]


def test_tags_and_a_world_file_that_disagree(command, gdal):
    geotiff(gdal, corners=(X + 300, Y, X + 2300, Y - 3000))
    Path("a.tfw").write_text(WORLD)
    assert "300.00 m apart" in command.fails("a.tif")
    geotiff(gdal, corners=(0, 150, 100, 0))
    Path("a.tfw").write_text(WORLD)
    assert "going by a.tfw" in command("a.tif").messages
    assert info(gdal, "a_TM.tif")["geoTransform"][0] == pytest.approx(X - 370, abs=5)


@pytest.mark.parametrize(
    ("world", "cause"),
    [
        (None, "there is no .jgw beside it"),
        (WORLD[:-9], "5 numbers, not six"),
        (WORLD.replace("20", "0"), "no sensible size"),
        (WORLD.replace("500010", "639000"), "corner is outside the model"),
        (WORLD.replace("99990", "5099990"), "EPSG:2170"),
    ],
)
def test_bad_georeferencing(command, world, cause):
    picture("a.jpg")
    if world:
        Path("a.jgw").write_text(world)
    assert cause in command.fails("a.jpg")


def test_a_truncated_tiff(command, gdal):
    geotiff(gdal)
    data = Path("a.tif").read_bytes()
    for length in (6, 20, 300, len(data) - 1):
        assert "cut short" in command.refuses("a.tif", data[:length])


@pytest.fixture(scope="module")
def samples(gdal, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("images"))
        geotiff(gdal)
        picture("a.jpg")
        return {name: Path(name).read_bytes() for name in ("a.tif", "a.jpg")}


@settings(max_examples=200)
@given(
    st.sampled_from(["a.tif", "a.jpg"]),
    st.dictionaries(st.integers(0, 420), st.integers(0, 255), max_size=4),
)
def test_any_damage_ends_in_a_message(command, samples, name, changes):
    data = bytearray(samples[name])
    for at, value in changes.items():
        data[at] = value
    Path(name).write_bytes(data)
    Path("a.jgw").write_text(WORLD)
    result = command(name, "--force", status=(0, 1, 4))
    assert (result.status == 1) == (f"error: {name}: " in result.messages)


def test_a_label_in_the_auxiliary_file_counts(command, gdal):
    geotiff(gdal, srs="EPSG:3794")
    gdal("gdal_translate", "-co", "WORLDFILE=YES", "a.tif", "b.jpg")
    assert "b.jpg.aux.xml says D96/TM" in command.fails("b.jpg")
    command("b.jpg", "--to", "D48/GK")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"<GeoTransform>{X + 50}, 20, 0, {Y}, 0, -20</GeoTransform>", "put it 50.00 m apart"),
        ('<GCPList><GCP Pixel="0" Line="0" X="1" Y="2"/></GCPList>', "by control points"),
        ("<GeoTransform>1, 2</GeoTransform>", "is damaged"),
        ("<SRS>", "is damaged"),
    ],
)
def test_an_auxiliary_file_that_overrides_the_tags(command, gdal, content, cause):
    geotiff(gdal)
    Path("a.tif.aux.xml").write_text(f"<PAMDataset>{content}</PAMDataset>")
    assert cause in command.fails("a.tif")


def test_the_auxiliary_file_of_an_earlier_output_goes(command, gdal):
    geotiff(gdal)
    same = f"<PAMDataset><GeoTransform>{X}, 20, 0, {Y}, 0, -20</GeoTransform></PAMDataset>"
    Path("a.tif").rename("a.TIF")
    for name in ("a_TM.TIF.aux.xml", "a_TM.TIF.ovr"):
        Path(name).write_text(same)
    command("a.TIF", "--force")
    assert {path.name for path in Path().glob("a_TM.*")} == {"a_TM.TIF", "a_TM.ERR"}


def test_further_pages_are_reported_but_overviews_are_not(command, gdal):
    geotiff(gdal)
    gdal("gdaladdo", "a.tif", 2)
    command("a.tif")
    geotiff(gdal, "-co", "APPEND_SUBDATASET=YES")
    (outcome,) = command.json("a.tif", "--force", status=4)
    assert outcome["not_transformed"] == {"further georeferenced page": 1}
