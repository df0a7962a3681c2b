"""The WKB walker, which the PL/Python engine and the file formats share."""

import struct

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from si_transform.geodesy.ewkb import Vertices, find_runs, views
from tests.shapes import all_vertices, ewkb, shapes

ANY_SHAPE = shapes(st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6)))


@given(ANY_SHAPE, st.sampled_from([None, 3912]))
def test_reads_and_replaces_x_and_y_alone(drawn, srid):
    shape, dims = drawn
    swapped = ewkb(shape, dims, srid, lambda v: (v[1], v[0], *v[2:]))
    together, singly = Vertices(ewkb(shape, dims, srid)), Vertices(ewkb(shape, dims, srid))
    x, y = together.read(0), together.read(1)
    assert np.column_stack([x, y]).tolist() == [list(v[:2]) for v in all_vertices(shape)]
    together.write(0, y)
    together.write(1, x)
    assert singly.replace_each(lambda x, y: (y, x))
    assert together.ewkb() == singly.ewkb() == swapped


@given(ANY_SHAPE, st.data())
def test_refuses_what_is_cut_short_or_too_long(drawn, data):
    whole = ewkb(*drawn)
    for damaged in (whole[: data.draw(st.integers(0, len(whole) - 1))], whole + b"\0"):
        with pytest.raises(ValueError, match="WKB"):
            Vertices(damaged)


@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("byte_order", [0, 1])
def test_reads_what_geos_writes(flavor, byte_order):
    shape = shapely.from_wkt(
        "GEOMETRYCOLLECTION Z (POINT Z (1 2 3), POINT Z EMPTY, LINESTRING Z EMPTY,"
        " MULTIPOLYGON Z (((0 0 1, 9 0 2, 9 9 3, 0 0 1), (5 1 4, 8 1 5, 8 4 6, 5 1 4))))"
    )
    data = shapely.to_wkb(shape, byte_order=byte_order, flavor=flavor)
    found = views(bytearray(data), find_runs(data))
    assert list(map(len, found)) == [1, 4, 4]
    np.testing.assert_array_equal(np.vstack(found), shapely.get_coordinates(shape, include_z=True))


@given(st.sampled_from("<>"), st.integers(0, 3), st.lists(st.integers(1, 3), max_size=3))
def test_iso_wkb_has_its_dimensions_in_the_type(order, dimensions, lengths):
    width, axes = [(2, 2), (3, 3), (3, 2), (4, 3)][dimensions]
    lines = [np.arange(n * width, dtype=f"{order}f8").reshape(n, width) for n in lengths]

    def head(kind, count):
        return struct.pack(f"{order}BII", order == "<", kind + 1000 * dimensions, count)

    data = head(5, len(lines)) + b"".join(head(2, len(line)) + line.tobytes() for line in lines)
    found = views(bytearray(data), find_runs(data))
    assert [view.tolist() for view in found] == [line[:, :axes].tolist() for line in lines]
