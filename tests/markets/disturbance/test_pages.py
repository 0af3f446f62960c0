"""The forms beside the way that the browser's test takes."""

import json
from decimal import Decimal

from django.utils.translation import override

from markets.clearing.rules import verify
from markets.disturbance.models import Segment, Tender, TenderBid
from markets.disturbance.tenders import services
from markets.disturbance.tenders.rules.calendar import SegmentPlan
from markets.oversight import inquiries
from markets.oversight.models import Inquiry
from tests.markets.activation.market import at
from tests.markets.activation.test_bidding_pages import GRID, column, save
from tests.markets.disturbance.month import GATE, NAME
from tests.markets.staff_desk import do, post, read, refusal


def standing(ref):
    return TenderBid.objects.get(ref=ref, state="standing").pk


def test_a_bid_is_changed_and_withdrawn_on_its_page_by_its_owner_only(month):
    world = month.world
    month.invite()
    month.offer("a", 20, 1)
    form = {"id": "a", "segment": "mornings", "station_group": "NOKG90901", "direction": "up", "price": "1,25"}
    form |= {"activation_time": 5, "deactivation_time": 15, "user": "fjellkraft"}
    assert "Art. 48(5)(a)" in refusal(world, "tender-bid-change", standing("a"), mw=4, **form)
    do(world, "tender-bid-change", standing("a"), mw=30, **form)
    assert "30 MW, 1.25 EUR/MW/h" in read(world, "fjellkraft", "tender-bid", standing("a"))
    assert post(world, "elvekraft", "tender-bid-withdraw", standing("a")).status_code == 404
    do(world, "tender-bid-withdraw", standing("a"), user="fjellkraft")
    assert list(TenderBid.objects.order_by("pk").values_list("state", flat=True)) == ["replaced", "withdrawn"]


def test_staff_ask_for_a_prices_basis_and_demand_a_split(month):
    world = month.world
    month.invite()
    month.offer("large", 80, 1)
    assert "Demand a split" in read(world, "staff", "tender-bid", standing("large"))
    late = refusal(world, "demand-split", "tender", standing("large"), largest_mw=40, due="2026-11-22T12:00")
    assert "no later than the gate at 2026-11-21 12:00 (Art. 48(2))" in late
    do(world, "demand-split", "tender", standing("large"), largest_mw=40, due=GATE)
    do(world, "ask-basis", "tender", standing("large"), due=GATE)
    split, basis = Inquiry.objects.order_by("pk")
    assert (inquiries.is_met(split), basis.article) == (False, "50(6)")
    assert month.offer("large", 40, 1) == month.offer("half", 40, 1) == []
    assert inquiries.is_met(split)
    assert "Document the price" in read(world, "fjellkraft", "tender-bid", standing("large"))
    assert "Document the price" not in read(world, "fjellkraft", "tender-bid", standing("half"))


def test_staff_move_the_gate_replay_the_result_and_call_for_more(month):
    world = month.world
    month.invite()
    month.offer("a", 50, 2)
    do(world, "tender-move", NAME, closes_at=GATE, binding_until="2026-11-25T12:00")
    assert Tender.objects.get().binding_until == at("2026-11-25T12:00")
    month.close()
    month.publish()
    segment = Segment.objects.get().pk
    case, result = (json.loads(read(world, "staff", "tender-proof", segment, part)) for part in ("case", "result"))
    assert (len(case["bids"]), list(verify(case, result))) == (1, [])
    extra = {"segment": segment, "zone": "NO2", "direction": "up", "mw": 10, "start": "2026-12-03T00:00"}
    extra |= {"closes_at": "2026-11-22T12:00", "binding_until": "2026-11-22T13:00"}
    assert "Art. 51" in refusal(world, "tender-extra", NAME, end="2027-01-02T00:00", **extra)
    assert do(world, "tender-extra", NAME, end="2026-12-04T00:00", **extra).endswith(f"{NAME}-X1/")


def test_a_bid_from_the_grid_is_ordered_after_its_activation_time_and_classified_anew(month):
    world = month.world
    month.prices({"NO2": 40}, at("10:00").date())
    month.jump("2026-11-03T14:00")
    browser, grid = world.browser("fjellkraft"), f"{GRID}&product=mFRR-D"
    assert "Art. 78(8)" in save(browser, column(0, "d", 300, activation_time="16"), grid).text
    assert save(browser, column(0, "d", 300, activation_time="9"), grid).status_code == 302
    (order,) = month.call(20, "10:00")
    assert order.start == at("10:09")
    do(world, "mfrr-d-classify", order.pk, purpose="system", justification="It relieved a line")
    assert "It relieved a line" in read(world, "fjellkraft", "mfrr-d-log")


def test_a_lot_is_named_in_the_readers_language_and_a_table_may_use_that_name(month):
    month.jump("2026-11-01T09:00")
    services.invite(**month.invitation(segments=[SegmentPlan("weekends", (5, 6), 0, 24, {("NO2", "up"): 50})]))
    assert month.offer("a", 20, 2, segment="Helger") == []
    browser, route = month.world.browser("fjellkraft"), f"/mfrr-d/tenders/{NAME}/"
    assert "weekends, NO2 up" in browser.get(route).text
    with override("en"):  # a request leaves its language active
        norwegian = browser.get(route, headers={"Accept-Language": "no"}).text
    assert "helger, NO2 opp" in norwegian and "weekends" not in norwegian


def test_staff_see_who_is_pivotal_in_a_tender(month):
    month.invite(50)
    month.offer("a", 60, 3)
    month.offer("b", 40, 5, user="elvekraft")
    page = month.world.browser("staff").get("/monitoring/tenders/").context
    (row,) = page["rows"]
    assert (row["hour"].hhi, row["pivotal"]) == (5200, [month.world.party("fjellkraft")])
    assert [one["own"].rsi for one in page["positions"]] == [Decimal("0.8"), Decimal("1.2")]
