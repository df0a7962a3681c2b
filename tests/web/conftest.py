import pytest

pytest.register_assert_rewrite("tests.web.servers")
from tests.web.servers import serving  # noqa: E402


@pytest.fixture(scope="session")
def server(wide_path, standin_grid_folder, tmp_path_factory):
    """With the wide stand-in model and the stand-in height grids."""
    env = {"SI_TRANSFORM_HEIGHTS": str(standin_grid_folder)}
    with serving(tmp_path_factory.mktemp("server"), "--model", wide_path, env=env) as started:
        yield started


@pytest.fixture(scope="session")
def official_server(official_path, official_model, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server"), "--model", official_path) as started:
        yield started
