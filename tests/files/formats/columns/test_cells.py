"""The parsers of numbers and geometry in a cell."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.files.formats.columns import geometry
from si_transform.files.formats.columns.numbers import NumberFormat

_VERTICES = st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 3), min_size=1, max_size=4)


@given(st.lists(_VERTICES, min_size=1, max_size=3), st.sampled_from(["", " Z", "M", " ZM"]))
def test_wkt_gives_its_vertices_and_takes_new_ones(parts, kind):
    def wkt(shift):
        rings = (
            ", ".join(f"{x + shift!r} {y!r}" + f" {z!r}" * len(kind.strip()) for x, y, z in part)
            for part in parts
        )
        return f"MULTILINESTRING{kind} (({'),('.join(rings)}))"

    expected = np.concatenate(parts)
    expected[:, 2] += 0 if "Z" in kind else np.nan
    shape = geometry.read(wkt(0))
    np.testing.assert_array_equal(shape.vertices, expected)
    assert shape.part_lengths == list(map(len, parts))
    again = shape.rewritten(np.add(expected, (1, 0, 0)), None, 0)
    np.testing.assert_array_equal(geometry.read(again).vertices, geometry.read(wkt(1)).vertices)


@pytest.mark.parametrize(
    "cell",
    ["POINT(1)", "POINT(1 2", "POINT(1 2))", "POINT(1 2) x", "POINT(1,5 2,5)", "POINT(1 2 3 4 5)"],
)
def test_damaged_wkt(cell):
    with pytest.raises(ValueError, match=r"cannot be read|do not match"):
        geometry.read(cell)


@given(st.integers(100_000, 999_999_999), st.sampled_from([".,", ",.", " ,", "'."]))
def test_a_grouped_number_reads_and_writes_as_it_stood(cents, marks):
    plain = f"{cents / 100:.2f}"
    cell = f"{cents / 100:,.2f}".translate({44: marks[0], 46: marks[1]})
    assert NumberFormat().read(cell) == float(plain)
    assert NumberFormat().write(plain, cell) == cell
