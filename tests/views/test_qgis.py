"""QGIS without a screen. It is large, so it is optional: apt-get install python3-qgis."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.views.support import create, parcels
from tests.views.test_vertices import vertices

PYTHON = Path("/usr/bin/python3")
HAS_QGIS = "import importlib.util as u, sys; sys.exit(u.find_spec('qgis') is None)"


def test_qgis_opens_filters_edits_and_renders_a_view(db, tmp_path):
    if not PYTHON.exists() or subprocess.run([PYTHON, "-c", HAS_QGIS]).returncode:
        pytest.skip("needs QGIS (Debian: python3-qgis)")
    parcels(db, 200)
    db.execute("UPDATE legacy.parcels SET geom = ST_MakeEnvelope(0, 0, 1, 1) WHERE id = 200")
    create(db, editable=True)
    before = {number: vertices(db, number) for number in (1, 2, 5)}

    # Neither the type nor the SRID is given: QGIS has to find them.
    source = f"""{db.dsn} key='id' table="d96"."parcels" (geom)"""
    done = subprocess.run(
        [PYTHON, Path(__file__).with_name("qgis_client.py"), source, tmp_path / "map.png"],
        env={"PATH": os.defpath, "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "crs": "EPSG:3794",
        "type": "Polygon",
        "count": 200,
        "window": list(range(7, 18)),
        "painted": [False, True, True, True, False, True, True],
    }

    assert db.all("SELECT id, name FROM legacy.parcels WHERE id IN (1, 4, 201) ORDER BY id") == [
        (1, "renamed"),
        (201, "unnamed"),
    ]
    assert vertices(db, 1) == before[1]
    assert [k for k, vertex in enumerate(vertices(db, 2)) if vertex != before[2][k]] == [2]
    assert vertices(db, 201)[:2] == before[5][1:3]
