import pytest

from tests.etrs89.geometries import warm


@pytest.fixture(scope="module")
def either(module_database, engine):
    """A database with the stand-in model, on each engine in turn."""
    return warm(module_database("demo", engine))
