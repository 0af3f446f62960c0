import pytest
from django_scopes import scopes_disabled

from tests.markets.transfers.desk import Desk
from tests.world import World


@pytest.fixture
def desk(db):
    with scopes_disabled():
        yield Desk(World("2026-11-03T14:00"))


@pytest.fixture
def live_desk(live_world):
    return Desk(live_world)
