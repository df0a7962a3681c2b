"""si-transform demo, with the official model and without."""

import json
import subprocess
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

from si_transform.database.connection import connect
from tests.support import run


def test_the_demo_gives_the_published_coordinates_and_can_be_kept(official_model, official_path):
    result = json.loads(
        run("demo", "--keep", "--json", env={"SI_TRANSFORM_MODEL": official_path}).stdout
    )
    try:
        with connect(result["dsn"]) as conn:
            assert len(conn.execute("SELECT si_gk2tm(geom) FROM parcels").fetchall()) == 3
        ready = f"{result['shell']}; {result['connect'].split()[0]} --command 'TABLE parcels'"
        assert "(3 rows)" in subprocess.check_output(ready, shell=True, text=True)
    finally:
        subprocess.run(result["stop"], shell=True, check=True)
    assert not Path(conninfo_to_dict(result["dsn"])["host"]).exists()
    assert result["model"]["version"] == "4.0"
    assert (result["migration"]["view_srids"], result["migration"]["rows_stamped"]) == ([3794], 0)
    for parcel in result["parcels"]:
        assert list(map(round, parcel["d96"])) == parcel["published"]
        assert parcel["round_trip_error"] < 1e-8
        assert parcel["st_transform_error"] > 0.01


def test_without_the_model_it_says_what_the_stand_in_is_worth(tmp_path):
    shown = run("demo", env={"SI_TRANSFORM_MODEL": None, "XDG_CACHE_HOME": tmp_path}).stdout
    assert "model demo" in shown
    assert "about 1 m accurate" in shown
    assert "si-transform model load --download" in shown
