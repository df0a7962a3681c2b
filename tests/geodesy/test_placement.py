"""One fit for a whole raster, against maps whose best fit is known."""

import numpy as np
import pytest

from si_transform.geodesy import placement
from si_transform.geodesy.fit import Fit

CENTRE = np.array([462_000.0, 101_000.0])
POINTS = placement.lattice(CENTRE - 1000, CENTRE + 1000, 5)


def turned(angle):
    cos, sin = np.cos(angle), np.sin(angle)
    return (POINTS - CENTRE) @ np.array([[cos, sin], [-sin, cos]]) + CENTRE + [-371, 486]


def test_an_affine_fit_follows_a_rotation():
    assert placement.place(Fit.AFFINE, POINTS, turned(1e-4)).largest_residual < 1e-8


@pytest.mark.parametrize("kind", [Fit.SHIFT, Fit.SCALE])
def test_a_north_up_fit_misses_a_corner_by_the_angle_times_its_distance(kind):
    fit = placement.place(kind, POINTS, turned(1e-4))
    assert fit.matrix[0, 1] == fit.matrix[1, 0] == 0
    assert fit.largest_residual == pytest.approx(1e-4 * 1000 * 2**0.5, rel=1e-6)


def test_a_geotransform_is_read_in_the_order_of_gdal():
    numbers = [462_000, 2, 0.5, 101_000, 0.25, -3]
    matrix = placement.from_geotransform(numbers)
    assert placement.mapped(matrix, np.array([[10, 20]])).tolist() == [[462_030, 100_942.5]]
    assert placement.to_geotransform(matrix) == numbers
