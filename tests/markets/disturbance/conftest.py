import pytest

from tests.markets.disturbance.month import Month


@pytest.fixture
def month(world):
    return Month(world)
