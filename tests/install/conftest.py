import functools

import pytest

pytest.register_assert_rewrite("tests.install.support")
from tests.install.support import COMMITS, Release  # noqa: E402
from tests.support import write_tie_points  # noqa: E402


@pytest.fixture(scope="session")
def releases(tmp_path_factory):
    """Gives an earlier release by its version."""
    return functools.cache(lambda version: Release(version, tmp_path_factory.mktemp("release")))


@pytest.fixture(scope="module", params=COMMITS)
def release(releases, request):
    return releases(request.param)


@pytest.fixture(scope="session")
def demo_path(demo_model, tmp_path_factory):
    return write_tie_points(demo_model, tmp_path_factory.mktemp("model") / "demo.csv")
