"""Where converted projects go, and how the originals come back."""

import pytest

from si_transform.errors import Error
from si_transform.migrate.qgis import archive
from si_transform.migrate.qgis.files import convert_files
from si_transform.migrate.qgis.project import open_database
from si_transform.migrate.qgis.stored import Store
from tests.migrate import harness
from tests.migrate.qgis.support import table, xml

PROJECT = xml(table("parcels"))
STORE = """
CREATE SCHEMA "maps 100%";
CREATE TABLE "maps 100%".qgis_projects (name text PRIMARY KEY, metadata jsonb, content bytea,
    "comment %s" text DEFAULT 'none', id serial UNIQUE);
CREATE SCHEMA second;
CREATE TABLE second.wells AS SELECT sample.spot(1)::geometry(Point, 3912) AS geom;
"""


@pytest.fixture(scope="module")
def migrated(module_database):
    db = harness.set_up(module_database(), harness.PARCELS)
    harness.migrate(db, rewrite=True)
    return db


def test_files_get_copies_and_one_failure_does_not_stop_the_rest(migrated, tmp_path):
    contents = {"bad.qgz": b"PK", "town.qgs": PROJECT, "town.qgz": PROJECT, "none.qgs": xml()}
    for name, data in contents.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "town.qgs").chmod(0o640)
    done = migrated.run("migrate", "qgis", *contents, "gone.qgs", "--force", cwd=tmp_path, status=1)
    assert done.stdout.splitlines() == [
        "town.qgs: wrote town_TM.qgz",
        "  The project's maps are now in EPSG:3794.",
        "  Converted layers:",
        "    parcels: SRID 3912 to 3794",
        "none.qgs: no layer was converted.",
    ]
    assert "error: bad.qgz: the archive is damaged" in done.stderr
    assert "error: town.qgz: town_TM.qgz has just been written" in done.stderr
    assert "error: gone.qgs: No such file" in done.stderr
    after = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert b"srid=3794" in archive.unpack(after.pop("town_TM.qgz")).members["town.qgs"]
    assert after == contents
    assert (tmp_path / "town_TM.qgz").stat().st_mode & 0o777 == 0o640
    [again] = convert_files(open_database(migrated.conn, []), [tmp_path / "town.qgs"])
    assert again.error.endswith("town_TM.qgz exists")


def test_embedded_layers_need_their_project_converted(migrated, tmp_path):
    def embedding(*paths):
        return [f'<maplayer embedded="1" project="{path}" id="parcels_1"/>' for path in paths]

    base, host = tmp_path / "base.qgs", tmp_path / "host.qgs"
    base.write_bytes(xml(table("parcels"), *embedding("host.qgs")))
    host.write_bytes(xml(*embedding("./base.qgs", "Z:/maps/far.qgs")))
    database = open_database(migrated.conn, [])
    [alone] = convert_files(database, [host])
    assert (alone.output, len(alone.not_converted)) == (None, 2)
    assert "Convert both together" in alone.not_converted[0].message
    both = convert_files(database, [host, base])
    assert [finding.name[-15:] for finding in both[0].not_converted] == ["Z:/maps/far.qgs"]
    assert b'"./base_TM.qgz"' in archive.read(tmp_path / "host_TM.qgz").members["host.qgs"]


def test_a_role_that_cannot_keep_the_original_changes_nothing(migrated, new_role):
    role = new_role()
    migrated.execute("CREATE TABLE qgis_projects (name text, metadata jsonb, content bytea)")
    migrated.execute("INSERT INTO qgis_projects VALUES ('town', NULL, %s)", [PROJECT])
    with migrated.connect(role) as conn:
        with pytest.raises(Error, match="may not read"):
            Store(conn, "public")
        migrated.execute(f"GRANT SELECT, UPDATE ON qgis_projects TO {role}")
        [report] = Store(conn, "public").convert(open_database(conn, []))
    assert report.error == "permission denied for table qgis_projects"
    assert migrated.all("SELECT name, content FROM qgis_projects") == [("town", PROJECT)]


def test_stored_projects_keep_their_originals_and_get_them_back(legacy):
    def rows():
        return dict(legacy.all('SELECT name, content FROM "maps 100%".qgis_projects'))

    def convert(force=False):
        return Store(legacy.conn, "maps 100%", force).convert(open_database(legacy.conn, []))

    legacy.execute(STORE)
    town = archive.unpack(xml(table("parcels"), table("wells", schema="second"))).to_bytes()
    originals = {"town": town, "broken": b"PK", "other": archive.unpack(xml()).to_bytes()}
    for row in originals.items():
        legacy.execute(
            """INSERT INTO "maps 100%%".qgis_projects VALUES (%s, '{}', %s, 'own')""", row
        )
    harness.migrate(legacy, rewrite=True)
    assert [(bool(r.error), r.original) for r in convert()] == [
        (True, None),
        (False, None),
        (False, "town (before migration 1)"),
    ]
    first = rows()
    assert first == originals | {"town": first["town"], "town (before migration 1)": town}
    assert b"srid=3794" in archive.unpack(first["town"]).members["project.qgs"]
    stamps = """SELECT "comment %s", metadata ? 'last_modified_time' FROM "maps 100%".qgis_projects
                WHERE name ^@ 'town' ORDER BY name"""
    assert legacy.all(stamps) == [("own", True), ("own", False)]
    assert [r.output for r in convert()] == [None] * 3
    assert Store(legacy.conn, "maps 100%").restore() == []

    # A user who had the old project open saves it again.
    legacy.execute(
        """UPDATE "maps 100%%".qgis_projects SET content = %s WHERE name = 'town'""", [town]
    )
    assert "exists" in convert()[-1].error
    assert convert(force=True)[-1].output
    first = rows()

    harness.migrate(legacy, rewrite=True, schemas=("second",))
    assert convert()[-1].original == "town (before migration 2)"
    second = rows()
    harness.take_back(legacy, schemas=("second",))
    harness.take_back(legacy)
    done = legacy.run("migrate", "qgis", "--schema", "maps 100%", "--restore")
    assert "restored" in done.stdout
    assert rows() == originals | {
        "town (after migration 1)": first["town"],
        "town (after migration 2)": second["town"],
    }
    with pytest.raises(Error, match="has no table qgis_projects") as caught:
        Store(legacy.conn, "legacy")
    assert "maps 100%" in caught.value.hint
