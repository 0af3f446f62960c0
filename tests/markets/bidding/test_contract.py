"""The same stories in every market that takes bids, and in one that is made up."""

import pytest

from markets.bidding.market import MARKETS
from portal.models import AuditEntry, Notice
from tests.markets.bidding.desks import DESKS, GRIDS, MadeUp

everywhere = pytest.mark.parametrize("desk", DESKS, indirect=True, ids=lambda desk: desk.name)
in_every_grid = pytest.mark.parametrize("desk", GRIDS, indirect=True, ids=lambda desk: desk.name)
LISTED = {"id", "version", "market", "product", "station_group", "zone", "direction", "start", "mw", "min_mw", "price"}


def test_no_market_is_left_out():
    assert {desk.name for desk in DESKS if desk is not MadeUp} == set(MARKETS)
    assert {desk.name for desk in GRIDS if desk is not MadeUp} == {name for name in MARKETS if MARKETS[name].page}


@everywhere
def test_a_bid_is_placed_changed_and_withdrawn_in_versions_until_the_gate(desk):
    first, second = desk.ids
    desk.send(desk.row(0), desk.row(1))
    (original,) = desk.versions()
    assert all(
        row.keys() >= LISTED and (row["status"], row["accepted_mw"]) == ("pending", "0") for row in desk.listed()
    )
    assert desk.listed()[0]["start"] == f"{desk.day}T09:00:00Z"

    assert desk.send(desk.row(0, mw="10.0"))["summary"].startswith("0 new, 0 changed, 0 withdrawn")
    assert desk.versions() == [original]  # and so it keeps its place in the queue
    preview = desk.post(desk.row(0, mw=12), query="?preview=true").json()["summary"]
    assert f"Replaces or withdraws: {first} (" in preview and "10 MW, 50.00" in preview and second not in preview
    assert desk.versions() == [original]

    desk.send(desk.row(0, mw=12))
    stale = desk.world.browser(desk.user).post(original.get_absolute_url() + "withdraw/", follow=True)
    assert "no longer stands" in stale.text
    desk.send(desk.row(0, mw=0))
    assert desk.standing() == {second: ("10",)}
    assert [warning["row"] for warning in desk.send(desk.row(0, mw=0))["warnings"]] == [1]
    desk.send(desk.row(0, mw=11))
    history = [(bid.version, bid.state, str(bid.user), bid.ended_by and str(bid.ended_by)) for bid in desk.versions()]
    user = desk.user
    assert history == [(1, "replaced", user, user), (2, "withdrawn", user, user), (3, "standing", user, None)]
    assert AuditEntry.objects.filter(code=desk.market.sent.code).count() == 4

    url = desk.versions()[-1].get_absolute_url()
    for user, own in ((desk.user, True), (desk.staff, True), (desk.rival, False)):
        browser = desk.world.browser(user)
        assert browser.get(url).status_code == (200 if own else 404)
        assert (url in browser.get("/search/", {"q": first}).text) == own
        assert bool(desk.listed(user)) == own
    assert desk.world.browser(desk.rival).post(url + "withdraw/").status_code == 404

    desk.close()
    assert [desk.post(desk.row(0, mw=mw)).status_code for mw in (13, 0)] == [400, 400]
    desk.world.browser(desk.user).post(url + "withdraw/")
    assert desk.standing("mw", "version") == {first: ("11", 3), second: ("10", 1)}


@everywhere
def test_a_typing_error_is_blamed_on_its_row_and_an_exclusion_says_why(desk):
    errors = desk.post(desk.row(0, mw=4000), desk.row(1)).json()["errors"]
    assert {error["row"] for error in errors} == {1}
    assert desk.listed() == []

    desk.send(desk.row(0), desk.row(1))
    assert desk.world.browser(desk.user).post(desk.versions(1)[0].get_absolute_url() + "withdraw/").status_code == 302
    assert desk.versions(1)[0].state == "withdrawn"
    desk.exclude()
    assert {(row["status"], "excluded" in row["reason"]) for row in desk.listed()} == {("removed", True)}
    (bid,) = desk.versions()
    assert str(bid.ended_by) == desk.staff
    assert "excluded from this market" in desk.world.browser(desk.user).get(bid.get_absolute_url()).text
    assert AuditEntry.objects.filter(code=desk.market.removed.code, party=bid.party).count() == 1
    assert Notice.objects.filter(party=bid.party, message__contains="bids were removed").count() == 1
    assert "excluded" in desk.post(desk.row(0)).json()["errors"][0]["message"]


@in_every_grid
def test_a_grid_never_changes_what_its_user_has_not_seen(desk):
    first, second = desk.ids
    desk.send(desk.row(0))
    tab, other, third = desk.grid(), desk.grid(), desk.grid()
    desk.send(desk.row(1))  # a colleague's new bid
    tab.type(first, 10, 11)
    assert tab.save()
    assert desk.standing() == {first: ("11",), second: ("10",)}

    other.type(first, 10, 12)
    assert not other.save()
    assert "was changed since you opened" in other.text and "11 MW" in other.text
    assert other.values[other.cell(second, 10)] == "10"  # now it is shown
    assert other.save()
    assert desk.standing() == {first: ("12",), second: ("10",)}

    untouched = desk.grid()
    desk.send(desk.row(0, mw=0))
    assert untouched.save()
    third.type(first, 10, 13)
    assert not third.save() and "was withdrawn or removed since you opened" in third.text
    assert desk.standing() == {second: ("10",)}
    assert third.save()
    assert desk.standing() == {first: ("13",), second: ("10",)}


@in_every_grid
def test_a_grid_keeps_every_attribute_and_a_copy_replaces_the_day(desk):
    (first, second), (name, value), tomorrow = desk.ids, *desk.attribute.items(), "2026-11-05"
    desk.send(desk.row(0, **desk.attribute), desk.row(1, day=tomorrow))
    assert desk.grid().save()
    assert len(desk.versions()) == 1
    tab = desk.grid()
    for hour in (10, 11):
        tab.type(first, hour, 10, 51)
    assert tab.save()
    assert desk.standing("price", name) == {first: ("51", value)}

    assert "nothing was copied" in desk.grid(tomorrow, "&copy=2026-11-06").text
    tab = desk.grid(tomorrow, f"&copy={desk.day}")
    assert f"Saving withdraws {second}." in tab.text
    assert desk.standing(day=tomorrow) == {second: ("10",)}
    assert tab.save()
    assert desk.standing("price", name, "start", day=tomorrow) == {first: ("51", value, f"{tomorrow}T09:00:00Z")}


@in_every_grid
def test_a_copy_of_the_long_day_takes_the_first_of_its_two_hours(desk):
    desk.jump("2026-10-22T09:00")
    hours = [("02:00+02:00", "02:00+01:00"), ("02:00+01:00", "03:00+01:00")]
    desk.send(*(desk.row(mw=mw, day="2026-10-25", hours=span) for mw, span in zip((10, 20), hours, strict=True)))
    assert desk.grid("2026-10-26", "&copy=2026-10-25").save()
    assert {(row["start"][11:13], row["mw"]) for row in desk.listed(day="2026-10-26")} == {("01", "10")}


@in_every_grid
def test_what_was_typed_outlives_the_sign_in_and_the_gate(desk):
    tab = desk.grid()
    ref = tab.values["id-0"]
    tab.type(ref, 10, 17)
    tab.browser.logout()
    held = tab.browser.post(tab.form.action, tab.values)
    assert 'name="mw-0-' in held.text and 'value="17"' in held.text
    tab.browser = desk.world.browser(desk.user)
    desk.jump("2026-11-05T00:00")
    assert not tab.save()
    assert tab.values[tab.cell(ref, 10)] == "17" and not desk.listed()
