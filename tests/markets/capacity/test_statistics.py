"""Prices over a range, the provider's acceptance rate, and what a price would have won."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.test import Client

from markets.capacity.statistics.models import BidDay, PriceDay
from markets.prices.rules import history as rules
from tests.capacity_tables import DAY, GATE, bid, place, want
from tests.settlement.test_today import figures

PAGE = f"/market/price-history/?zone=NO2&from={DAY}&to={DAY}"


def test_a_percentile_is_a_price_that_was_set():
    found = rules.spread([100 * n for n in range(20, 0, -1)])
    assert (found.percentiles, found.mean) == ({10: 2, 25: 5, 50: 10, 75: 15, 90: 18}, Decimal("10.50"))


@pytest.fixture
def cleared(world):
    """The prices from 10:00 are 4, 6 and 9. Fjellkraft wins 30 of its 40 MW·h."""
    want(world, 10, hours=(10, 13))
    place(world, bid("a", 10, 4), bid("b", 10, 6, hours=(11, 12)), bid("c", 10, 9, hours=(12, 13)), bid("d", 10, 50))
    place(world, bid("z", 10, 70), user="elvekraft")
    world.move(GATE)
    return world


def test_prices_are_public_and_the_acceptance_rate_is_ones_own(cleared):
    public = {"Mean, EUR/MW/h": "6.33", "Median": "6.00", "Highest": "9.00"}
    assert figures(Client().get(PAGE)) == figures(cleared.browser("staff").get(PAGE)) == public
    own = {"You offered": "40 MW·h", "Your acceptance rate": "75 % 30 MW·h"}
    assert figures(cleared.browser("fjellkraft").get(PAGE)) == public | own
    assert figures(cleared.browser("elvekraft").get(PAGE))["Your acceptance rate"] == "0 % 0 MW·h"
    assert Client().get(f"{PAGE}&export=csv").getvalue().decode().splitlines()[1] == "10:00,1" + ",4.00" * 8


def test_what_a_price_would_have_won_follows_from_published_prices(cleared):
    cleared.move(f"{DAY}T00:00")
    page = Client().get(f"{PAGE}&price=4")
    found = figures(page)
    assert (found["Hours won"], found["Paid to you for each MW, EUR"]) == ("2 / 3 66.7 %", "15.00")
    assert found["At just this price, not counted"] == "1"
    assert "own effect" in page.text


def test_results_from_before_get_their_statistics(cleared):
    def stored():
        return [sorted(str(row[1:]) for row in model.objects.values_list()) for model in (PriceDay, BidDay)]

    wanted = stored()
    PriceDay.objects.all().delete()
    BidDay.objects.all().delete()
    import_module("markets.capacity.statistics.migrations.0002_earlier_results").add_up(apps, None)
    assert stored() == wanted
