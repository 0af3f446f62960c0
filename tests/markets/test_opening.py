"""A new installation: its first day of delivery, its checklist and its front page."""

from django.test import Client
from lxml import html

from markets.activation.models import Heartbeat, Run
from markets.capacity.models import Clearing
from tests.capacity_tables import DAY, GATE, bid, bids, place, want
from tests.markets.activation.market import Market
from tests.markets.staff_desk import do, read, refusal, told


def test_no_day_before_the_first_takes_bids_or_runs_what_was_bid_for_it(world):
    want(world, 10)
    place(world, bid("a", 10, 4))
    do(world, "first-day", day="2026-11-05")
    words = "The first day of delivery in this portal is 2026-11-05"
    assert [fault["message"] for fault in world.refused("fjellkraft", "capacity-bids", bids(bid("b", 10, 4)))] == [
        words
    ]
    place(world, bid("a", 0, 4), bid("c", 10, 4, day="2026-11-05"))
    market = Market(world)
    assert not Clearing.objects.exists() and "not yet published" not in told(world, "staff")
    do(world, "first-day", day=DAY)
    market.bid("e", 10, 50)
    market.need(10)
    do(world, "first-day", day="2026-11-05")
    row = f"f,mFRR,NOKG90901,up,{DAY}T10:00,{DAY}T11:00,10,50"
    refused = world.refused(
        "fjellkraft", "energy-bids", f"id,product,station_group,direction,start,end,mw,price\n{row}"
    )
    assert [fault["message"] for fault in refused] == [words]
    market.move("10:30")
    assert not Heartbeat.objects.exists() and not Run.objects.exists()


def test_the_first_day_stands_once_an_order_has_left(world):
    market = Market(world)
    market.bid("e", 10, 50)
    market.need(10)
    market.move("09:53")
    assert "The market has begun" in refusal(world, "first-day", day="2026-11-05")


def test_the_checklist_has_every_step_and_ticks_off_the_fees(world):
    def steps():
        return {str(step.label): done for step, done in world.browser("staff").get("/moving-in/").context["steps"]}

    assert {"Mail", "Parties", "Demand", "Borders", "Day-ahead prices", "Invoice details"} <= set(steps())
    assert not steps()["Fees"]
    do(world, "option", "imbalance.fee.week", value="0", valid_from=DAY)
    assert steps()["Fees"]


def test_an_auction_without_demand_is_not_called_optimal(world):
    place(world, bid("a", 10, 4))
    want(world, 10)
    world.move(GATE)
    rows = world.browser("staff").get("/capacity/auctions/").context["table"].data
    assert {row.auction.product: row.outcome for row in rows} == {"aFRR": "no demand", "mFRR": "optimal"}
    assert "Proven best" not in read(world, "staff", "capacity-auction", "aFRR", DAY)


def test_the_front_page_names_the_tso_and_shows_todays_prices(world):
    def prices():
        rows = html.fromstring(Client().get("/").text).xpath('//section[h2="Today\'s prices"]//tbody/tr')
        return [[cell.text_content() for cell in row] for row in rows]

    do(world, "organisation-change", name="Example Grid", phone="+47 22 00 00 00", email="desk@example.org")
    assert all(words in Client().get("/").text for words in ("Example Grid", "+47 22 00 00 00", "desk@example.org"))
    assert prices() == [["No price is published for today yet."]]
    place(world, bid("a", 10, 4), bid("b", 10, 7, hours=(11, 12)))
    want(world, 10, hours=(10, 12))
    market = Market(world)
    market.bid("e", 10, 50)
    market.need(10)
    market.move("10:15")
    assert ["NO2", "–", "–", "5.50", "–", "50.00", "40.00"] in prices()
