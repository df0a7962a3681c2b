import pytest

from tests.migrate import harness


@pytest.fixture
def legacy(db):
    """A database with 200 parcels in legacy.parcels."""
    return harness.set_up(db, harness.PARCELS)


@pytest.fixture(params=[False, True], ids=["online", "rewrite"])
def rewrite(request):
    return request.param
