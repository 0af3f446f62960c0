import pytest

pytest.register_assert_rewrite("tests.markets.fcr.market")
from tests.markets.fcr.market import Market  # noqa: E402


@pytest.fixture
def market(world):
    return Market(world)


@pytest.fixture
def live_market(live_world):
    return Market(live_world)
