"""Bidding and the two auctions (sections 3.1 to 3.2.2, and 5.1)."""

from dataclasses import replace
from datetime import date

import pytest

from markets.clearing import rules as engine
from markets.fcr.models import Bid
from portal.scheduling import schedule
from settlement.models import latest_run
from tests.markets.capacity.test_races import at_once
from tests.markets.fcr.market import BID_COLUMNS, DAY, FIRST_GATE, NIGHT, SECOND_GATE, bid


def test_the_cheapest_whole_bids_that_cover_the_demand_win_and_are_paid_as_bid(market):
    # By price alone, a and b would cost 60 + 66. Whole, a and c cover the 10 MW for 60 + 48.
    market.want(10)
    market.offer("alv", bid("a", 6, 10), bid("b", 6, 11))
    market.offer("berg", bid("c", 4, 12))
    market.world.move(NIGHT)
    assert (market.accepted("alv"), market.accepted("berg")) == ({("a", "09"): "6"}, {("c", "09"): "4"})
    assert market.lines("alv", "capacity") == [("capacity", "6", "10.00", "60.00", "FCR terms 5.1")]
    assert market.lines("berg", "capacity") == [("capacity", "4", "12.00", "48.00", "FCR terms 5.1")]
    assert all(one["reason"] for one in market.get("alv", f"bids/?day={DAY}")["results"])
    public = [row for row in market.get("berg", f"public/fcr/?day={DAY}")["results"] if row["demand"] != "0"]
    assert [(row["procured"], row["mean"], row["highest"]) for row in public] == [("10", "10.8", "12")]
    case, result = (market.get("staff-se", f"auctions/FCR-N/{DAY}/{part}.json") for part in ("case", "result"))
    assert not engine.verify(case, result) and engine.clear(case, time_limit_s=60)["cost"] == result["cost"]
    assert market.world.api("alv").get(f"/api/v1/auctions/FCR-N/{DAY}/case.json").status_code == 403
    assert market.world.api("staff").get(f"/api/v1/auctions/FCR-N/{DAY}/case.json").status_code in (403, 404)


def test_swedens_staff_see_who_was_pivotal(market):
    market.want(10)
    market.offer("alv", bid("a", 6, 10), bid("b", 6, 11))
    market.offer("berg", bid("c", 4, 12))
    market.world.move(FIRST_GATE)
    (row,) = market.world.browser("staff-se").get(f"/monitoring/fcr/?day={DAY}").context["rows"]
    assert (row["hour"].hhi, row["hour"].price, row["pivotal"]) == (6250, 12, [market.world.party("alv")])
    assert market.world.browser("staff").get("/monitoring/fcr/").status_code == 403


def test_kronor_are_ranked_at_the_rate_of_the_auctions_day(market):
    assert "no exchange rate" in market.refused("alv", bid("kr", 5, 110, currency="SEK"))[0][1]
    market.rate("2026-11-01", 10)
    market.want(5)
    market.offer("alv", bid("kr", 5, 110, currency="SEK"))
    market.offer("berg", bid("eur", 5, "10.50"))
    market.rate("2026-11-02", 11)
    market.rate("2026-11-04", 9)
    market.world.move(NIGHT)
    assert market.lines("alv", "capacity") == [("capacity", "5", "10.00", "50.00", "FCR terms 5.1")]


def test_a_block_is_taken_in_all_its_hours_or_in_none(market):
    market.want(5, hours=(10, 12))
    market.offer("alv", bid("long", 5, 7, hours=(10, 13), block="yes"), bid("fits", 5, 9, hours=(10, 12), block="yes"))
    market.offer("berg", bid("single", 5, 10, hours=(10, 12)))
    market.world.move(FIRST_GATE)  # 105 for the long block, 90 for the other, 100 hour by hour
    assert market.accepted("alv") == {("fits", "09"): "5", ("fits", "10"): "5"}


def test_d_1_buys_its_own_demand_and_what_d_2_left_short_from_any_zone_or_side(market):
    market.add_unit("berg", "pump", zone="SE1", side="consumption")
    market.want(10, product="FCR-D down")
    market.want(2, product="FCR-D down", auction="D-1")
    market.offer("alv", bid("a", "7.5", 10, product="FCR-D down"))
    later = {"auction": "D-1", "product": "FCR-D down", "zone": "SE1", "side": "consumption"}
    market.offer("berg", bid("small", 2, 5, **later), bid("rest", "2.5", 6, **later), bid("spare", 1, 7, **later))
    market.world.move(SECOND_GATE)
    assert market.accepted("berg") == {("small", "09"): "2", ("rest", "09"): "2.5"}
    assert "fell 2.5 MW-hours short" in market.world.browser("staff-se").get("/notices/").text


@pytest.mark.parametrize(
    ("offer", "section", "words"),
    [
        (bid("a", "0.25", 5), "3.2", "not a multiple of 0.1"),
        (bid("a", 1, 5, hours=(0, 7), block="yes"), "3.2", "at most 6 hours"),
        (bid("a", 1, 5, hours=(0, 4), block="yes", auction="D-1"), "3.2", "at most 3 hours"),
        (bid("a", "30.1", 5), "3.2", "approved for 30 MW"),
        (bid("a", 1, 5, side="consumption"), "1.1", "no consumption in SE3"),
        (bid("a", 1, 5, currency="NOK"), "3.2", "NOK"),
        (bid("a", 1, 5, zone="NO1"), "3.2", "NO1"),
        (bid("a", 1, 5, day="2026-11-10"), "3.2.1", "opens at 2026-11-03 00:00"),
        (bid("a", 1, 5, day="2026-11-03"), "3.2.1", "closed at 2026-11-01 15:00"),
    ],
)
def test_a_refusal_cites_its_section_and_stores_nothing(market, offer, section, words):
    [(article, message)] = market.refused("alv", bid("sound", 1, 5, hours=(20, 21)), offer)
    assert (article, words in message, Bid.objects.count()) == (f"FCR terms {section}", True, 0)


def test_the_longest_blocks_and_the_first_day_pass(market):
    six, three = bid("a", "0.1", 5, (0, 6), block="yes"), bid("b", 1, 5, (0, 3), "D-1", block="yes")
    assert market.offer("alv", six, three, bid("c", 1, 5, day="2026-11-09"))["summary"].startswith("3 new")


def test_a_block_of_fcr_n_needs_energy_for_all_its_hours(market):
    market.add_unit("alv", "battery", zone="SE4", endurance_min=60)
    assert market.refused("alv", bid("a", 5, 5, (0, 2), zone="SE4", block="yes"))[0][0] == "FCR terms 2.4"


@pytest.mark.parametrize(
    ("auction", "before", "gate"),
    [("D-2", "2026-11-02T14:59:59", FIRST_GATE), ("D-1", "2026-11-03T17:59:59", SECOND_GATE)],
)
def test_a_bid_can_change_until_the_gate_and_then_binds(market, auction, before, gate):
    market.offer("alv", bid("a", 5, 10, auction=auction), bid("b", 5, 10, auction=auction))
    market.world.move(before)
    changed = market.offer("alv", bid("a", 6, 10, auction=auction), bid("b", 0, 10, auction=auction))
    assert changed["summary"].startswith("0 new, 1 changed, 1 withdrawn")
    market.world.move(gate)
    assert market.refused("alv", bid("a", 0, 10, auction=auction))[0][0] == "FCR terms 3.2.1"


def test_what_d_2_accepted_counts_against_the_approved_volume_in_d_1(market):
    market.want(20)
    market.offer("alv", bid("a", 20, 5), bid("b", 10, 9))
    market.world.move(FIRST_GATE)
    assert "come to 30.1 MW" in market.refused("alv", bid("c", "10.1", 9, auction="D-1"))[0][1]
    market.offer("alv", bid("c", 10, 9, auction="D-1"))


def test_an_exclusion_removes_the_bids_that_are_not_cleared(market):
    market.want(5)
    market.offer("alv", bid("a", 5, 1))
    market.offer("berg", bid("b", 5, 9))
    body = {"party": market.world.party("alv").code, "product": "FCR-N", "market": "capacity", "reason": "Failed"}
    assert market.post("staff-se", "exclusions/", body).status_code == 201
    market.world.move(FIRST_GATE)
    assert (market.accepted("alv"), market.accepted("berg")) == ({}, {("b", "09"): "5"})


def test_only_its_sender_and_its_tso_find_or_open_a_bid(market):
    market.offer("alv", bid("secret-7", 5, 10))
    url = Bid.objects.get().get_absolute_url()
    for user, status in {"alv": 200, "staff-se": 200, "berg": 404, "staff": 403}.items():
        browser = market.world.browser(user)
        assert browser.get(url).status_code == status
        assert (url in browser.get("/search/?q=secret").text) == (status == 200)
    assert not market.get("berg", "bids/")["results"] and not market.get("staff", "bids/")["results"]


def test_the_grid_keeps_what_was_typed_and_marks_the_cell(market):
    browser, url = market.world.browser("alv"), f"/fcr/grid/?day={DAY}"
    typed = {"seen": "", "id-0": "a", "currency-0": "EUR", "mw-0-3": "1,25", "price-0-3": "7"}
    refused = browser.post(url, typed)
    assert (refused.status_code, refused.context["summary"][0][0], "1,25" in refused.text) == (400, "mw-0-3", True)
    assert browser.post(url, typed | {"mw-0-3": "1,2"}).status_code == 302
    assert "changed since you opened" in browser.post(url, typed | {"mw-0-3": "2"}).text
    assert [one["mw"] for one in market.get("alv", "bids/")["results"]] == ["1.2"]


@pytest.mark.postgres
def test_bids_sent_at_once_cannot_together_pass_the_approved_volume(live_market):
    def sender(ref):
        api, table = live_market.world.api("alv"), f"{BID_COLUMNS}\n{bid(ref, 12, 5)}"
        return lambda: api.post("/api/v1/imports/fcr-bids/", table, content_type="text/csv").status_code

    assert sorted(at_once(*map(sender, "abcd"))) == [201, 201, 400, 400]


def test_a_stuck_auction_holds_back_only_its_own_bidders(market, monkeypatch):
    def stuck(key, at):
        raise schedule.NotYet

    market.want(6)
    market.offer("alv", bid("a", 6, 10))
    with monkeypatch.context() as patch:
        patch.setitem(schedule.DUTIES, "fcr-auction", replace(schedule.DUTIES["fcr-auction"], run=stuck))
        market.world.move(NIGHT)
    run, parties = latest_run(date.fromisoformat(str(DAY))), (market.world.party(user).pk for user in ("alv", "berg"))
    assert [any("no result" in one.message for one in run.missing_for([pk])) for pk in parties] == [True, False]
    market.world.move("2026-11-06T02:00")
    assert market.lines("alv", "capacity") == [("capacity", "6", "10.00", "60.00", "FCR terms 5.1")]
