"""One resource is ordered once, also across midnight (Art. 62(10), 62(11)(b))."""

from datetime import date
from decimal import Decimal as D

import pytest

from markets.activation import cover_bids
from markets.activation.models import Order
from markets.activation.orders import manual
from portal.rules.refusals import Refused
from tests.markets.activation.market import at

LAST, MIDNIGHT, LATER = "23:45", "2026-11-05T00:00", "2026-11-05T01:00"


@pytest.fixture
def night(market):
    market.prices({"NO2": 40}, date(2026, 11, 5))
    return market


def direct(market, clock, mw=40):
    market.move(clock)
    manual.activate_direct(needs={"NO2": D(mw)}, purpose="balancing", **market.staff)


@pytest.mark.parametrize(
    ("before", "after", "free"),
    [
        ({"ref": "e"}, {"ref": "e"}, False),
        ({"ref": "e", "link": "L"}, {"ref": "e"}, False),
        ({"ref": "e", "link": "L"}, {"ref": "f", "link": "L"}, False),
        ({"ref": "e", "exclusive": "x"}, {"ref": "f", "exclusive": "x"}, False),
        ({"ref": "e"}, {"ref": "e", "exclusive": "x"}, False),
        ({"ref": "e"}, {"ref": "f"}, True),
    ],
)
def test_a_direct_activation_holds_its_resource_after_midnight(night, before, after, free):
    night.bid(mw=40, price=70, start=LAST, **before)
    night.bid(mw=40, price=70, start=MIDNIGHT, **after)
    night.need(40, MIDNIGHT)
    direct(night, "23:40")
    night.move(MIDNIGHT)
    assert night.ordered(MIDNIGHT) == ({"f": 40} if free else {})


def test_filled_gaps_are_one_resource_across_midnight(night):
    for hour, day in (("23:00", 4), (MIDNIGHT, 5)):
        night.oblige(40, 8, hour)
        cover_bids.fill(day=date(2026, 11, day), margin=D(20), by=night.world.actor("fjellkraft"), at=night.world.now)
    night.need(40, MIDNIGHT)
    direct(night, "23:40")
    night.move(MIDNIGHT)
    assert Order.objects.count() == 1


def test_duration_and_rest_run_on_across_midnight(night):
    night.bid("e", 40, 70, "23:30", MIDNIGHT, max_duration=45, rest=30)
    night.bid("e", 40, 70, MIDNIGHT, LATER, max_duration=45, rest=30)
    night.need(40, "23:30", LATER)
    night.move(LATER)
    ordered = list(Order.objects.order_by("quarter").values_list("quarter", flat=True))
    assert ordered == [at("23:30"), at(LAST), at(MIDNIGHT), at("2026-11-05T00:45")]


def test_a_resource_that_is_ordered_for_the_next_quarter_cannot_run_into_it(market):
    market.bid("e", 40, 70, "10:00", "10:30")
    market.move("09:58")
    scheduled = {"how": manual.How.SCHEDULED, "mw": D(40), "purpose": "system", "reason": "Overload"}
    manual.activate_bid(bid=market.row("e", "10:15"), **scheduled, **market.staff)
    with pytest.raises(Refused, match="No bid"):
        direct(market, "09:59")


@pytest.mark.parametrize(("scheduled", "ordered"), [(12, 12 + 8), (13, 13)])
def test_a_direct_order_on_top_of_a_scheduled_one_keeps_the_minimum_by_itself(market, scheduled, ordered):
    market.bid("e", 20, 50, min_mw=8)
    market.bid("dear", 20, 90, user="elvekraft")
    market.need(scheduled)
    market.move("10:03")
    manual.activate_direct(needs={"NO2": D(8)}, purpose="balancing", **market.staff)
    assert market.ordered()["e"] == ordered
