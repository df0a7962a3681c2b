"""One throw-away cluster for the run, and in it a fresh database for each test that wants one."""

import functools
import http.server
import itertools
import os
import signal
import threading
import zipfile
from datetime import date

import pytest
from hypothesis import HealthCheck, settings
from psycopg import sql

from si_transform.database import model_store
from si_transform.database.cluster import Cluster
from si_transform.database.connection import connect
from si_transform.install.installer import install
from si_transform.models import cache, height_grids, official, standin
from si_transform.models.reader import read_model

pytest.register_assert_rewrite("tests.support")
from tests import heights, stand_in, support  # noqa: E402
from tests.support import ENGINES, Database, lacking, lacking_data, write_tie_points  # noqa: E402
from tests.windows import support as windows  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A background job and nohup ignore these, and so would the commands that tests send them to.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)

# On Windows, the processes of pytest-xdist share one server, so each has its own range of numbers.
_numbers = itertools.count(1 + 100_000 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]))


def pytest_itemcollected(item):
    """Mark each test with what its fixtures need, so that `-m` can select by that."""
    for fixture, marker in (("cluster", "database"), ("browser", "browser")):
        if fixture in getattr(item, "fixturenames", ()):
            item.add_marker(marker)


def pytest_runtest_setup(item):
    for marker in item.iter_markers("posix") if os.name == "nt" else ():
        pytest.skip(marker.args[0])


def pytest_terminal_summary(terminalreporter):
    """One line stands for all the tests that were skipped for want of GURS's data."""
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(support.NEEDS_DATA in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(
            f"Skipped {count} that compare with GURS's published data. To run them, get the data "
            'as "The official data" in CONTRIBUTING.md describes.'
        )


@pytest.fixture(scope="session", autouse=True)
def _no_other_server(tmp_path_factory):
    """A test that forgets its --dsn, or its local download address, reaches nothing."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PG") and name != "PG_CONFIG"]:
            patch.delenv(name)
        patch.setenv("PGHOST", str(tmp_path_factory.mktemp("no-server")))
        patch.setenv("SI_TRANSFORM_MODEL_URL", "unset")
        patch.setenv("SI_TRANSFORM_HEIGHTS_URL", "unset")
        yield


@pytest.fixture(scope="session")
def c_library(tmp_path_factory):
    return support.build_c_library(tmp_path_factory.mktemp("native"))


@pytest.fixture(scope="session")
def cluster(request):
    if os.name == "nt":
        if windows.SERVER not in os.environ:
            lacking(f"needs a throw-away server in {windows.SERVER}")
        yield windows.LoopbackServer()
        return
    c_library = request.getfixturevalue("c_library")
    options = {"fsync": "off", "wal_level": "logical"}
    with (
        support.server_environment() as environment,
        Cluster(options, environment, library=c_library) as started,
    ):
        yield started


@pytest.fixture(scope="session")
def plpython(cluster):
    """For a test that needs that engine."""
    with connect(cluster.dsn()) as conn:
        if not conn.execute(
            "SELECT FROM pg_available_extensions WHERE name = 'plpython3u'"
        ).rowcount:
            lacking("needs plpython3u")


@pytest.fixture(scope="session")
def demo_model():
    """The stand-in: it covers y 360,000 to 640,000 and x 10,000 to 220,000."""
    return standin.standin_model()


@pytest.fixture(scope="session")
def wide_model():
    return stand_in.wide_model()


@pytest.fixture(scope="session")
def wide_path(wide_model, tmp_path_factory):
    return write_tie_points(wide_model, tmp_path_factory.mktemp("model") / "wide.csv")


@pytest.fixture(scope="session")
def best_path(request):
    """The official model if it is here, and else the wide stand-in. This is for a test that needs
    no published value, but proves more on the triangles that users have."""
    return cache.find_model() or request.getfixturevalue("wide_path")


@pytest.fixture(scope="session")
def best_model(best_path):
    return read_model([best_path], warn=lambda _: None)


@pytest.fixture(scope="session")
def official_path():
    return cache.find_model() or lacking_data("the official model")


@pytest.fixture(scope="session")
def official_model(official_path):
    model = read_model([official_path], warn=lambda _: None)
    release = official.BY_FINGERPRINT.get(model.fingerprint)
    if release is None or release.version != "4.0":
        lacking_data(f"the official model 4.0, and {official_path} is another")
    return model


@pytest.fixture(scope="session")
def standin_grid_folder(tmp_path_factory):
    return heights.write_grids(tmp_path_factory.mktemp("grids"), height_grids.standin_grids())


@pytest.fixture
def standin_heights(standin_grid_folder, monkeypatch):
    """The folder of the stand-in height grids, which this process and its commands then use."""
    monkeypatch.setenv(height_grids.VARIABLE, str(standin_grid_folder))
    return standin_grid_folder


@pytest.fixture
def official_heights(monkeypatch):
    """The same for GURS's height grids."""
    paths = [support.data_file(f"heights/{name}") for name in heights.FILE_NAMES.values()]
    monkeypatch.setenv(height_grids.VARIABLE, str(paths[0].parent))
    return paths[0].parent


@pytest.fixture(scope="session")
def create_database(cluster, request):
    """Copies a template, which is built on first use.

    `content` is empty, postgis or installed, or names the model that is in effect: demo (the
    stand-in), official (4.0) or best (`best_model`, as version 4.0 or `demo`).
    """

    def copy(template):
        name = f"test_{next(_numbers)}"
        with connect(cluster.dsn()) as conn:
            statement = sql.SQL("CREATE DATABASE {} TEMPLATE {}")
            conn.execute(statement.format(sql.Identifier(name), sql.Identifier(template)))
        return Database(cluster, name)

    @functools.cache
    def template(content, engine):
        if content == "empty":
            return "template0"
        has_model = content in ("demo", "official", "best")
        model = request.getfixturevalue(f"{content}_model") if has_model else None
        parent = {"postgis": ("empty", None), "installed": ("postgis", None)}
        db = copy(template(*parent.get(content, ("installed", engine))))
        with db.conn as conn:
            if content == "postgis":
                conn.execute("CREATE EXTENSION postgis")
            elif content == "installed":
                install(conn, engine=engine)
                assert db.one("SELECT si_transform.engine()") == engine
            elif model.fingerprint in official.BY_FINGERPRINT:
                model_store.load(conn, model, "test")
            else:
                model_store.load(conn, model, standin.SOURCE, standin.VERSION, date(2000, 1, 1))
        return db.name

    def create(content="demo", engine="c"):
        if os.name == "nt":
            engine = "sql"  # that server has no library of ours
        if engine == "plpython":
            request.getfixturevalue("plpython")
        return copy(template(content, None if content == "postgis" else engine))

    return create


def _databases(create_database, cluster):
    made = []

    def new(content="demo", engine="c"):
        made.append(create_database(content, engine))
        return made[-1]

    yield new
    with connect(cluster.dsn()) as conn:
        for db in made:
            db.conn.close()
            conn.execute(sql.SQL("DROP DATABASE {} WITH (FORCE)").format(sql.Identifier(db.name)))


new_database = pytest.fixture(_databases, name="new_database")
module_database = pytest.fixture(_databases, name="module_database", scope="module")


@pytest.fixture
def db(new_database):
    """A fresh database with the stand-in in effect as version `demo`."""
    return new_database()


@pytest.fixture(scope="module", params=ENGINES)
def engine(request):
    if request.param == "plpython":
        request.getfixturevalue("plpython")
    return request.param


@pytest.fixture
def new_role(cluster):
    """Makes a role that can log in, and returns its name: roles are shared by all databases."""

    def new(prefix="role"):
        name = f"{prefix}_{next(_numbers)}"
        with connect(cluster.dsn()) as conn:
            conn.execute(sql.SQL("CREATE ROLE {} LOGIN").format(sql.Identifier(name)))
        return name

    return new


@pytest.fixture
def site(tmp_path_factory):
    """A local web server: a function that publishes a VVT file there as GURS's archive, and the
    environment that points the command at it and at an empty cache."""
    folder = tmp_path_factory.mktemp("site")

    def publish(path):
        with zipfile.ZipFile(folder / "model.zip", "w") as archive:
            archive.write(path, "GK2TM_VVT4.csv")
        return folder / "model.zip"

    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        environment = {
            "SI_TRANSFORM_MODEL_URL": f"http://127.0.0.1:{server.server_port}/model.zip",
            "SI_TRANSFORM_HEIGHTS_URL": f"http://127.0.0.1:{server.server_port}/",
            "SI_TRANSFORM_MODEL": "",
            "SI_TRANSFORM_HEIGHTS": "",
            "XDG_CACHE_HOME": str(folder / "cache"),
            "no_proxy": "127.0.0.1",
        }
        yield publish, environment
        server.shutdown()
