"""GURS's published figures for the triangle model."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from si_transform.geodesy.model import Direction
from si_transform.models.reader import read_model
from tests.support import data_file


def test_899_tie_points_and_1776_triangles(official_model):
    assert (len(official_model.ids), len(official_model.triangles)) == (899, 1776)


def test_both_systems_and_both_versions_have_the_same_triangles(official_model):
    def named(model, triangles):
        return {frozenset(model.ids[corner] for corner in row) for row in triangles}

    older = read_model([data_file("model/virtualne_vezne_tocke_v3.0.txt")])
    for model in (official_model, older):
        for points in (model.gk, model.tm):
            assert named(model, Delaunay(points).simplices) == named(
                official_model, official_model.triangles
            )


def test_lengths_areas_and_angles_change_within_the_published_bounds(official_model):
    matrices = official_model.parameters(Direction.GK2TM)[:, [1, 2, 4, 5]].reshape(-1, 2, 2)
    most, least = np.linalg.svd(matrices, compute_uv=False).T
    angle = np.degrees(2 * np.arcsin((most - least) / (most + least))) * 3600
    assert 0.03e-3 < max(most.max() - 1, 1 - least.min()) < 0.06e-3
    assert 0.05e-3 < np.abs(most * least - 1).max() < 0.09e-3
    assert 10 < angle.max() < 17


def test_the_similarity_over_the_first_479_tie_points(official_model):
    chosen = [name.isdigit() for name in official_model.ids]
    assert sum(chosen) == 479
    gk, tm = (points[chosen] @ [1, 1j] for points in (official_model.gk, official_model.tm))
    factor = np.vdot(gk - gk.mean(), tm - tm.mean()) / np.vdot(gk - gk.mean(), gk - gk.mean())
    shift = tm.mean() - factor * gk.mean()
    assert abs(factor) == pytest.approx(1.0000099579, abs=1e-10)
    assert np.degrees(np.angle(factor)) == pytest.approx(-0.0014235313, abs=1e-10)
    assert (shift.real, shift.imag) == pytest.approx((-378.06518, 496.78426), abs=1e-5)
