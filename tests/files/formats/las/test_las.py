"""Point clouds, written and read by laspy."""

import struct
import sys
from pathlib import Path

import laspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from laspy.vlrs.vlrlist import VLRList
from pyproj import CRS

from si_transform.files.formats import las


def cloud(name, version="1.2", layout=1, system=None, offsets=(0, 0, 0), scale=0.01, north=0):
    random = np.random.default_rng(1)
    header = laspy.LasHeader(version=version, point_format=layout)
    header.add_extra_dim(laspy.ExtraBytesParams("odboj", "u2"))
    header.scales, header.offsets = np.full(3, scale), np.array(offsets, float)
    header.vlrs.append(laspy.VLR("own", 7, "kept", b"\1\2\3"))
    if system:
        header.add_crs(CRS(system))
    data = laspy.LasData(header)
    data.x, data.y, data.z = random.uniform(
        (5e5, 1e5 + north, 0), (509e3, 109e3 + north, 900), (60, 3)
    ).T
    for field in ("intensity", "classification", "gps_time", "odboj"):
        data[field] = random.integers(0, 30, 60)
    data.write(name)
    return data


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"system": "EPSG:3912", "offsets": (5e5, 1e5, 9), "scale": 0.001},
        {"version": "1.4", "layout": 6},
        {"version": "1.4", "layout": 7, "system": "EPSG:3912+5779"},
        {"system": "EPSG:2170", "offsets": (5e5, 51e5, 0), "scale": 0.001, "north": 5e6},
    ],
    ids=range(5),
)
def test_only_x_and_y_change(command, to_tm, monkeypatch, suffix, kind):
    monkeypatch.setattr(las, "_CHUNK_BYTES", 1000)
    monkeypatch.setattr(las, "_SLICE", 7)
    old = cloud(f"a.{suffix}", **kind)
    assert command.json(f"a.{suffix}")[0]["transformed"] == 60
    new = laspy.read(f"a_TM.{suffix}")
    expected = [to_tm(x, y - kind.get("north", 0), None) for x, y in old.xyz[:, :2].tolist()]
    assert np.abs(new.xyz[:, :2] - expected).max() <= old.header.scales[0] / 2 + 1e-9
    for field in old.points.array.dtype.names[2:]:
        np.testing.assert_array_equal(new.points.array[field], old.points.array[field])
    np.testing.assert_array_equal(new.z, old.z)
    np.testing.assert_array_equal(
        [new.header.mins, new.header.maxs], [new.xyz.min(0), new.xyz.max(0)]
    )
    assert new.header.are_points_compressed == (suffix == "laz")
    assert new.vlrs.get_by_id("own")[0].record_data == b"\1\2\3"
    system = new.header.parse_crs()
    codes = [each.to_epsg() for each in system.sub_crs_list or [system]]
    assert codes == [3794, 5779][: 1 + ("+" in kind.get("system", ""))]
    assert "says D96/TM" in command.fails(f"a_TM.{suffix}")


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_no_index_is_left_stale(command, suffix):
    data = cloud(f"a.{suffix}", "1.4", 6)
    data.evlrs = VLRList([laspy.VLR("LAStools", 30, "", b"old"), laspy.VLR("own", 8, "", b"last")])
    data.write(f"a.{suffix}")
    for name in ("a.lax", "a_TM.lax"):
        Path(name).write_text("old")
    assert "spatial index" in command(f"a.{suffix}", "--force").messages
    assert [each.record_data for each in laspy.read(f"a_TM.{suffix}").evlrs] == [b"last"]
    assert (Path("a.lax").exists(), Path("a_TM.lax").exists()) == (True, False)


def test_a_point_outside_stays(command):
    data = cloud("a.las", offsets=(5e5, 1e5, 0))
    data.x[0], data.y[0] = 12.34, 0
    data.write("a.las")
    assert command.json("a.las", status=4)[0]["outside"] == 1
    assert laspy.read("a_TM.las").xyz[0, :2] == pytest.approx([12.34, 0], abs=1e-9)


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_a_file_that_is_cut_short(command, suffix):
    cloud(name := f"a.{suffix}")
    assert "cut short" in command.refuses(name, Path(name).read_bytes()[:-100])
    assert "not a point cloud" in command.refuses(name, "1 515200 151910\n")


def test_without_the_extra(command, monkeypatch):
    cloud("a.las")
    monkeypatch.setitem(sys.modules, "laspy", None)
    assert "si-transform[las]" in command.fails("a.las")


@given(st.integers(4, 700), st.binary(min_size=1, max_size=2))
@settings(max_examples=60)
def test_any_damage_ends_in_a_message(command, at, new):
    cloud("a.las", "1.4", 1, "EPSG:3912")
    data = Path("a.las").read_bytes()
    Path("a.las").write_bytes(data[:at] + new + data[at + len(new) :])
    result = command("a.las", "--force", status=(0, 1, 4))
    assert (result.status == 1) == ("error: " in result.messages)


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_las_1_4_with_only_the_legacy_count(command, to_tm, suffix):
    old = cloud(name := f"a.{suffix}", "1.4", 1)
    data = bytearray(Path(name).read_bytes())
    struct.pack_into("<I", data, 107, 60)
    struct.pack_into("<Q", data, 247, 0)
    Path(name).write_bytes(data)
    command(name)
    expected = [to_tm(x, y) for x, y in old.xyz[:, :2].tolist()]
    np.testing.assert_allclose(laspy.read(f"a_TM.{suffix}").xyz[:, :2], expected, 0, 1e-6)
    struct.pack_into("<Q", data, 247, 50)
    assert "gives both 60 and 50" in command.refuses(name, bytes(data), "--force")
