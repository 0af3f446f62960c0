import pytest

from portal.scheduling import schedule
from tests.markets.activation.conftest import market

__all__ = ["market"]


@pytest.fixture(autouse=True)
def _unwatched_feeds(monkeypatch):
    """These markets have only the inputs that a test needs, and the others' alarms would fill the list."""
    monkeypatch.delitem(schedule.DUTIES, "feeds")
