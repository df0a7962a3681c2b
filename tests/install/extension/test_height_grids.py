"""Height grids in a database that has the extension, whose own members no dump contains."""

from si_transform.database import model_store
from si_transform.models.height_grids import standin_grids
from tests.models.test_grid_store import USES


def test_they_survive_a_parallel_restore_and_go_with_the_extension(create, tmp_path):
    db, copy = create("extension"), create("template0")
    db.execute("SELECT si_transform.allow_loading('loader')")
    with db.connect("loader") as conn:
        for grid in standin_grids():
            model_store.load_grid(conn, grid, "test")
    db.execute(USES)
    db.tool("pg_dump", "--format", "custom", "--file", tmp_path / "dump")
    copy.tool("pg_restore", "--exit-on-error", "--jobs=2", tmp_path / "dump")
    assert copy.all("TABLE a.manholes") == db.all("TABLE a.manholes")
    assert model_store.grids(copy.conn) == model_store.grids(db.conn)

    copy.execute("DROP SCHEMA a CASCADE; DROP EXTENSION si_transform")
    assert copy.one("SELECT to_regnamespace('si_transform')") is None
