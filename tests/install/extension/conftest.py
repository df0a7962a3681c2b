"""A cluster that offers the extension: today's version, and the earlier releases."""

import itertools
from datetime import date

import pytest

from si_transform.database import model_store
from si_transform.database.cluster import Cluster
from si_transform.install.extension import write_extension
from tests.support import Database

_numbers = itertools.count(1)


@pytest.fixture(scope="package")
def extension_files(releases, tmp_path_factory):
    folder = tmp_path_factory.mktemp("extension")
    releases("0.2.0").write_extension(folder)
    write_extension(folder)
    # Release 0.1.0 had no extension, so its script of `install` stands in for one.
    script = releases("0.1.0").run("install", "--sql", "--no-plpython").stdout
    body = script[script.index("SET LOCAL") : script.rindex("COMMIT;")]
    (folder / "si_transform--0.1.0.sql").write_text(body)
    return folder


@pytest.fixture(scope="package")
def new_cluster(c_library, extension_files):
    def new(library=c_library):
        return Cluster({"fsync": "off"}, library=library, extension=extension_files)

    return new


@pytest.fixture(scope="package")
def server(new_cluster):
    with new_cluster() as started:
        yield started


@pytest.fixture(scope="package")
def create(server, demo_model):
    """Copies a database: template0, `postgis`, or `extension` with the stand-in in effect."""
    main = Database(server, "postgres")
    made = [main]

    def copy(template, name=None):
        name = name or f"extension_{next(_numbers)}"
        main.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        made.append(Database(server, name))
        return made[-1]

    with copy("template0", "postgis").conn as conn:
        conn.execute("CREATE EXTENSION postgis")
    with copy("postgis", "extension").conn as conn:
        conn.execute("CREATE EXTENSION si_transform")
        model_store.load(conn, demo_model, "test", "demo", date(2000, 1, 1))
    main.execute("CREATE ROLE loader LOGIN; CREATE ROLE plain LOGIN")
    yield copy
    for db in made:
        db.conn.close()
