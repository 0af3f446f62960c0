"""From the invitation to the obligations (Art. 46-51)."""

import csv
import io
from datetime import date
from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied
from django.test import Client

from markets.clearing.rules import verify
from markets.disturbance.models import Segment, Tender, TenderBid
from markets.disturbance.tenders import awards, dimensioning
from markets.disturbance.tenders import services as tenders_services
from markets.disturbance.tenders.proposal import fingerprint, propose
from markets.disturbance.tenders.rules.calendar import SegmentPlan, month_period
from markets.obligations.models import Obligation
from markets.outages import services
from portal.calendar import options
from portal.models import Mail
from qualification.models import StationGroup
from tests.markets.activation.market import at, period
from tests.markets.disturbance.month import DUE, GATE, NAME, refusals

UP = {("NO2", "up"): D(50)}


def depart(month, ref, ground, mw):
    bid = TenderBid.objects.get(ref=ref)
    return refusals(awards.depart, bid=bid, ground=ground, mw=D(mw), reason="Close to the cable", **month.staff)


def test_an_invitation_keeps_the_dates_of_article_47(month):
    def faults(**changes):
        return [article for article, _field in refusals(tenders_services.invite, **month.invitation(**changes))]

    assert faults() == ["47(2)(a)"]  # 2 November leaves less than a month
    month.jump("2026-11-01T09:00")
    assert faults(closes_at=at("2026-11-20T23:59")) == ["47(1)(c)"]
    assert faults(binding_until=at(GATE)) == faults(binding_until=at("2026-12-01T00:00")) == ["47(4)"]
    assert faults(month=date(2026, 12, 2), closes_at=at("2026-11-23T12:00")) == ["47(2)(b)"]
    overlapping = [SegmentPlan("nights", range(5), 22, 6, UP), SegmentPlan("early", [0], 5, 7, UP)]
    assert faults(segments=overlapping) == faults(segments=[]) == ["47(1)(b)"]
    with pytest.raises(PermissionDenied):
        faults(by=month.world.actor("fjellkraft"))
    assert not Tender.objects.exists()

    assert faults(closes_at=at("2026-11-21T00:00")) == []
    assert "takes bids until 2026-11-21" in month.told("elvekraft")[-1]
    assert faults() == ["47(2)(c)"]
    gap = {"month": date(2027, 2, 1), "closes_at": at("2027-01-25T12:00"), "binding_until": at("2027-01-26T12:00")}
    assert faults(**gap) == ["47(2)(c)"]


@pytest.mark.parametrize(("first", "count"), [(date(2026, 10, 1), 9 * 8 + 1), (date(2027, 3, 1), 8 * 8 - 1)])
def test_a_segment_follows_the_clock_when_it_changes(first, count):
    assert len(SegmentPlan("weekend nights", (5, 6), 22, 6, UP).hours(month_period(first))) == count


def test_a_bid_has_the_sizes_and_attributes_of_articles_48_and_49(month):
    month.invite()
    assert month.offer("small", 5, 1) == month.offer("one", 10, 1, rest=60, limit_group="furnace") == []
    for changes, article in [
        ({"mw": 4}, "48(5)(a)"),
        ({"mw": "10.5"}, "48(5)(a)"),
        ({"mw": 9}, "48(5)(a)(i)"),
        ({"price": "1.005"}, "48(4)(b)"),
        ({"min_mw": 21}, "48(4)(h)"),
        ({"activation_time": 16}, "46(1)(a)"),
        ({"deactivation_time": 16}, "85(5)"),
        ({"min_duration": 60, "max_duration": 30}, "48(4)(e)"),
        ({"rest": 30, "limit_group": "furnace"}, "49(2)"),
        ({"segment": "evenings"}, "48(1)(d)"),
        ({"direction": "down"}, "47(1)(a)"),
        ({"station_group": "NOKG90902"}, "48(1)(b)"),
        ({"mw": 986}, "48(7)"),
        ({"tender": "D-2026-11"}, "47(1)"),
    ]:
        assert month.offer(**{"ref": "bad", "mw": 20, "price": 1} | changes) == [article], changes
    assert TenderBid.objects.count() == 2


def test_capacity_is_offered_in_one_market_only(month):
    month.invite()
    month.oblige(300, 1, "2026-12-02T10:00")
    assert month.offer("a", 701, 1) == ["48(1)(e)"]
    assert month.offer("a", 700, 1) == []
    tender = Tender.objects.get()
    late = {"closes_at": at("2026-11-30T12:00"), "binding_until": at("2026-11-30T18:00"), "reason": "An outage"}
    tenders_services.reschedule(tender=tender, **late, **month.staff)
    assert refusals(tenders_services.reschedule, tender=tender, **late | {"closes_at": at(GATE)}, **month.staff)
    month.jump("2026-11-29T09:00")
    daily = "id,product,station_group,direction,start,end,mw,min_mw,price\nm,mFRR,NOKG90901,up,{},{},301,1,5"
    assert (
        month.world.send(
            "fjellkraft", "capacity-bids", daily.format("2026-12-01T09:00", "2026-12-01T10:00")
        ).status_code
        == 201
    )
    assert month.world.refused("fjellkraft", "capacity-bids", daily.format("2026-12-01T10:00", "2026-12-01T11:00"))


def test_a_bid_can_be_changed_until_the_gate_and_binds_from_it(month):
    month.invite()
    for ref, mw in (("a", 20), ("a", 30), ("b", 10), ("b", 0)):
        assert month.offer(ref, mw, 1) == []
    month.jump(GATE)
    assert month.offer("a", 0, 1) == month.offer("c", 10, 1) == ["47(3)"]
    versions = TenderBid.objects.order_by("pk").values_list("mw", "state")
    assert list(versions) == [(20, "replaced"), (30, "standing"), (10, "withdrawn")]


def test_the_merit_order_is_published_by_itself_at_the_marginal_price(month):
    month.invite()
    month.offer("cheap", 30, "1.00")
    month.offer("marginal", 30, "2.50", "elvekraft")
    month.offer("dear", 30, "4.00", "elvekraft")
    assert refusals(month.publish) == [("47(3)", "")]
    month.close()
    assert Client().get("/api/v1/public/mfrr-d/tenders/").json()["results"][0]["price"] is None
    month.jump("2026-11-24T11:59")
    month.move(DUE)

    paid = D("2.5")
    assert month.awards() == {"cheap": (30, paid, "50(1)"), "marginal": (20, paid, "50(1)"), "dear": (0, None, "50(1)")}
    assert Obligation.objects.count() == 2 * 46
    segment = Segment.objects.get()
    assert not verify(segment.case, segment.result)
    (lot,) = Client().get("/api/v1/public/mfrr-d/tenders/").json()["results"]
    assert (lot["hours"], lot["demand"], lot["procured"], lot["price"]) == (46, "50", "50", "2.5")
    letter = Mail.objects.filter(to="fjellkraft@sandbox.example").last().body
    assert "30 MW, 2.50 EUR/MW/h" in letter
    assert "marginal" not in letter

    listed = month.world.api("fjellkraft").get("/api/v1/bids/?day=2026-12-01").json()["results"]
    assert [(bid["id"], bid["product"], bid["accepted_mw"]) for bid in listed] == [("cheap", "mFRR-D", "30")] * 2
    browser = month.world.browser("fjellkraft")
    assert browser.get(TenderBid.objects.get(ref="dear").get_absolute_url()).status_code == 404
    export = browser.get(f"/mfrr-d/tenders/{NAME}/?export=csv").getvalue().decode()
    assert [row["id"] for row in csv.DictReader(io.StringIO(export))] == ["cheap"]
    month.settle("2026-12-01")
    assert month.lines("capacity", "2026-W49") == [(f"12-01T{h}:00", 30, paid, 1, 75, "50(3)") for h in ("09", "10")]


def test_a_bid_chosen_for_its_location_is_paid_as_bid_and_sets_no_price(month):
    tender = month.invite()
    for ref, mw, price in (("slow", 20, 1), ("cheap", 20, 2), ("next", 20, 3), ("fast", 10, 4), ("local", 10, 9)):
        month.offer(ref, mw, price, min_mw=5)
    assert depart(month, "local", "location", 10) == [("47(3)", "")]
    month.close()
    seen = fingerprint(propose(tender))
    assert depart(month, "local", "location", 4) == [("48(4)(h)", "mw")]
    assert depart(month, "local", "location", 10) == depart(month, "fast", "technical", 10) == []
    assert depart(month, "slow", "limits", 0) == []
    assert refusals(awards.publish, tender=tender, seen=seen, **month.staff)
    assert "Close to the cable" not in month.world.browser("fjellkraft").get("/audit/").text
    month.publish()
    assert month.awards() == {
        "slow": (0, None, "50(2)(a)"),
        "cheap": (20, 4, "50(1)"),
        "next": (10, 4, "50(1)"),
        "fast": (10, 4, "50(2)(b)"),
        "local": (10, 9, "50(2)(c)"),
    }
    assert set(Obligation.objects.filter(bid="local").values_list("price", "marginal_price", "article")) == {
        (9, 4, "50(3)(a)")
    }
    assert "Close to the cable" in month.world.browser("fjellkraft").get(tender.get_absolute_url()).text
    assert depart(month, "slow", "none", 0) == refusals(month.publish) == [("47(4)", "")]


def test_a_bottleneck_caps_a_bid_and_an_exclusion_removes_one(month):
    month.invite()
    month.offer("behind", 40, 1)
    month.offer("excluded", 40, 2, "elvekraft")
    limit = {"groups": [StationGroup.objects.get(code="NOKG90901")], "direction": "up", "reason": "A line is out"}
    services.expect_bottleneck(**limit, period=period("2026-12-08T11:00", "2026-12-08T13:00"), mw=D(15), **month.staff)
    services.expect_bottleneck(**limit, period=period("2026-12-05T00:00", "2026-12-07T00:00"), mw=D(0), **month.staff)
    exclusion = {"party": "9999909919937", "product": "mFRR-D", "market": "capacity", "reason": "Repeated failures"}
    assert month.world.api("staff").post("/api/v1/exclusions/", exclusion, "application/json").status_code == 201
    assert month.offer("again", 40, 2, "elvekraft") == ["58(2)"]
    month.close()
    month.publish()
    assert month.awards() == {"behind": (15, 1, "50(4)")}  # the weekend lies outside the segment


def test_an_extra_purchase_is_paid_as_bid_and_deducted_at_the_months_price(month):
    month.invite()
    month.offer("month", 50, 2)
    month.close()
    extra = {"segment": Segment.objects.get(), "zone": "NO2", "direction": "up", "mw": D(25), "reason": "A long outage"}
    extra |= {"period": period("2026-12-03T00:00", "2026-12-04T00:00")}
    extra |= {"closes_at": at("2026-11-21T14:00"), "binding_until": at("2026-11-21T15:00")}
    assert refusals(tenders_services.call_for_extra, **extra, **month.staff) == [("51", "")]
    month.publish()
    name = tenders_services.call_for_extra(**extra, **month.staff).name
    assert (
        month.offer("x1", 10, 7, "elvekraft", tender=name) == month.offer("x2", 20, 8, "elvekraft", tender=name) == []
    )
    month.move("2026-11-21T15:00")
    bought = Obligation.objects.filter(article="51", start=at("2026-12-03T10:00")).order_by("price")
    assert list(bought.values_list("mw", "price", "marginal_price")) == [(10, 7, 2), (15, 8, 2)]
    assert Obligation.objects.filter(article="51").count() == 4


def test_who_is_excluded_from_the_activation_market_cannot_bid_for_capacity(month):
    month.invite()
    exclusion = {"party": "9999909919937", "product": "mFRR-D", "market": "energy", "reason": "Repeated failures"}
    assert month.world.api("staff").post("/api/v1/exclusions/", exclusion, "application/json").status_code == 201
    assert month.offer("barred", 40, 2, "elvekraft") == ["46(1)(b)"]
    assert "46(1)(b)" in month.world.browser("elvekraft").get(Tender.objects.get().get_absolute_url()).text
    assert month.offer("free", 40, 2) == []


def test_neither_an_invitation_nor_a_departure_nor_an_extra_purchase_passes_the_dimensioning_need(month):
    month.jump("2026-11-01T09:00")
    options.change(option=dimensioning.NEED, value=60, valid_from=date(2026, 12, 1), **month.staff)
    assert refusals(tenders_services.invite, **month.invitation(61)) == [("50(2)(e)", "mw")]
    tender = month.invite(50)
    month.offer("a", 40, 2)
    month.offer("b", 30, 3, "elvekraft")
    month.close()

    def choose(ref, mw):
        chosen = {"bid": TenderBid.objects.get(ref=ref), "ground": "volume", "mw": D(mw), "reason": "Large"}
        return refusals(awards.depart, **chosen, **month.staff)

    assert (choose("a", 40), choose("b", 21), choose("b", 15)) == ([], [("50(2)(e)", "mw")], [])
    month.publish()  # 55 MW
    extra = {"segment": tender.segments.get(), "zone": "NO1", "direction": "up", "reason": "Short", **month.staff}
    extra |= {"period": tender.period, "closes_at": at("2026-11-25T12:00"), "binding_until": at("2026-11-26T12:00")}
    assert refusals(tenders_services.call_for_extra, mw=D(6), **extra) == [("50(2)(e)", "mw")]
    assert refusals(tenders_services.call_for_extra, mw=D(5), **extra) == []
