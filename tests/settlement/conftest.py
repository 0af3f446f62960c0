from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest

from markets.rules.charges import Charge, Item, Kind
from markets.settling import SOURCES
from portal.history import changes
from portal.rules.markettime import day_of
from portal.scheduling import schedule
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
def market(request, nights_only):
    source = Market(request.getfixturevalue("live_world" if "live_world" in request.fixturenames else "world"))
    real = list(SOURCES)
    SOURCES[:] = [source]
    yield source
    SOURCES[:] = real


@pytest.fixture
def nights_only(monkeypatch):
    """Moves over weeks are quick when the markets' own duties rest."""
    for name in [name for name in schedule.DUTIES if not name.startswith(("settlement.", "background"))]:
        monkeypatch.delitem(schedule.DUTIES, name)


@pytest.fixture
def invoiced(world, market):
    """Week 45 is invoiced: Fjellkraft is owed 106.25 before VAT, and Elvekraft owes 40.10."""
    market.put("bid", "2026-11-02T10:00", "10", "12.5")
    market.put("short", "2026-11-02T10:00", "-0.75", "12.5", kind="shortfall", factor=2)
    market.put("gap", "2026-11-08T23:45", "-1", "40.10", user="elvekraft", kind="imbalance", product="")
    world.move("2026-11-23T09:00")
