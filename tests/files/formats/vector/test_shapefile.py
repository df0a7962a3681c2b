"""Shapefiles, written and read back by pyshp and GDAL."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import shapefile
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer

from si_transform.files.formats.vector import shapefile as ours
from si_transform.files.job import job, rounding
from tests.support import data_file

RING = [(500000.123, 100000.5), (500000, 109000), (510000, 100000.25), (500000.123, 100000.5)]
HOLE = [(501000, 101000), (502000, 101000), (501000, 102000), (501000, 101000)]
METHODS = {"POINT": "point", "MULTIPOINT": "multipoint", "POLYLINE": "line", "POLYGON": "poly"}
KINDS = [kind + dims for kind in METHODS for dims in ("", "M", "Z")] + ["MULTIPATCH"]


def add(writer, kind, parts):
    if kind == "MULTIPATCH":
        writer.multipatch(parts, partTypes=[2, 3][: len(parts)])
        return
    plain = kind.rstrip("MZ")
    dims = kind[len(plain) :]
    parts = [[point[: {"": 2, "M": 3, "Z": 4}[dims]] for point in part] for part in parts]
    arguments = {"POINT": parts[0][0], "MULTIPOINT": [parts[0]]}.get(plain, [parts])
    getattr(writer, METHODS[plain] + dims.lower())(*arguments)


def write(name, kind="POLYGON", move=lambda x, y: (x, y), shapes=([RING, HOLE], None, [HOLE])):
    for old in Path().glob(f"{name}.???"):  # pyshp would append to it
        old.unlink()
    with shapefile.Writer(name, getattr(shapefile, kind), encoding="cp1250") as writer:
        writer.field("ime", "C")
        for parts in shapes:
            if parts is None:
                writer.null()
            else:
                add(writer, kind, [[[*move(x, y), x % 700, y % 900] for x, y in p] for p in parts])
            writer.record("Črnuče")


def assert_same(one, other):
    for suffix in (".shp", ".shx"):
        assert Path(one + suffix).read_bytes() == Path(other + suffix).read_bytes()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("small_batches", [False, True])
def test_every_type_is_as_if_written_with_the_new_numbers(
    command, to_tm, monkeypatch, kind, small_batches
):
    if small_batches:
        for name, value in {"BATCH_BYTES": 40, "_SLICE": 3, "_INDEX_ENTRIES": 2}.items():
            monkeypatch.setattr(ours, name, value)
        monkeypatch.setattr(rounding, "_LARGEST_SLICE", 3)
    write("a", kind)
    write("expected", kind, to_tm)
    command("a.shp")
    assert_same("a_TM", "expected")
    assert Path("a_TM.dbf").read_bytes() == Path("a.dbf").read_bytes()


def test_companions(command):
    write("a")
    for path in list(Path().iterdir()):
        path.rename(path.name.upper())
    for name in ("A.cpg", "A.qix", "A.sbn"):
        Path(name).write_bytes(b"1250\r\n")
    command("A.SHP")
    assert {path.suffix for path in Path().glob("A_TM.*")} == {
        ".SHP",
        ".SHX",
        ".DBF",
        ".CPG",
        ".PRJ",
    }
    assert Path("A_TM.CPG").read_bytes() == b"1250\r\n"
    Path("A.cpg").unlink()
    Path("A_TM.qix").touch()
    command("A.SHP", "--force")
    assert {path.suffix for path in Path().glob("A_TM.*")} == {".SHP", ".SHX", ".DBF", ".PRJ"}


def test_outside_vertices_are_copied_and_listed(command, to_tm):
    shapes = [RING], [[(500000, 100000), (0.125, 0), (500001, 100000)]]
    write("a", "POLYLINE", shapes=shapes)
    write("expected", "POLYLINE", to_tm, shapes)
    command("a.shp", status=4)
    assert_same("a_TM", "expected")
    assert "record 2, vertex 2: 0.125 0.0\n" in Path("a_TM.err").read_text()


def test_a_large_file_in_the_wrong_system_is_refused_early(command, monkeypatch):
    monkeypatch.setattr(job, "_MAX_OUTSIDE_AT_START", 5)
    write("a", move=lambda x, y: (y, x))
    messages = command.fails("a.shp")
    assert "none of the first 5 points" in messages
    assert "swapped" in messages


def esri(code, name=None):
    wkt = CRS(code).to_wkt("WKT1_ESRI")
    return wkt.replace(wkt.split('"')[1], name) if name else wkt


@pytest.mark.parametrize(
    ("prj", "offset"),
    [
        (esri(3912), (0, 0)),
        (esri("ESRI:102060"), (0, 0)),
        (esri(3912, "Slovenia_1996_Slovene_National_Grid"), (0, 0)),
        (CRS(3787).to_wkt("WKT1_GDAL"), (0, 0)),
        (CRS("EPSG:3912+5779").to_wkt(), (0, 0)),
        ("\ufeff" + esri(8686) + "\r\n", (0, 5e6)),
        (esri(31275), (5e6, 5e6)),
        ("", (0, 0)),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("options", [[], ["--from", "D48/GK"]])
def test_a_prj_is_known_by_its_parameters(command, to_tm, prj, offset, options):
    write("a", move=lambda x, y: (x + offset[0], y + offset[1]))
    write("expected", move=to_tm)
    Path("a.prj").write_text(prj)
    assert "a.prj" not in command("a.shp", *options).messages
    assert_same("a_TM", "expected")


@pytest.mark.parametrize(
    ("prj", "cause"),
    [
        (esri(3794, "D48_Slovenia_TM"), "a.prj says D96/TM, not D48/GK"),
        (esri(4326), "a.prj says longitude and latitude"),
        (esri(31276), "other parameters"),
        (esri(3912).replace('"Meter",1.0', '"Foot",0.3048'), "a.prj says"),
        ("Projection TRANSVERSE\n", "something unreadable"),
        (esri(2170), "no 5,000,000 in them"),
    ],
    ids=range(6),
)
def test_a_contradicting_prj_needs_from(command, to_tm, prj, cause):
    write("a")
    write("expected", move=to_tm)
    Path("a.prj").write_text(prj)
    assert cause in command.fails("a.shp")
    command("a.shp", "--from", "D48/GK")
    assert_same("a_TM", "expected")


def test_the_written_prj(command, gdal, to_tm):
    write("a", "POINTZ")
    command("a.shp")
    assert "says D96/TM" in command.fails("a_TM.shp")
    command("a_TM.shp", "--to", "D48/GK")
    command("a.shp", "--to", "ETRS89")
    command("a_TM.shp", "--from", "D17/TM+h", "--to", "D17/UTM+h")
    codes = {"a_TM": 3794, "a_TM_GK": 3912, "a_ETRS89": 4258, "a_TM_D17_UTM+h": 8687}
    for name, code in codes.items():
        assert f"EPSG:{code}" in gdal("gdalsrsinfo", "-o", "epsg", f"{name}.prj")
    # The stand-in is made from the same seven parameters as TOWGS84 holds.
    by_prj = Transformer.from_crs(Path("a_TM_GK.prj").read_text(), 3794, always_xy=True)
    assert by_prj.transform(*RING[0]) == pytest.approx(to_tm(*RING[0]), abs=0.01)


@pytest.mark.parametrize("kind", ["POINTZ", "POLYGONZ"])
def test_heights_change_between_realisations(command, kind):
    write("a", kind)
    options = "--from", "D96E/TM+h", "--to", "D17/TM+h"
    command("a.shp", *options)
    expected = command.text("a.xyz", "{} {} {}\n".format(*RING[0], RING[0][0] % 700), *options)
    with shapefile.Reader("a_D17_TM+h", encoding="cp1250") as reader:
        first = reader.shape(0)
        assert [*first.points[0], first.z[0]] == list(map(float, expected.split()))
        heights = [z for index in (0, 2) for z in reader.shape(index).z]
        assert list(reader.zbox) == [min(heights), max(heights)]
    assert "geocentric" in command.fails("a.shp", "--from", "D17/TM+h", "--to", "D17/XYZ")


def test_a_missing_index_is_rebuilt(command, to_tm):
    write("a")
    write("expected", move=to_tm)
    Path("a.shx").unlink()
    assert "no .shx" in command("a.shp").messages
    assert_same("a_TM", "expected")


def test_a_record_that_an_editor_moved_to_the_end(command, to_tm):
    write("a")
    write("expected", move=to_tm)
    shp, shx = (bytearray(Path(name).read_bytes()) for name in ("a.shp", "a.shx"))
    (length,) = struct.unpack_from(">i", shx, 104)
    struct.pack_into(">i", shx, 100, len(shp) // 2)
    shp += shp[100 : 108 + 2 * length]
    struct.pack_into(">i", shp, 24, len(shp) // 2)
    Path("a.shp").write_bytes(shp)
    Path("a.shx").write_bytes(shx)
    command("a.shp")
    assert_same("a_TM", "expected")


@pytest.mark.parametrize("suffix", ["shp", "shx", "dbf"])
@given(share=st.floats(0, 0.98))
def test_a_truncated_file(command, suffix, share):
    write("a")
    data = Path(f"a.{suffix}").read_bytes()
    Path(f"a.{suffix}").write_bytes(data[: int(share * len(data))])
    messages = command.fails("a.shp")
    assert "cut short" in messages or "does not begin with" in messages


@pytest.mark.parametrize(
    ("at", "value"), [(108, 4), (144, -1), (148, 2**31 - 1), (148, 2), (104, 9)]
)
def test_a_damaged_record(command, at, value):
    write("a")
    data = bytearray(Path("a.shp").read_bytes())
    struct.pack_into("<i", data, at, value)
    assert "record 1 is damaged" in command.refuses("a.shp", bytes(data))


@given(st.sampled_from(KINDS), st.sampled_from(["shp", "shx"]), st.booleans(), st.data())
def test_any_damage_ends_in_a_message(command, kind, suffix, indexed, data):
    write("a", kind)
    path = Path(f"a.{suffix}")
    content = bytearray(path.read_bytes())
    for _ in range(3):
        content[data.draw(st.integers(100, len(content) - 1))] = data.draw(st.integers(0, 255))
    path.write_bytes(content)
    if not indexed:
        Path("a.shx").unlink()
    result = command("a.shp", "--force", status=(0, 1, 4))
    assert (result.status == 1) == ("error: a.shp: " in result.messages)


def test_real_regions_get_the_numbers_of_sql(official, new_database, gdal):
    path = data_file("real/regions_d48.shp")
    official(path, "--output", "out.shp")
    db = new_database("official")
    with shapefile.Reader(path) as old, shapefile.Reader("out") as new:
        for before, after in zip(old.shapes(), new.shapes(), strict=True):
            line = "LINESTRING({})".format(",".join(f"{x!r} {y!r}" for x, y in before.points))
            query = "SELECT ST_AsBinary(si_gk2tm(%s::geometry, '4.0', decimals => 2), 'NDR')"
            assert np.array(after.points).tobytes() == db.one(query, [line])[9:]
    gdal("ogr2ogr", "out.geojson", "out.shp")
    assert len(json.loads(Path("out.geojson").read_text())["features"]) == 24


def test_old_metadata_goes_and_memos_come_along(command):
    write("a")
    Path("a.dbt").write_bytes(b"long \xc8")
    Path("a_TM.shp.xml").write_text("<old/>")
    command("a.shp", "--force")
    assert not Path("a_TM.shp.xml").exists()
    assert Path("a_TM.dbt").read_bytes() == b"long \xc8"


def test_an_index_that_lacks_shapes_does_not_lose_them(command):
    write("a")
    index = bytearray(Path("a.shx").read_bytes()[:-8])
    struct.pack_into(">I", index, 24, len(index) // 2)
    Path("a.shx").write_bytes(index)
    assert "ends after 2 of 3 shapes" in command.fails("a.shp")
