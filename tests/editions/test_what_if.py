from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from markets.activation.energy.rules.deductions import NON_DELIVERY_FACTOR
from portal.calendar.clock import terms_for
from portal.models import Installation
from sandbox.whatif import trial
from tests.settlement.imbalance.conftest import Brps

URL = "/sandbox/what-if/"


@pytest.fixture
def week(world):
    """Fjellkraft owes 20 MW at 8 EUR, is ordered to 20 MW and reaches 12. Elvekraft's quarters net out in the hour."""
    market = Brps(world)
    market.oblige(20, 8)
    market.bid("a", 20, 60, "10:00", "11:00")
    market.need(20)
    market.delivery(12)
    market.produce_nothing()
    market.meter("elvekraft,NO2,production,10:00,10:15,1", "elvekraft,NO2,consumption,10:45,11:00,1")
    world.move("2026-11-05T02:00")
    return market


def gains(page):
    return {name.split()[0]: amounts.gain for name, amounts in page.context["by_party"]}


@pytest.mark.slow
def test_another_figure_shows_who_gains_and_loses_and_stores_nothing(week):
    staff, before = week.world.browser("staff"), week.world.report("fjellkraft")

    def ask(figure, value):
        return staff.get(URL, {"week": "2026-W45", "figure": figure, "value": value})

    staff.get(URL)
    with CaptureQueriesContext(connection) as queries:
        page = ask(NON_DELIVERY_FACTOR.key, "10")
    assert [query["sql"] for query in queries if not query["sql"].startswith(("SELECT", "DECLARE"))] == []
    assert gains(page) == {"Fjellkraft": 2 * 8 * (25 - 10)}
    assert page.context["by_party"][0][1].as_written == sum(Decimal(line["amount"]) for line in before)
    assert (page.context["tso"], page.context["unmoved"]) == (-240, 1)
    assert terms_for(week.day)[NON_DELIVERY_FACTOR] == 25

    assert gains(ask("imbalance.period", "60"))["Elvekraft"] == -(60 - 40)
    assert "15 or 60 minutes" in ask("imbalance.period", "7").text
    assert "Nobody gains or loses" in ask("afrr.shortfall_factor", "1,5").text
    assert [ask(*wrong).status_code for wrong in (("mfrr.energy.gate", "5"), ("afrr.shortfall_factor", "-1"))] == [
        400
    ] * 2
    assert {ask(figure.key, "60").status_code for figure in trial.changeable()} == {200}


def test_a_real_installation_has_no_such_page(world):
    staff = world.browser("staff")
    assert "No day is settled yet" in staff.get(URL).text
    Installation.objects.update(sandbox=False, market_time=None)
    assert staff.get(URL).status_code in (302, 404)
