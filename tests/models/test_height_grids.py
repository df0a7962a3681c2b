"""Reading the files of height grids. Pillow, with libtiff, is the independent reader and writer."""

import contextlib
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from si_transform.errors import Error
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.models import height_grids
from tests.heights import FILE_NAMES, node_list

SHIFT, GEOID = height_grids.standin_grids()
PREDICTOR, ROWS_PER_STRIP = 317, 278


def tiff(values, **options):
    file = io.BytesIO()
    Image.fromarray(values[::-1].copy()).save(file, "TIFF", **options)
    return file.getvalue()


@pytest.mark.parametrize("name", FILE_NAMES)
def test_the_official_files(official_heights, name):
    grid = height_grids.read_grid(official_heights / FILE_NAMES[name])
    assert (grid.name, height_grids.is_official(grid)) == (name, True)
    with Image.open(official_heights / FILE_NAMES[name]) as image:
        assert np.array_equal(grid.values[::-1], image)
    text = node_list(grid, "{longitude:.10f},{latitude:.10f},{value:.4f}\n")
    assert height_grids.is_official(height_grids.recognise(text.encode(), "text"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "tiff_adobe_deflate"},
        {"compression": "tiff_adobe_deflate", "tiffinfo": {PREDICTOR: 3, ROWS_PER_STRIP: 2}},
    ],
)
def test_layouts_of_a_tiff(options):
    grid = height_grids.recognise(tiff(GEOID.values, **options), "file")
    assert (grid.name, grid.fingerprint) == (GEOID.name, GEOID.fingerprint)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("separator", "mark"), [(" ", "."), ("\t", ","), (";", ","), (",", "."), (", ", ".")]
)
@settings(max_examples=3)
@given(st.randoms(use_true_random=False))
def test_nodes_in_any_order_and_spelling(separator, mark, encoding, random):
    lines = node_list(SHIFT).replace(".", mark).replace(" ", separator).splitlines()
    random.shuffle(lines)
    text = "\r\n".join(["φ λ Δh", *lines])
    assert height_grids.recognise(text.encode(encoding), "file").fingerprint == SHIFT.fingerprint


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (tiff(-SHIFT.values), "are not those of"),
        (tiff(SHIFT.values[::-1]), "are not those of"),
        (tiff(SHIFT.values)[:-20], "damaged or incomplete"),
        (tiff(SHIFT.values, compression="tiff_lzw"), "a compression"),
        (tiff(np.zeros((4, 4), np.uint8)), "32-bit floating-point"),
        (node_list(SHIFT).split("\n", 1)[1].encode(), "62 lines"),
        (node_list(HeightGrid("", SHIFT.values + 0.0001)).encode(), "are not those of"),
        (b"", "0 lines"),
    ],
    ids=range(8),
)
def test_anything_else_is_refused_with_the_reason(data, message):
    with pytest.raises(Error, match=message):
        height_grids.recognise(data, "file")


@given(st.booleans(), st.lists(st.tuples(st.integers(0), st.integers(0, 255)), max_size=4))
def test_a_damaged_tiff_is_refused_or_still_has_the_values(compress, changes):
    data = bytearray(tiff(SHIFT.values, compression="tiff_adobe_deflate" if compress else "raw"))
    for position, byte in changes:
        data[position % len(data)] = byte
    with contextlib.suppress(Error):
        assert np.array_equal(height_grids.recognise(bytes(data), "file").values, SHIFT.values)


def test_a_named_folder_may_hold_other_grids(tmp_path, monkeypatch):
    (tmp_path / "at_other.tif").write_bytes(tiff(SHIFT.values + 1))
    (tmp_path / "ours.tif").write_bytes(tiff(SHIFT.values))
    monkeypatch.setenv(height_grids.VARIABLE, str(tmp_path))
    assert list(height_grids.available()) == [SHIFT.name]
    with pytest.raises(Error, match="the folder that SI_TRANSFORM_HEIGHTS names"):
        height_grids.require_grids([GEOID.name])
