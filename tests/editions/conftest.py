from datetime import date

import pytest
from django_scopes import scopes_disabled

from portal.rules.markettime import DAY
from tests.settlement.imbalance.conftest import Brps
from tests.world import World


class Past(Brps):
    """An empty sandbox at `now`. A time of day without a date is on `day`."""

    def __init__(self, world, day):
        self.world, self.day = world, date.fromisoformat(day)

    def on(self, clock):
        return clock if clock is None or "T" in clock else f"{self.day}T{clock}"

    def _store(self, user, kind, start, end, values):
        super()._store(user, kind, self.on(start), self.on(end), values)

    def move(self, clock):
        self.world.move(self.on(clock))

    def day_ahead(self, price=40, days=1):
        rows = (f"{zone},{self.day} 00:00,{self.day + days * DAY} 00:00,{price}" for zone in ("NO1", "NO2"))
        self.store("staff", "day-ahead", "zone,start,end,price", *rows)

    def refused_bids(self, *rows):
        """The article that refuses each of Fjellkraft's upward bids, given as id,start,end,mw,price."""
        header = "product,station_group,direction,id,start,end,mw,price"
        faults = self.faults("fjellkraft", "energy-bids", header, *(f"mFRR,NOKG90901,up,{row}" for row in rows))
        return [article for _row, article in faults]

    def lines(self, user, week, kind):
        """(start in UTC, quantity, price, article) of the weekly report's lines."""
        return sorted(
            (line["start"][5:16], float(line["quantity"]), float(line["price"]), line["article"])
            for line in self.world.report(user, week)
            if line["kind"] == kind
        )


@pytest.fixture
def past(db):
    with scopes_disabled():
        yield lambda now, day: Past(World(now), day)


@pytest.fixture
def old(past):
    """The morning of Thursday 2024-05-02, with day-ahead prices of 40."""
    market = past("2024-05-02T06:00", "2024-05-02")
    market.day_ahead()
    return market
