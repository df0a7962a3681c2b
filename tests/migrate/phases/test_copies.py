"""The live table stays as it is until the switch, and its copy is never stale."""

import json
import subprocess

import pytest

from si_transform.errors import Error
from si_transform.migrate.phases import change_log
from tests.migrate import harness
from tests.migrate.harness import At, expected, fingerprint, half_way, migrate, take_back

UNSEEN = "UPDATE legacy.parcels SET geom = sample.plot(id + 7) WHERE id < 9;"
ALTERATIONS = {
    "truncate": "TRUNCATE legacy.parcels; INSERT INTO legacy.parcels VALUES (1, sample.plot(9))",
    "trigger off and on": f"""ALTER TABLE legacy.parcels DISABLE TRIGGER USER; {UNSEEN}
        ALTER TABLE legacy.parcels ENABLE ALWAYS TRIGGER si_transform_1_log""",
    "trigger dropped": f"DROP TRIGGER si_transform_1_log ON legacy.parcels; {UNSEEN}",
    "rewrite": "ALTER TABLE legacy.parcels ALTER name TYPE text USING upper(name)",
    "cluster": "CLUSTER legacy.parcels USING parcels_geom_idx",
    "new column": "ALTER TABLE legacy.parcels ADD size int DEFAULT 7",
    "column made again": "ALTER TABLE legacy.parcels DROP name, ADD name text",
    "renamed column": "ALTER TABLE legacy.parcels RENAME name TO title",
    "new check": "ALTER TABLE legacy.parcels ADD CHECK (id > 0)",
    "new index": "DROP INDEX legacy.parcels_geom_idx; CREATE UNIQUE INDEX ON legacy.parcels (name)",
}


@pytest.mark.parametrize(
    ("alteration", "step", "large"),
    [(name, ("building", "switching")[at % 2], True) for at, name in enumerate(ALTERATIONS)]
    + [("truncate", "switching", False), ("renamed column", "building", False)],
)
def test_ddl_during_a_job_never_leaves_a_stale_copy(legacy, monkeypatch, alteration, step, large):
    if large:
        monkeypatch.setattr(change_log, "_REFILL_BYTES", -1)
    wanted = []

    def alter():
        legacy.execute(ALTERATIONS[alteration])
        schema = [text.replace("3912", "3794") for text in harness.definitions(legacy)]
        wanted.extend([harness.contents(legacy, harness.in_d96), sorted(schema)])

    migrate(legacy, progress=At(step, alter), accept=("rehearsal",))
    assert harness.contents(legacy) == wanted[0]
    assert [text.replace("3912", "3794") for text in harness.definitions(legacy)] == [
        text for text in wanted[1] if "si_transform" not in text
    ]


def test_a_change_that_the_log_lacks_is_found_before_the_switch(legacy):
    def lose():
        copy = legacy.one("SELECT oid::regclass::text FROM pg_class WHERE relname ~ '[0-9]_log$'")
        legacy.execute(f"{UNSEEN} DELETE FROM {copy}")

    with pytest.raises(Error, match=r"copy of legacy\.parcels has missed a change"):
        migrate(legacy, progress=At("building", lose))


def test_a_unique_value_that_moves_between_batches(legacy):
    legacy.execute("ALTER TABLE legacy.parcels ADD UNIQUE (name) DEFERRABLE INITIALLY DEFERRED")
    swap = "UPDATE legacy.parcels SET name = (SELECT name FROM legacy.parcels p WHERE p.id = 201 - parcels.id) WHERE id IN (1, 200)"  # noqa: E501
    half_way(legacy)
    legacy.execute(swap)
    migrate(legacy, progress=At("switching", lambda: legacy.execute(f"{swap}; {swap}")))
    assert legacy.one("SELECT name FROM legacy.parcels WHERE id = 1") == "p200"


def test_the_application_sees_its_table_as_before_and_no_row_is_updated(legacy, tmp_path):
    legacy.execute("ALTER TABLE legacy.parcels ALTER id SET DEFAULT 0")
    shape = legacy.one("SELECT ST_AsGeoJSON(sample.plot(0))")
    feature = {"type": "Feature", "properties": {}, "geometry": json.loads(shape)}
    (tmp_path / "new.geojson").write_text(json.dumps(feature))
    rows = "SELECT ctid, xmin::text, * FROM legacy.parcels WHERE id > 0"
    before, wanted = legacy.conn.execute(rows, prepare=True).fetchall(), []

    def use():
        assert legacy.conn.execute(rows, prepare=True).fetchall() == before
        append = ["ogr2ogr", "-append", "-a_srs", "EPSG:3912", "-nln", "legacy.parcels"]
        subprocess.run([*append, f"PG:{legacy.dsn}", tmp_path / "new.geojson"], check=True)
        wanted.append(expected(legacy))

    migrate(legacy, progress=At("switching", use))
    assert legacy.one("SELECT count(geom) FROM legacy.parcels") == 201
    assert fingerprint(legacy) == wanted[0]


def test_open_connections_go_on_with_rows_taken_by_position(legacy):
    legacy.execute(
        """CREATE TABLE legacy.history (LIKE legacy.parcels, at date);
           CREATE FUNCTION legacy.keep() RETURNS trigger LANGUAGE plpgsql AS $$
           DECLARE
               whole legacy.parcels%ROWTYPE;
               typed legacy.parcels;
           BEGIN
               SELECT * INTO whole FROM legacy.parcels WHERE id = NEW.id;
               typed := whole;
               EXECUTE format('INSERT INTO %s SELECT ($1).*, now()', 'legacy.history') USING typed;
               RETURN NULL;
           END $$;
           CREATE TRIGGER keep AFTER UPDATE ON legacy.parcels
               FOR EACH ROW EXECUTE FUNCTION legacy.keep()"""
    )

    def update():
        legacy.conn.execute("UPDATE legacy.parcels SET name = 'new' WHERE id = 1", prepare=True)

    update()
    migrate(legacy, progress=At("switching", update))
    update()
    take_back(legacy, progress=At("switching", update))
    update()
    found = legacy.all("SELECT name, ST_SRID(geom) FROM legacy.history")
    assert found == [("new", 3912)] * 5


def test_a_row_that_fills_its_page(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.parcels (id int, geom geometry(Polygon, 3912), note text);
           ALTER TABLE legacy.parcels ALTER geom SET STORAGE PLAIN;
           INSERT INTO legacy.parcels VALUES (1, ST_Buffer(sample.spot(1), 50, 120))""",
    )
    before, want = fingerprint(db), expected(db)
    migrate(db, progress=At("switching", lambda: db.execute("UPDATE legacy.parcels SET note = 1")))
    assert fingerprint(db) == want
    take_back(db)
    assert fingerprint(db) == before


def test_the_old_table_stops_acting_and_sequences_go_on(db):
    harness.set_up(
        db,
        """CREATE TABLE sample.owners (id int PRIMARY KEY);
           INSERT INTO sample.owners VALUES (1);
           CREATE TABLE legacy.t (id int GENERATED ALWAYS AS IDENTITY (INCREMENT 5) PRIMARY KEY,
               number serial, owner int DEFAULT 1 REFERENCES sample.owners ON DELETE CASCADE,
               geom geometry(Point, 3912) DEFAULT NULL);
           CREATE TABLE sample.shares (id int DEFAULT nextval('legacy.t_id_seq'));
           CREATE MATERIALIZED VIEW sample.counted AS SELECT count(*) FROM legacy.t;
           INSERT INTO legacy.t DEFAULT VALUES""",
    )
    insert = "INSERT INTO legacy.t DEFAULT VALUES RETURNING id, number"
    migrate(db, progress=At("switching", lambda: db.execute(insert)))
    assert db.all(insert) == [(11, 3)]
    assert db.one("INSERT INTO sample.shares DEFAULT VALUES RETURNING id") == 16
    db.execute("DELETE FROM sample.owners; REFRESH MATERIALIZED VIEW sample.counted")
    assert db.one("TABLE sample.counted") == 0
    db.execute("DROP TABLE legacy.t, sample.owners CASCADE")
    assert db.one("SELECT count(*) FROM si_transform_job_1.si_transform_1_kept") == 2


def test_a_view_without_geometry_is_replaced_and_its_dependents_stay(legacy):
    legacy.execute(
        """CREATE VIEW legacy.names AS SELECT name FROM legacy.parcels;
           CREATE MATERIALIZED VIEW legacy.stored AS TABLE legacy.names;
           DELETE FROM legacy.parcels WHERE id > 9"""
    )
    migrate(legacy)
    legacy.execute("DELETE FROM legacy.parcels WHERE id > 5")
    counts = [legacy.one(f"SELECT count(*) FROM legacy.{name}") for name in ("names", "stored")]
    assert counts == [5, 200]


def test_a_dependent_that_the_switch_has_missed_rolls_it_back(legacy, monkeypatch):
    from si_transform.migrate.planning import dependents

    legacy.execute("CREATE VIEW legacy.names AS SELECT id FROM legacy.parcels")
    find = dependents.find
    monkeypatch.setattr(dependents, "find", lambda *a: [d for d in find(*a) if d.kind != "view"])
    with pytest.raises(Error, match=r"(?s)still refer to an old table.*view legacy\.names"):
        migrate(legacy)


def test_a_foreign_key_that_rows_broke_before_stays_not_valid(legacy):
    legacy.execute(
        """CREATE TABLE sample.deeds (parcel int REFERENCES legacy.parcels);
           SET session_replication_role = replica; INSERT INTO sample.deeds VALUES (0);
           RESET session_replication_role"""
    )
    assert "stays NOT VALID" in legacy.run("migrate", "run", *harness.LEGACY).stderr
    assert legacy.fails("INSERT INTO sample.deeds VALUES (0)").sqlstate == "23503"
