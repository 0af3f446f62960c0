from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest

from markets.rules.charges import Charge, Item, Kind
from markets.settling import SOURCES
from portal import changes
from portal.rules.markettime import day_of
from tests.world import instant


class Market:
    """A source of lines whose inputs a test sets directly."""

    def __init__(self, world):
        self.world = world
        self.items = defaultdict(dict)
        self.asked = []

    def __call__(self, day, terms):
        self.asked.append(day)
        return list(self.items[day].values())

    def put(self, name, start, quantity, price, *, user="fjellkraft", kind="capacity", product="aFRR", **more):
        charge = Charge(
            Kind(kind),
            Decimal(quantity),
            Decimal(price),
            Decimal(more.get("factor", 1)),
            "28(1)",
            note=more.get("note", ""),
        )
        item = Item(self.world.party(user).pk, instant(start), "NO2", product, "up", charge, name, "/groups/")
        self.set(day_of(item.start), name, item)

    def set(self, day, name, item):
        """An item, a missing input, or with None nothing."""
        day = date.fromisoformat(str(day))
        self.items[day].pop(name, None)
        if item:
            self.items[day][name] = item
        changes.touch([day], "Reported aFRR availability", at=self.world.now)


@pytest.fixture
def market(request):
    source = Market(request.getfixturevalue("live_world" if "live_world" in request.fixturenames else "world"))
    real = list(SOURCES)
    SOURCES[:] = [source, *(other for other in real if other.__module__.startswith("settlement.disputes"))]
    yield source
    SOURCES[:] = real
