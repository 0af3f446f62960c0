"""A quarter from bids to orders, prices and what other subjects read."""

from decimal import Decimal as D

import pytest

from markets.activation import availability, heartbeats, interventions, published
from markets.activation.models import EnergyBid, Heartbeat, Mark, Order, Run
from markets.activation.outcomes import fates
from markets.activation.selection import rules, runs
from markets.rules.limits import Limit
from portal.models import Alarm, Job
from portal.rules.markettime import Week
from portal.rules.refusals import Refused
from qualification.models import StationGroup
from tests.markets.activation.market import at, period


def why(market, ref, start="10:00"):
    bid = market.row(ref, start)
    return fates([bid], market.world.now)[bid.pk]


def test_orders_leave_in_price_order_seven_and_a_half_minutes_ahead(market):
    market.bid("cheap", 30, 50)
    market.bid("middle", 30, 60, user="elvekraft")
    market.bid("dear", 30, 70)
    market.bid("down", 10, 25, direction="down")
    market.need(48)
    market.move("09:52:29")
    assert market.ordered() == {}
    market.move("09:52:30")
    assert market.ordered() == {"cheap": 30, "middle": 18}
    run = Run.objects.get()
    assert rules.verify(run.case, run.result) == []
    place = "NO2", at("10:00")
    assert published.prices(market.day)[place] == published.Prices(D(40), D(60), D(40))
    assert published.prices(market.day)["NO1", at("10:00")].up == 40
    assert published.activated(market.day) == {place: published.Activated(up_mwh=D(12))}
    assert published.best_bids(market.day) == {place: (50, 25, 1)}
    assert why(market, "dear").reason == "70.00 is above the zone's up price of 60.00 (Art. 63(1))"
    assert why(market, "middle").status == "partly accepted"


def test_the_brp_is_adjusted_by_the_ramp_and_by_afrr_energy(market):
    market.bid("a", 48, 50)
    market.need(48)
    market.move("11:00")
    market.delivery(8, product="aFRR", direction="down")
    assert [(row.start, row.product, row.mwh) for row in published.adjustments(market.day)] == [
        (at("09:45"), "mFRR", 1),
        (at("10:00"), "aFRR", -2),
        (at("10:00"), "mFRR", 10),
        (at("10:15"), "mFRR", 1),
    ]


def test_a_need_is_met_across_a_border_as_far_as_it_has_room(market):
    market.border("NO2", "NO1", 20)
    market.bid("a", 50, 55)
    market.need(30, zone="NO1")
    market.move("10:00")
    [flow] = published.flows(market.day)
    assert (flow.from_zone, flow.to_zone, flow.process, flow.profile.mw) == ("NO2", "NO1", "scheduled", 20)
    assert Run.objects.get().unmet_mw == 10


def test_a_zone_without_a_day_ahead_price_is_left_out_while_the_others_run(market):
    market.bid("a", 50, 55, end="10:30")
    market.need(10, end="10:30")
    market.need(30, end="10:30", zone="NO3")
    market.move("10:15")
    assert market.ordered() == {"a": 10}
    unmet = [text for text in market.told("staff") if "met" in text.split() or "cannot be met" in text]
    assert unmet == ["From 2026-11-04 10:00, the need in NO3 cannot be met: there is no day-ahead price"]


def test_a_quarter_with_neither_bids_nor_need_has_no_job(market):
    market.need(0)
    market.move("2026-11-06T00:00")
    assert not Job.objects.filter(duty__in=["heartbeat", "selection", "activation-reports"]).exists()


def test_a_run_that_is_repeated_orders_nothing_more(market):
    market.bid("a", 50, 55)
    market.need(10)
    market.move("09:53")
    runs.run_scheduled(start=at("10:00"), now=lambda: at("09:53"))
    assert Order.objects.count() == 1


def test_duration_and_rest_hold_across_quarters(market):
    market.bid("battery", 10, 50, end="11:45", max_duration=30, rest=30)
    market.bid("hydro", 10, 90, end="11:45", user="elvekraft")
    market.need(10, end="11:45")
    market.move("11:30")
    taken = [next(iter(market.ordered(f"{h}:{m}"))) for h in ("10", "11") for m in ("00", "15", "30")]
    assert taken == ["battery", "battery", "hydro", "battery", "battery", "hydro"]
    assert "resting time of 30 minutes" in why(market, "battery", "10:45").reason


@pytest.mark.parametrize(("need", "cancel", "taken"), [(10, False, "spare"), (0, False, "later"), (0, True, "spare")])
def test_a_conditional_link_follows_its_target(market, need, cancel, taken):
    market.bid("first", 10, 50)
    market.bid("later", 10, 50, "10:15", conditions="first:A55")
    market.bid("spare", 10, 90, "10:15")
    if cancel:
        market.bid("first", 0, 50)
    market.need(need)
    market.need(10, "10:15")
    market.move("10:15")
    assert market.ordered("10:15") == {taken: 10}


def test_providers_who_use_the_same_group_id_are_not_one_group(market):
    for user in ("fjellkraft", "elvekraft"):
        market.bid(user, 10, 50, user=user, exclusive="g")
    market.need(20)
    market.move("10:00")
    assert market.ordered() == {"fjellkraft": 10, "elvekraft": 10}


def test_a_missed_heartbeat_takes_the_bids_out_for_one_quarter(market):
    market.bid("a", 10, 50, end="10:30")
    market.bid("b", 10, 90, end="10:30", user="elvekraft")
    market.need(10, end="10:30")
    market.autopilot(heartbeats=False)
    market.move("10:01")
    assert market.ordered() == {"b": 10}
    assert (why(market, "a").status, why(market, "a").reason[-12:]) == ("unavailable", "(Art. 68(4))")
    missed, waiting = Heartbeat.objects.filter(party=market.world.party("fjellkraft")).order_by("quarter")
    with pytest.raises(Refused):
        heartbeats.answer(heartbeat=missed, by=market.world.actor("fjellkraft"), at=market.world.now)
    market.world.browser("fjellkraft").post(f"/activation/orders/heartbeats/{waiting.pk}/")
    market.move("2026-11-09T00:00")
    assert market.ordered("10:15") == {"a": 10}
    assert [row.percent for row in heartbeats.availability(Week.parse("2026-W45"), market.world.now)] == [50, 100]
    assert "answered 50 % of the heartbeats in 2026-W45, below the 99 % (Art. 68(3))" in "".join(market.told("staff"))


def test_a_selection_that_is_not_proven_in_time_is_used_and_shows_its_gap(market, monkeypatch):
    honest = rules.clear

    def unproven(case, time_limit_s):
        return honest(case, time_limit_s=60) | {"status": "feasible", "bound": {"unmet_mw": "0", "cost": "120"}}

    # The merit order would take 6 MW at 45, skip the indivisible bid and fill up at 900.
    market.bid("small", 6, 45)
    market.bid("whole", 10, 50, min_mw=10)
    market.bid("dear", 10, 900)
    market.need(10)
    monkeypatch.setattr(rules, "clear", unproven)
    market.move("10:00")
    assert market.ordered() == {"whole": 10}
    assert not Run.objects.get(start=at("10:00")).fallback and not market.told("elvekraft")
    page = market.world.browser("staff").get("/activation/control/", {"quarter": at("10:00").isoformat()}).text
    assert "Gap: at most 5.00 EUR and 0 MW unmet" in page and "Optimal and verified" not in page


@pytest.mark.parametrize("late", [False, True])
def test_the_national_merit_order_takes_over_and_everyone_is_told_once(market, monkeypatch, late):
    def broken(case, time_limit_s):
        if late:
            return rules.merit_order(case)
        raise rules.SolverFailed("out of memory")

    market.bid("a", 10, 50, end="10:45")
    market.need(10, end="10:45")
    with monkeypatch.context() as patch:
        patch.setattr(rules, "clear", broken)
        market.move("10:15")
    market.move("10:30")
    assert [bool(run.fallback) for run in Run.objects.order_by("start")] == [True, True, False]
    assert market.ordered() == {"a": 10} and Alarm.objects.filter(kind="fallback").count() == 1
    assert market.told("elvekraft") == [
        "From 2026-11-04 10:00, mFRR is activated by national merit order, as the optimisation failed (Art. 70(5))",
        "From 2026-11-04 10:30, mFRR is again activated by the Nordic optimisation (Art. 70(5))",
    ]


def test_a_bottleneck_caps_a_group_from_its_best_bid_on(market, monkeypatch):
    group = StationGroup.objects.get(code="NOKG90901")
    limit = Limit(group_id=group.pk, period=period("10:05", "10:10"), mw=D(25), direction="up", reason="Line work")
    monkeypatch.setattr(availability.outages, "activation_limits", lambda _period: [limit])
    market.bid("a", 20, 50)
    market.bid("b", 20, 55, min_mw=10)
    market.bid("c", 20, 60)
    market.need(60)
    market.move("10:00")
    assert market.ordered() == {"a": 20, "c": 5}
    assert why(market, "b").reason == "Unavailable: Line work (Art. 63(2))"
    assert why(market, "c").reason == "Accepted for the 5 MW that were available: Line work (Art. 63(2))"


def test_a_reported_fault_takes_the_bid_out_until_it_is_lifted(market):
    market.bid("a", 20, 50, end="10:30")
    market.need(10, end="10:30")
    market.move("09:40")
    mine = market.world.browser("fjellkraft")
    form = {"group": "NOKG90901", "start": "2026-11-04T09:45", "end": "2026-11-04T12:00", "reason": "Turbine trip"}
    assert market.world.browser("elvekraft").post("/activation/orders/marks/new/", form).status_code == 400
    assert mine.post("/activation/orders/marks/new/", {**form, "kind": "grid"}).status_code == 302
    assert market.told("staff")[-1].endswith("Turbine trip (Art. 61(5))")
    market.move("10:01")
    mine.post(f"/activation/orders/marks/{Mark.objects.get(kind='fault').pk}/lift/")
    market.move("10:15")
    assert (market.ordered(), market.ordered("10:15")) == ({}, {"a": 10})


def test_a_suspended_multipart_bid_is_used_at_the_day_ahead_price_in_its_own_order(market):
    market.bid("one", 10, 900, multipart="m")
    market.bid("two", 10, 950, multipart="m")
    market.bid("other", 10, 60, user="elvekraft")
    market.need(10)
    group = StationGroup.objects.get(code="NOKG90901")
    interventions.mark(
        kind="suspended", group=group, ref="two", period=period("10:00", "10:15"), reason="Too dear", **market.staff
    )
    market.move("10:00")
    assert market.ordered() == {"one": 10}
    assert published.prices(market.day)["NO2", at("10:00")].up == 40


def test_a_changed_bid_is_a_new_version_and_one_bad_row_stores_nothing(market):
    market.bid("a", 10, 50)
    market.bid("a", 12, 50)
    assert list(EnergyBid.objects.order_by("pk").values_list("mw", "state")) == [(10, "replaced"), (12, "standing")]
    errors = market.world.refused(
        "fjellkraft",
        "energy-bids",
        """id,product,station_group,direction,start,end,mw,price
        b,mFRR,NOKG90901,up,2026-11-04 10:00,2026-11-04 11:00,10,50
        c,mFRR,NOKG90901,up,2026-11-04 10:00,2026-11-04 11:00,10,40
        d,mFRR,NOKG90902,up,2026-11-04 10:00,2026-11-04 10:15,10,50""",
    )
    assert {(error["row"], error["article"]) for error in errors} == {(3, "62(6)(b)"), (4, "62(4)(f)")}
    assert EnergyBid.objects.count() == 2
