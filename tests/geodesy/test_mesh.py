"""The kernel on arrays."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from si_transform.geodesy.mesh import round_to
from si_transform.geodesy.model import Direction, Model
from si_transform.geodesy.triangulation import Fault, triangulate
from tests.oracle import Oracle


@pytest.mark.parametrize("direction", Direction)
def test_agrees_with_rational_arithmetic(demo_model, direction):
    oracle = Oracle(demo_model, direction)
    points = oracle.random_points(300)
    result = np.column_stack(demo_model.mesh(direction).transform(*points.T))
    assert np.abs(result - [oracle.exact_image(*p) for p in points.tolist()]).max() < 1e-9


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(3, 40), st.sampled_from([50, 5_000, 300_000]))
def test_any_model_follows_the_rule_in_arrays_and_one_by_one(seed, count, size):
    random = np.random.default_rng(seed)
    gk = random.uniform(-size, size, (count, 2)).round(3) + np.array([500_000, 0])
    tm = gk + np.array([-370, 485]) + random.uniform(-1e-6, 1e-6, (count, 2)) * size
    try:
        model = Model(list(map(str, range(count))), gk, tm, triangulate(gk, tm))
    except Fault:
        return
    oracle, mesh = Oracle(model, Direction.GK2TM), model.mesh(Direction.GK2TM)
    anywhere = random.uniform(-1.2 * size, 1.2 * size, (200, 2)) + np.array([500_000, 0])
    points = np.vstack([anywhere, oracle.edge_points(1), gk])
    expected = [oracle.image(*point) for point in points.tolist()]
    assert [mesh.vertex(*point) for point in points.tolist()] == expected
    np.testing.assert_array_equal(
        np.column_stack(mesh.transform(*points.T)), [image or (math.nan,) * 2 for image in expected]
    )


def test_the_grid_decides_nothing_at_a_crowded_tie_point_or_at_the_rim():
    turns = np.linspace(0, math.tau, 20, endpoint=False)
    spokes = 5_000 * np.column_stack([np.cos(turns), np.sin(turns)])
    gk = np.vstack([[0, 0], spokes]).round(3) + np.array([500_000, 100_000])
    random = np.random.default_rng(0)
    tm = gk + np.array([-370, 485]) + random.uniform(-0.5, 0.5, gk.shape)
    model = Model(list(map(str, range(len(gk)))), gk, tm, triangulate(gk, tm))
    oracle, mesh = Oracle(model, Direction.GK2TM), model.mesh(Direction.GK2TM)
    points = (gk[:, None] + random.uniform(-60, 60, (len(gk), 400, 2))).reshape(-1, 2)
    expected = [oracle.image(*point) or (math.nan,) * 2 for point in points.tolist()]
    np.testing.assert_array_equal(np.column_stack(mesh.transform(*points.T)), expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e308, -1e308, 0.0])
def test_garbage_is_outside(demo_model, bad):
    mesh = demo_model.mesh(Direction.GK2TM)
    x, y = np.array([bad, 500_000, bad]), np.array([100_000, bad, bad])
    assert np.isnan(mesh.transform(x, y)).all()
    assert mesh.vertex(bad, 100_000) is mesh.vertex(500_000, bad) is None


def test_the_order_of_the_rows_does_not_matter(demo_model):
    random = np.random.default_rng(3)
    order = random.permutation(len(demo_model.ids))
    triangles = random.permuted(random.permutation(np.argsort(order)[demo_model.triangles]), axis=1)
    ids = [demo_model.ids[index] for index in order]
    assert Model(ids, demo_model.gk[order], demo_model.tm[order], triangles).same_content(
        demo_model
    )


def test_rounding_goes_to_the_nearest_and_halves_to_even():
    assert round_to(np.array([513518.80711, 0.125, 0.375]), 2).tolist() == [513518.81, 0.12, 0.38]
