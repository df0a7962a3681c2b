"""model plot."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.image import imread

from si_transform.database import model_store
from si_transform.errors import Error
from si_transform.geodesy.model import Model
from si_transform.models.export import plot
from tests.support import run


def moved(model, gk=(0, 0), tm=(0, 0)):
    return Model(model.ids, model.gk + gk, model.tm + tm, model.triangles)


def ranges(figure):
    """The lowest and highest value of each surface, in the order of the panels."""
    surfaces = [item for axes in figure.axes for item in axes.collections]
    return np.array([(s.zmin, s.zmax) for s in surfaces if isinstance(s, ContourSet)])


def test_the_surfaces_are_the_shifts(demo_model):
    shift = demo_model.tm - demo_model.gk
    expected = np.column_stack([shift.min(axis=0), shift.max(axis=0)])
    assert ranges(plot.overview("demo", demo_model, whole=True)) == pytest.approx(
        expected, abs=0.05
    )


def test_the_difference_is_new_less_old_in_centimetres(demo_model):
    figure = plot.difference("a", demo_model, "b", moved(demo_model, tm=(0.03, -0.04)))
    assert ranges(figure) == pytest.approx(np.array([[5, 5], [3, 3], [-4, -4]]), abs=1e-5)
    assert (ranges(plot.difference("a", demo_model, "a", demo_model)) == 0).all()


def test_versions_with_no_common_area_are_refused(demo_model):
    with pytest.raises(Error, match="no common area"):
        plot.difference("a", moved(demo_model, (1e6, 0), (1e6, 0)), "b", demo_model)


def test_a_png_from_the_database(db, tmp_path):
    assert db.run("model", "plot", cwd=tmp_path).stdout == "model.png\n"
    pixels = imread(tmp_path / "model.png")
    assert (np.ptp(pixels[..., :3], axis=2) > 0.2).mean() > 0.15  # the surfaces are in colour
    assert "--force" in db.run("model", "plot", cwd=tmp_path, status=1).stderr


def test_an_svg_of_a_difference_takes_any_name_as_text(db, demo_model, tmp_path):
    name = r"$\x$ <a> --> &"
    model_store.load(db.conn, moved(demo_model, tm=(0.1, 0)), "test", name)
    answer = db.json("model", "plot", tmp_path / "d.SVG", "--diff", name, "--whole")
    assert (answer["version"], answer["diff"]) == ("demo", name)
    assert ElementTree.parse(tmp_path / "d.SVG").getroot().tag.endswith("}svg")


def test_from_files_with_no_database(wide_path, tmp_path):
    run("model", "plot", tmp_path / "m.svg", "--model", wide_path)
    assert ": 1,291 tie points, 2,560 triangles" in (tmp_path / "m.svg").read_text("utf-8")


def test_another_format_is_refused(tmp_path):
    assert "neither .png nor .svg" in run("model", "plot", tmp_path / "a.pdf", status=2).stderr


def test_without_matplotlib_the_error_names_the_extra(tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; from si_transform.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "model", "plot"], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 1
    assert done.stderr.startswith("error: model plot needs matplotlib")
    assert "si-transform[plot]" in done.stderr
