"""From a request to its end: the checks, consent, staff's queue, withdrawal and the deadline."""

from decimal import Decimal

import pytest

from markets.outages.models import Bottleneck
from markets.transfers.models import Transfer
from markets.transfers.steps import ALL_TO_STAFF
from portal.calendar import options
from portal.models import Mail, Notice
from qualification.models import StationGroup
from tests.capacity_tables import bid, place
from tests.markets.activation.market import at
from tests.markets.transfers.desk import ELVE, FJELL, SPARE, VIND, row


def articles(errors):
    return [(error["row"], error["article"]) for error in errors]


def exclude(desk, user, market, **more):
    body = {"party": desk.world.party(user).code, "product": "mFRR", "market": market, "reason": "Faults", **more}
    response = desk.world.api("staff").post("/api/v1/exclusions/", body, content_type="application/json")
    assert response.status_code == 201


@pytest.mark.parametrize(("product", "article"), [("aFRR", 24), ("mFRR", 40), ("mFRR-D", 54)])
def test_part_of_an_obligation_changes_hands_when_the_receiver_consents(desk, product, article):
    desk.win(30, hours=("10:00", "12:00"), product=product)
    desk.send(row(product=product))
    assert (desk.transfer(user="elvekraft")["status"], desk.held()) == ("pending", {FJELL: 30})
    assert desk.told("elvekraft")[-1].endswith(f"due before 2026-11-04 09:00 (Art. {article}(4))")
    assert Mail.objects.filter(to="elvekraft@sandbox.example", body__contains=desk.page()).exists()

    assert desk.step("elvekraft", "accept")["status"] == "accepted"
    desk.step("elvekraft", "accept")  # a retry
    assert (desk.held(), desk.held("11:00")) == ({FJELL: 10, ELVE: 20}, {FJELL: 30})
    for user in ("fjellkraft", "elvekraft", "staff"):
        assert desk.told(user)[-1].endswith(f"system data must be sent for both station groups (Art. {article}(5))")


def test_each_step_is_for_one_side_only(desk):
    desk.win()
    desk.send(row())
    assert desk.get("vindkraft", "transfers/") == []
    for user, name, status in [
        ("vindkraft", "accept", 404),
        ("fjellkraft", "accept", 403),
        ("staff", "accept", 403),
        ("elvekraft", "withdraw", 403),
        ("elvekraft", "approve", 403),
        ("staff", "approve", 400),
        ("fjellkraft", "withdraw-bids", 400),
    ]:
        desk.step(user, name, status=status)
    assert desk.held() == {FJELL: 20}


def test_a_move_needs_no_answer_and_is_taken_until_its_hour_begins(desk):
    desk.win()
    desk.move("09:59")
    desk.send(row(mw=5, to=SPARE))
    desk.send(row(mw=5, to=SPARE))  # the same table again
    assert desk.held() == {FJELL: 15, SPARE: 5}
    assert desk.told("fjellkraft")[-1].endswith("(Art. 39(3))")
    assert "in effect" in desk.refused(row(mw=0, to=SPARE))[0]["message"]
    desk.move("10:00")
    assert articles(desk.refused(row("late", 5, to=SPARE))) == [(2, "39(1)")]


def test_every_fault_has_its_row_and_article_and_nothing_is_stored(desk):
    desk.win(100)
    desk.group("elvekraft", "NORTH", 50, zone="NO4")
    desk.group("elvekraft", "SLOW", 50, products=["aFRR"])
    desk.win(45, code=SPARE, product="aFRR")
    notices = Notice.objects.count()
    errors = desk.refused(
        row("fine", 1),
        row("zone", to="NORTH"),
        row("unqualified", to="SLOW"),
        row("too-much", 100),
        row("no-room", 51, to=VIND),
        row("room-is-used", 6, to=SPARE),
        row("fraction", "2.5"),
        row("negative", -5),
        row("theirs", source=ELVE, to=VIND),
        row("nobody", to="NOKG00000"),
        row("same", to=FJELL),
        row("not-held", hours=("11:00", "12:00")),
        row("quarter", hours=("10:15", "11:00")),
    )
    expected = "40(1) 40(3) 40(1) 34(8) 34(1)(e) 40(4)(c) 40(4)(c) 40(1) 40(1) 39(1) 40(1) 10(1)"
    assert articles(errors) == list(enumerate(expected.split(), 3))
    assert "50" not in errors[3]["message"]  # another provider's volume
    assert (Transfer.objects.count(), Notice.objects.count(), desk.held()[FJELL]) == (0, notices, 100)


def test_the_receivers_open_capacity_bids_count_but_only_the_receiver_learns_of_them(desk):
    friday = ("2026-11-06T10:00", "2026-11-06T11:00")
    desk.win(hours=friday, product="mFRR-D")
    place(desk.world, bid("a", 40, 5, day="2026-11-06", group=VIND), user="vindkraft")
    desk.send(row(to=VIND, hours=friday, product="mFRR-D"))
    [error] = desk.step("vindkraft", "accept", status=400)["errors"]
    assert (error["article"], "has 10 MW free" in error["message"]) == ("48(1)(e)", True)


@pytest.mark.parametrize("market", ["capacity", "energy"])
def test_an_excluded_provider_can_give_but_not_take(desk, market):
    desk.win(40)
    desk.win(code=ELVE)
    desk.send(row())
    exclude(desk, "elvekraft", market)
    assert "excluded" in desk.step("elvekraft", "accept", status=400)["errors"][0]["message"]
    assert articles(desk.refused(row("second"))) == [(2, "40(3)")]
    desk.hand("away", ELVE, VIND)
    assert desk.held() == {FJELL: 40, VIND: 20}


def test_transfers_are_void_when_their_obligations_are_ended(desk):
    desk.win(40)
    desk.hand()
    desk.send(row("open", to=VIND))
    exclude(desk, "fjellkraft", "capacity", end_obligations=True)
    assert ([item["status"] for item in desk.get("staff", "transfers/")], desk.held()) == (["void", "void"], {})


def test_a_request_lapses_one_hour_before_its_first_hour(desk):
    desk.win(40)
    desk.move("08:59")
    desk.hand("in-time")
    desk.send(row())
    desk.move("09:00")
    assert desk.transfer()["status"] == "lapsed"
    assert all("lapsed" in desk.told(user)[-1] for user in ("fjellkraft", "elvekraft"))
    assert desk.step("elvekraft", "accept", status=400)["errors"][0]["article"] == "40(4)"
    assert articles(desk.refused(row("late"))) == [(2, "40(4)")]
    assert desk.held() == {FJELL: 20, ELVE: 20}


def test_an_open_request_holds_its_volume_until_it_is_declined_withdrawn_or_replaced(desk):
    desk.win()
    desk.send(row())
    assert "other open requests" in desk.refused(row("second", 1, to=VIND))[0]["message"]
    desk.step("elvekraft", "decline", reason="No water")
    assert "No water" in desk.told("fjellkraft")[-1]
    desk.send(row())
    desk.step("fjellkraft", "withdraw")
    assert "withdrew" in desk.told("elvekraft")[-1]
    desk.step("elvekraft", "accept", status=400)
    for mw in (20, 15, 0):
        desk.send(row(mw=mw))
    statuses = [item["status"] for item in desk.get("elvekraft", "transfers/")]
    assert (statuses, desk.held()) == (["declined", "withdrawn", "replaced", "withdrawn"], {FJELL: 20})


def test_of_several_who_are_asked_the_first_to_accept_takes_it(desk):
    desk.win(40)
    table = row("a", 30, offer="trip"), row("b", 30, to=VIND, offer="trip")
    desk.send(*table)
    desk.step("vindkraft", "accept", "b")
    desk.step("elvekraft", "accept", "a", status=400)
    assert "has been taken" in desk.send(*table)["warnings"][0]["message"]
    assert (desk.transfer("a")["status"], desk.held()) == ("overtaken", {FJELL: 10, VIND: 30})


def test_staff_decide_where_a_bottleneck_touches_the_receiving_group(desk):
    desk.win(40, hours=("10:00", "12:00"))
    group = StationGroup.objects.get(code=ELVE)
    span = {"start": at("10:30"), "end": at("11:00"), "at": desk.world.now}
    Bottleneck.objects.create(party=group.party, group=group, direction="up", mw=Decimal(5), reason="Line out", **span)
    desk.hand("clear", hours=("11:00", "12:00"))
    desk.hand("no")
    desk.hand("yes")
    assert [item["id"] for item in desk.get("staff", "transfers/?status=with+staff")] == ["no", "yes"]
    assert desk.held() == {FJELL: 40}
    for path in ("/", "/transfers/"):
        assert "Moves and transfers to approve" in desk.world.browser("staff").get(path).text
    assert desk.page("yes") in desk.world.browser("staff").get("/").text
    assert "Line out" in desk.world.browser("staff").get(desk.page("no")).text
    assert "Line out" not in desk.world.browser("fjellkraft").get(desk.page("no")).text

    assert desk.step("staff", "refuse", "no", status=400)["errors"][0]["article"] == "40(2)"
    desk.step("staff", "refuse", "no", reason="It would load the line")
    assert all("It would load the line" in desk.told(user)[-1] for user in ("fjellkraft", "elvekraft"))
    desk.step("staff", "approve", "yes")
    assert desk.held() == desk.held("11:00") == {FJELL: 20, ELVE: 20}


def test_a_setting_sends_even_moves_to_staff_and_they_lapse_undecided(desk):
    desk.win()
    options.change(option=ALL_TO_STAFF, value=True, valid_from=desk.day, **desk.staff)
    desk.send(row(to=SPARE))
    assert desk.transfer()["status"] == "with staff"
    desk.move("10:00")
    assert (desk.transfer()["status"], desk.held()) == ("lapsed", {FJELL: 20})


def test_the_two_hours_at_two_of_the_autumn_night_are_kept_apart(desk):
    first, second, third = (f"2027-10-31T0{hour}:00+00:00" for hour in (0, 1, 2))
    desk.win(hours=(first, third))
    desk.hand(hours=(second, third))
    assert [item["start"] for item in desk.get("elvekraft", "obligations/?day=2027-10-31")] == ["2027-10-31T01:00:00Z"]


def test_the_api_previews_the_cost_and_takes_json(desk):
    desk.win(20, "7.50")
    body = {"id": "t", "product": "mFRR", "direction": "up", "from_group": FJELL, "to_group": ELVE, "mw": 12}
    body |= {"start": "2026-11-04T10:00", "end": "2026-11-04T11:00"}

    def post(data, query=""):
        return desk.world.api("fjellkraft").post(f"/api/v1/transfers/{query}", data, content_type="application/json")

    assert post(body, "?preview=true").json()["cost_without"] == "180.00"  # 12 MW × 1 h × 7.50 × 2
    assert [post(bad).status_code for bad in ([], [1], "7", {}, body | {"mw": "x"})] == [400] * 5
    assert not Transfer.objects.exists()
    assert post(body).json()["results"] == desk.get("elvekraft", "transfers/")
