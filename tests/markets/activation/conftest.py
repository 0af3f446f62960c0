import pytest

from tests.markets.activation.market import Market


@pytest.fixture
def market(world):
    return Market(world)
