from pathlib import Path

import pytest

from si_transform.geodesy.model import Direction, Model
from si_transform.models.export.gurs import gurs_files
from si_transform.models.reader import read_model

# A square around tie point C5, and so four triangles.
VVT = """\
1 499630.010 100485.020 500000.000 100000.000
2 509630.110 100485.050 510000.000 100000.000
3 509630.090 110485.130 510000.000 110000.000
4 499629.980 110485.100 500000.000 110000.000
C5 504630.070 104485.040 505000.000 104000.000
"""


@pytest.fixture
def vvt(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text(VVT)
    return path


@pytest.fixture
def small_model(vvt):
    return read_model([vvt])


@pytest.fixture
def folder(tmp_path, small_model):
    """The small model as the four files."""
    (tmp_path / "four").mkdir()
    for name, data in gurs_files(small_model, "9.0").items():
        (tmp_path / "four" / name).write_bytes(data)
    return tmp_path / "four"


@pytest.fixture
def write_prm(tmp_path, small_model):
    """Writes a PRM file for the small model's tie points, with any triangles."""

    def write(*triangles):
        lines = []
        for names in map(str.split, triangles):
            known = set(names) <= set(small_model.ids) and len(set(names)) == 3
            numbers = [-370, 1, 0, 485, 0, 1]
            if known:
                corners = [[small_model.ids.index(name) for name in names]]
                one = Model(small_model.ids, small_model.gk, small_model.tm, corners)
                numbers = one.parameters(Direction.GK2TM)[0].tolist()
            lines.append(" ".join([*names, *map(repr, numbers)]))
        (tmp_path / "triangles.csv").write_text("\n".join(lines))
        return tmp_path / "triangles.csv"

    return write


@pytest.fixture
def web(site, monkeypatch):
    """The folder that a local web server serves. This process downloads from there, into a cache
    that is empty."""
    _, environment = site
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    return Path(environment["XDG_CACHE_HOME"]).parent
