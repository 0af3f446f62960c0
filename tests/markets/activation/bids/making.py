"""Bids and a market for the tests of the bid checks."""

from datetime import UTC, date, datetime
from decimal import Decimal

from markets.activation.bids.rules.market import MarketState
from markets.activation.bids.rules.offers import EnergyOffer
from portal.rules.editions import edition_on
from portal.rules.markettime import QUARTER, quarters
from portal.rules.products import Direction, Product

EDITIONS = {"2024": date(2024, 1, 1), "2025": date(2025, 1, 1), "2026": date(2026, 6, 30)}
TEN = datetime(2026, 11, 4, 9, tzinfo=UTC)
EVE = datetime(2026, 11, 3, 14, tzinfo=UTC)
ZONES = {"NOKG90901": "NO2", "SOUTH": "NO2", "EAST": "NO1"}


def market(at=EVE, days=(date(2026, 11, 4),), price="40", prequalified=100):
    return MarketState(
        at=at,
        edition=lambda day: edition_on(day, EDITIONS, {}),
        day_ahead={(zone, q): Decimal(price) for zone in ("NO1", "NO2") for day in days for q in quarters(day)},
        zone_of=lambda group, day: ZONES.get(group),
        prequalified=lambda group, product, direction, day: Decimal(prequalified),
    )


def bid(ref="a", q=0, **changes):
    usual = {"product": Product.MFRR, "station_group": "NOKG90901", "direction": Direction.UP, "mw": 20, "price": 50}
    values = usual | {"start": TEN + q * QUARTER} | changes
    numbers = {name: Decimal(values[name]) for name in ("mw", "min_mw", "price") if values.get(name) is not None}
    return EnergyOffer(ref=ref, **values | numbers)
