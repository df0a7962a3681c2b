"""A server gets this release's files in place of those of 0.2.0, and later loses the library."""

import shutil

from tests.support import Database

USES = """
CREATE TABLE public.marks (
    geom geometry, d96 geometry GENERATED ALWAYS AS (si_gk2tm(geom, 'demo')) STORED);
CREATE INDEX by_bits ON public.marks (md5(si_gk2tm(geom, 'demo')::bytea));
INSERT INTO public.marks SELECT ST_Buffer(ST_Point(4e5 + 900 * i, 9e4, 3912), 700)
FROM generate_series(1, 50) i
"""
SAME = "SELECT count(*) FROM marks WHERE d96::bytea = si_gk2tm(geom)::bytea"


def test_the_library_is_replaced_and_then_lost(new_cluster, releases, c_library, demo_path):
    old = releases("0.2.0")
    with new_cluster(old.build_library()) as server:
        db = Database(server, "postgres")
        db.execute("CREATE EXTENSION postgis; CREATE EXTENSION amcheck; CREATE SCHEMA first")
        db.execute("SET search_path = first, public; CREATE EXTENSION si_transform VERSION '0.2.0'")
        load = ("model", "load", demo_path, "--version", "demo", "--effective", "2000-01-01")
        old.run(*load, "--dsn", db.dsn)
        db.execute(USES)
        assert db.one("SELECT si_transform.engine()") == "c"
        db.conn.close()

        library = server.folder / "added" / "si_transform.so"
        library.unlink()
        shutil.copy(c_library, library)
        with db.connect() as conn:
            assert conn.execute(SAME).fetchone() == (50,)
            conn.execute("ALTER EXTENSION si_transform UPDATE; DROP SCHEMA first CASCADE")
            assert conn.execute(SAME).fetchone() == (50,)
            conn.execute("SELECT bt_index_check('by_bits', true)")
        status = db.json("status")
        assert (status["engine"], status["problems"]) == ("c", [])

        library.unlink()
        done = db.run("status", status=1)
        assert "none that works" in done.stdout
        assert "cannot load the engine's library" in done.stderr
        assert db.json("install", "--engine", "sql")["problems"] == []
        with db.connect() as conn:
            assert conn.execute(SAME).fetchone() == (50,)
