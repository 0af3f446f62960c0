"""From the gate to the published result. Expected values are worked by hand from the terms."""

from datetime import date
from decimal import Decimal

import pytest

from markets.capacity import overdue
from markets.capacity.models import Clearing
from markets.capacity.rules import together
from markets.clearing import rules as engine
from markets.obligations.models import Obligation
from portal.models import Job, Mail, Notice
from portal.rules.markettime import HOUR
from portal.scheduling import intake, schedule
from qualification.models import QualifiedVolume
from sandbox import mover
from tests.capacity_tables import DAY, GATE, bid, listed, place, span, want
from tests.world import instant


def outcome(world, user="fjellkraft"):
    return [(row["id"], row["status"], row["accepted_mw"], row["marginal_price"]) for row in listed(world, user)]


def test_bids_are_taken_in_price_order_and_all_get_the_marginal_price(world):
    want(world, 50)
    place(world, bid("cheap", 30, "4.00"), bid("dear", 30, "12.40"))
    place(world, bid("middle", 30, "11.00"), user="elvekraft")
    world.move(GATE)
    assert outcome(world) == [("cheap", "accepted", "30", "11"), ("dear", "rejected", "0", "11")]
    assert outcome(world, "elvekraft") == [("middle", "partly accepted", "20", "11")]
    assert listed(world)[1]["reason"] == "12.40 is above the price of 11.00 (Art. 36(3))"
    (owed,) = world.api("fjellkraft").get(f"/api/v1/obligations/?day={DAY}").json()["results"]
    assert (owed["station_group"], owed["start"], owed["mw"]) == ("NOKG90901", "2026-11-04T09:00:00Z", "30")


def test_each_bidder_is_told_its_own_result_in_the_portal_and_by_mail(world, mailoutbox):
    want(world, 10)
    place(world, bid("a", 30, "4.50"))
    place(world, bid("b", 30, 9), user="elvekraft")
    world.move(GATE)
    sent = {mail.to[0].split("@")[0]: mail.subject for mail in mailoutbox}
    assert "accepted 10 MW-hours of yours, for EUR 45.00 (Art. 33(4))" in sent["fjellkraft"]
    assert "none of your bids" in sent["elvekraft"]
    assert not Mail.objects.filter(sent=False).exists()


def test_at_one_price_the_bid_received_first_is_served_and_a_change_loses_its_place(world):
    want(world, 10)
    place(world, bid("a", 10, 5))
    place(world, bid("b", 10, 5), user="elvekraft")
    place(world, bid("a", 11, 5))
    world.move(GATE)
    assert (outcome(world)[0][2], outcome(world, "elvekraft")[0][2]) == ("0", "10")


def test_an_indivisible_bid_below_the_price_can_be_passed_over(world):
    want(world, 10)
    place(world, bid("big", 50, 4, min_mw=50), bid("small", 10, 6))  # 200 against 60
    world.move(GATE)
    assert outcome(world) == [("big", "rejected", "0", "6"), ("small", "accepted", "10", "6")]
    assert listed(world)[0]["reason"].startswith("Indivisible")


def test_a_block_lifts_the_prices_until_it_is_paid_for(world):
    want(world, 20, hours=(10, 13))
    hourly = [bid("h", 10, price, hours=(10 + n, 11 + n)) for n, price in enumerate([4, 7, 15])]
    place(world, bid("block", 10, 10, block="yes", hours=(10, 13)), *hourly)
    world.move(GATE)
    assert [price for name, *_, price in outcome(world) if name == "block"] == ["7.5", "7.5", "15"]


def test_two_providers_who_use_the_same_labels_do_not_share_a_curve_or_a_limit(world):
    want(world, 40, hours=(10, 13))
    for user in ("fjellkraft", "elvekraft"):
        limits = {"curve": "c", "limit_group": "g", "max_duration": 2, "rest": 4, "hours": (10, 13)}
        place(world, bid("low", 10, 1, **limits), bid("high", 20, 2, **limits), user=user)
    world.move(GATE)
    for user in ("fjellkraft", "elvekraft"):  # the curve's largest bid, for two hours of the three
        assert sorted((name, mw) for name, _, mw, _ in outcome(world, user) if mw != "0") == [("high", "20")] * 2


def test_any_acceptance_in_afrr_removes_the_linked_mfrr_bid_in_that_hour(world):
    want(world, 1, product="aFRR")
    want(world, 20, hours=(10, 12))
    place(world, bid("a", 20, 9, product="aFRR", link="u", hours=(10, 12)), bid("m", 20, 3, link="u", hours=(10, 12)))
    place(world, bid("m", 20, 8, link="u", hours=(10, 12)), user="elvekraft")
    world.move(GATE)
    assert [(name, mw) for name, _, mw, _ in outcome(world)] == [("a", "1"), ("a", "0"), ("m", "0"), ("m", "20")]
    assert listed(world)[2]["reason"] == "Taken in aFRR, through the link (Art. 13(1)(c))"
    assert [mw for _, _, mw, _ in outcome(world, "elvekraft")] == ["20", "0"]


@pytest.mark.parametrize(("direction", "way"), [("up", "NO2,NO1"), ("down", "NO1,NO2")])
def test_afrr_takes_the_border_first_and_the_limit_doubles_only_to_meet_demand(world, direction, way):
    world.store("staff", "borders", f"from,to,start,end,ntc,atc,cost\n{way},{span(10, 11)},300,0,0.10")
    want(world, 25, product="aFRR", zone="NO1", direction=direction)
    want(world, 50, zone="NO1", direction=direction)
    place(world, bid("a", 100, 9, product="aFRR", direction=direction), bid("m", 100, 3, direction=direction))
    world.move(GATE)
    assert [mw for _, _, mw, _ in outcome(world)] == ["25", "35"]  # 20 % of 300, less aFRR's 25
    result = world.api("staff").get(f"/api/v1/auctions/mFRR/{DAY}/result.json").json()
    assert [Decimal(result[key]) for key in ("shortage", "raised", "cost")] == [15, 30, Decimal("108.50")]
    assert Notice.objects.filter(party=world.party("staff"), args__mwh="15").exists()


def test_staff_can_replay_an_auction_and_nobody_else_can(world):
    want(world, 10)
    place(world, bid("a", 30, 4))
    url = f"/api/v1/auctions/mFRR/{DAY}/"
    assert world.api("staff").get(url + "case.json").status_code == 404
    world.move(GATE)
    case, result = (world.api("staff").get(url + name).json() for name in ("case.json", "result.json"))
    assert engine.verify(case, result) == []
    assert engine.clear(case, time_limit_s=60) == result
    assert world.api("fjellkraft").get(url + "case.json").status_code == 403


def test_a_result_that_fails_its_check_is_not_published_and_is_tried_again(world, monkeypatch):
    want(world, 10, product="aFRR")
    place(world, bid("a", 30, 4, product="aFRR"))
    honest = engine.clear
    monkeypatch.setattr(engine, "clear", lambda case, **options: honest(case, **options) | {"cost": "1"})
    mover.move(instant(GATE))
    assert not Clearing.objects.exists()  # mFRR waits for aFRR
    assert "not published" in Job.objects.get(failures=1).error
    monkeypatch.undo()
    Job.objects.update(retry_at=None)
    world.move(GATE)
    assert Clearing.objects.count() == 2


def test_staff_and_bidders_are_told_once_of_a_result_that_is_not_published_by_nine(world, monkeypatch):
    place(world, bid("a", 30, 4, product="aFRR"), bid("b", 30, 4))
    place(world, bid("c", 30, 4, product="aFRR"), user="elvekraft")
    honest = engine.clear

    def fails_in_mfrr(case, **options):
        return honest(case, **options) | ({"cost": "1"} if case["product"] == "mFRR" else {})

    monkeypatch.setattr(engine, "clear", fails_in_mfrr)
    late = Notice.objects.filter(message=overdue.LATE).order_by("pk")
    mover.move(instant("2026-11-03T08:59"))
    assert not late.exists()
    mover.move(instant("2026-11-03T09:00"))
    overdue.run(f"{DAY}/mFRR", world.now)
    assert [(notice.party, notice.args["time"], notice.article) for notice in late] == [
        (world.party(user), "2026-11-03 09:00", "33(5)") for user in ("staff", "fjellkraft")
    ]


def test_when_time_runs_out_the_verified_result_stands_with_its_gap(world, monkeypatch):
    want(world, 10)
    place(world, bid("a", 30, 4))
    honest = engine.clear

    def cut_short(case, **options):
        return honest(case, **options) | ({"status": "feasible", "bound": "39"} if case["bids"] else {})

    monkeypatch.setattr(engine, "clear", cut_short)
    world.move(GATE)
    assert outcome(world) == [("a", "partly accepted", "10", "4")]
    for page in (f"/capacity/auctions/mFRR/{DAY}/", f"/market/capacity/?day={DAY}"):
        assert "2.5 %" in world.browser("staff").get(page).text


def test_clearing_again_changes_nothing(world):
    want(world, 10)
    place(world, bid("a", 30, 4))
    world.move(GATE)
    schedule.DUTIES["capacity-auction"].run(f"{DAY}/mFRR", world.now)
    assert (Clearing.objects.count(), Obligation.objects.count()) == (2, 1)


def test_the_gate_waits_for_a_request_that_was_received_before_it(world):
    with intake.receiving():
        world.move(GATE)
        assert not Clearing.objects.exists()
    for job in schedule.tick():
        schedule.run(job, world.now)
    assert Clearing.objects.count() == 2


def test_a_volume_that_shrank_after_the_bid_keeps_only_the_bids_received_first(world):
    want(world, 100)
    place(world, bid("first", 30, 9))
    place(world, bid("second", 30, 4))
    QualifiedVolume.objects.update(mw=Decimal(40), valid_until=date(2027, 1, 1))
    world.move(GATE)
    assert [mw for _, _, mw, _ in outcome(world)] == ["30", "0"]
    assert "34(8)" in listed(world)[1]["reason"]


def test_demand_is_public_from_the_opening_and_fixed_at_the_gate(world, client):
    table = f"product,zone,direction,start,end,mw\naFRR,NO2,up,{span(10, 11, '2026-11-10')},70"
    world.store("staff", "demand", table)
    url = "/api/v1/public/capacity/?day=2026-11-10"
    assert client.get(url).json()["results"] == []
    world.move("2026-11-03T00:00")
    assert [(row["demand"], row["price"]) for row in client.get(url).json()["results"] if row["demand"] != "0"] == [
        ("70", None)
    ]
    assert world.refused("staff", "demand", table.replace("11-10", "11-03"))[0]["article"] == "18(2)"


def test_a_bid_is_warned_of_the_duration_and_rest_that_run_over_from_the_day_before(world):
    limits = {"max_duration": 3, "rest": 4}
    want(world, 10, hours=(21, 23))
    place(world, bid("a", 10, 4, hours=(21, 23), **limits))
    world.move(GATE)

    def warned(ref, first):
        answer = place(world, bid(ref, 10, 4, hours=(first, 5), day="2026-11-05", **limits))
        return [warning["article"] for warning in answer["warnings"]]

    # It ran until 23:00, and so rests until 03:00.
    assert (warned("a", 2), warned("a", 3), warned("other", 0)) == (["35(3)"], [], [])
    night = [instant("2026-11-04T22:00") + n * HOUR for n in range(4)]
    assert together.first_clash(night[:2], night[2:], 3, 4) == instant("2026-11-05T01:00")  # a fourth hour on end
    assert together.first_clash(night[:2], night[2:3], 3, 4) is None
