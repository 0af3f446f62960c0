"""Placing, changing and withdrawing bids. Each refusal is checked against its article."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from markets.capacity.models import Bid
from portal.models import Organisation
from qualification.models import GroupPeriod, QualifiedVolume
from tests.capacity_tables import DAY, GATE, bid, bids, listed, place
from tests.world import World

FAULTS = {
    "half a MW": ([bid("a", "10.5", 5)], "34(3)(a)"),
    "under a MW in aFRR": ([bid("a", "0.5", 5, product="aFRR")], "19(3)(a)"),
    "a negative volume": ([bid("a", -5, 5)], "34(3)(a)"),
    "51 MW indivisible": ([bid("a", 51, 5, min_mw=51)], "34(3)(c)"),
    "51 MW indivisible in aFRR": ([bid("a", 51, 5, min_mw=51, product="aFRR")], "19(3)(c)"),
    "a minimum above 50 MW": ([bid("a", 80, 5, min_mw=60)], "34(3)(c)"),
    "a minimum above the bid": ([bid("a", 10, 5, min_mw=11)], "34(3)(b)"),
    "a negative price": ([bid("a", 10, -1)], "34(2)(b)"),
    "a price finer than a cent": ([bid("a", 10, "4.1255")], "34(2)(b)"),
    "another's station group": ([bid("a", 10, 5, group="NOKG90902")], "34(1)(b)"),
    "half an hour": ([bid("a", 10, 5).replace("T11:00", "T10:30")], "10(1)"),
    "one id both ways": ([bid("a", 10, 5), bid("a", 10, 5, direction="down", hours=(11, 12))], "34(1)(c)"),
    "a block with two prices": ([bid("a", 9, 5, block="yes"), bid("a", 9, 6, block="yes", hours=(11, 12))], "34(5)"),
    "a block with a gap": ([bid("a", 9, 5, block="yes"), bid("a", 9, 5, block="yes", hours=(12, 13))], "34(5)"),
    "a block past midnight": ([bid("a", 9, 5, block="yes", hours=(22, 23)).replace("04T23", "05T02")], "34(5)"),
    "a block in a curve": ([bid("a", 10, 5, block="yes", curve="c", hours=(10, 12))], "34(6)(c)"),
    "a linked block": ([bid("a", 10, 5, block="yes", link="l", hours=(10, 12))], "13(1)(b)"),
    "a block with a rest": ([bid("a", 10, 5, block="yes", rest=2, hours=(10, 12))], "35(4)"),
    "a curve over different hours": (
        [bid("a", 9, 5, curve="c"), bid("b", 8, 4, curve="c", hours=(10, 12))],
        "34(6)(a)",
    ),
    "a curve both ways": ([bid("a", 10, 5, curve="c"), bid("b", 20, 4, curve="c", direction="down")], "34(6)(b)"),
    "a link both ways": (
        [bid("a", 9, 5, link="l"), bid("b", 9, 4, link="l", product="aFRR", direction="down")],
        "13(1)(a)",
    ),
    "a duration in aFRR": ([bid("a", 10, 5, product="aFRR", max_duration=2)], "35(1)"),
    "a limit group with two rests": (
        [bid("a", 9, 5, limit_group="g", rest=2), bid("b", 9, 5, limit_group="g", rest=3)],
        "35(2)",
    ),
    "a limit group without limits": ([bid("a", 10, 5, limit_group="g")], "34(2)(e)"),
    "above the prequalified volume": ([bid("a", 401, 5), bid("b", 600, 5)], "34(8)"),
    "above it in aFRR": ([bid("a", 1001, 5, product="aFRR")], "19(7)"),
    "the same MW in both markets": ([bid("a", 401, 5, product="aFRR"), bid("b", 600, 5)], "34(1)(e)"),
    "eight days ahead": ([bid("a", 10, 5, day="2026-11-10")], "33(1)(a)"),
    "tomorrow, after 07:30": ([bid("a", 10, 5, day="2026-11-03", product="aFRR")], "18(1)(b)"),
}


def test_each_fault_is_refused_with_its_article_and_row_and_nothing_is_stored(world):
    for name, (rows, article) in FAULTS.items():
        errors = world.refused("fjellkraft", "capacity-bids", bids(bid("fine", 1, 1, hours=(3, 4)), *rows))
        assert [(error["article"], error["row"]) for error in errors] == [(article, 2 + len(rows))], name
    assert not Bid.objects.exists()


ALLOWED = {
    "50 MW indivisible": [bid("a", 50, 5, min_mw=50)],
    "all of the prequalified volume, each way": [bid("a", 1000, 0), bid("b", 1000, 5, direction="down")],
    "a curve, which counts by its largest bid": [bid("a", 600, 5, curve="c"), bid("b", 1000, 4, curve="c")],
    "linked volume, which counts once": [bid("a", 900, 9, product="aFRR", link="l"), bid("b", 900, 5, link="l")],
    "a link that names the other bid": [bid("a", 900, 9, product="aFRR"), bid("b", 900, 5, link="a")],
    "seven days ahead": [bid("a", 10, 5, day="2026-11-09")],
}


@pytest.mark.parametrize("rows", ALLOWED.values(), ids=ALLOWED)
def test_what_the_terms_allow_is_stored(world, rows):
    place(world, *rows)
    assert Bid.objects.count() == len(rows)


def test_all_faults_come_at_once_whether_of_form_or_of_the_terms(world):
    table = bids(bid("a", "ten", 5), bid("b", "1.5", 5), bid("c", 10, 5, group="nowhere"))
    errors = world.refused("fjellkraft", "capacity-bids", table)
    assert [(error["row"], error["column"]) for error in errors] == [(2, "mw"), (3, "mw"), (4, "station_group")]


def test_the_window_includes_its_opening_and_excludes_its_closing(world):
    world.move("2026-11-02T23:59:59")
    assert world.send("fjellkraft", "capacity-bids", bids(bid("a", 1, 1, day="2026-11-10"))).status_code == 400
    world.move("2026-11-03T00:00")
    place(world, bid("a", 1, 1, day="2026-11-10"))
    world.move("2026-11-03T07:29:59")
    place(world, bid("a", 1, 1))
    world.move(GATE)
    for change in (bid("a", 2, 1), bid("a", 0, 1)):
        assert world.refused("fjellkraft", "capacity-bids", bids(change))[0]["article"] == "33(3)"


def test_sending_an_id_again_replaces_the_whole_bid_and_keeps_the_old_version(world):
    place(world, bid("a", 10, 5, hours=(8, 12)), bid("a", 7, 7, day="2026-11-05"))
    place(world, bid("a", 20, 6))
    assert [(row["start"], row["mw"], row["price"]) for row in listed(world)] == [("2026-11-04T09:00:00Z", "20", "6")]
    assert [row["mw"] for row in listed(world, day="2026-11-05")] == ["7"]
    history = world.api("fjellkraft").get(f"/api/v1/capacity-bids/{DAY}/a/").json()["results"]
    assert [(row["version"], row["state"], len(row["hours"])) for row in history] == [
        (1, "replaced", 4),
        (2, "standing", 1),
    ]


def test_a_bid_sent_again_unchanged_stays_the_same_version(world):
    place(world, bid("a", 10, 5))
    assert "1 unchanged" in place(world, bid("a", "10.0", "5.00", min_mw=1))["summary"]
    assert Bid.objects.count() == 1


def test_zero_or_delete_withdraws_and_frees_the_volume(world):
    place(world, bid("a", 600, 5), bid("b", 400, 5))
    place(world, bid("a", 0, 0))
    assert world.api("fjellkraft").delete(f"/api/v1/capacity-bids/{DAY}/b/").status_code == 204
    assert listed(world) == []
    place(world, bid("a", 1000, 5))
    assert Bid.objects.get(state="standing").version == 2


def test_a_standing_bid_counts_against_the_volume_and_a_withdrawal_is_never_held_up_by_it(world):
    place(world, bid("a", 600, 5), bid("b", 400, 5))
    assert world.refused("fjellkraft", "capacity-bids", bids(bid("c", 1, 5)))[0]["article"] == "34(8)"
    QualifiedVolume.objects.update(mw=Decimal(100))
    assert "1 withdrawn" in place(world, bid("b", 0, 0))["summary"]


def test_a_volume_holds_up_to_the_day_that_it_expires(world):
    QualifiedVolume.objects.update(valid_until=date(2026, 11, 5))
    place(world, bid("a", 10, 5))
    assert (
        world.refused("fjellkraft", "capacity-bids", bids(bid("a", 10, 5, day="2026-11-05")))[0]["article"] == "34(8)"
    )


def test_flexibility_groups_bid_in_mfrr_only(world):
    GroupPeriod.objects.update(kind="flexibility")
    place(world, bid("a", 2, 5))
    assert world.refused("fjellkraft", "capacity-bids", bids(bid("b", 2, 5, product="aFRR")))[0]["article"] == "8a(1)"


def test_only_a_qualified_provider_bids(world):
    Organisation.objects.update(bsp_since=None)
    assert world.refused("fjellkraft", "capacity-bids", bids(bid("a", 2, 5)))[0]["article"] == "6(1)"


@pytest.mark.parametrize(
    ("day", "after", "count"), [("2026-10-25", "2026-10-26", 25), ("2027-03-28", "2027-03-29", 23)]
)
def test_a_day_on_which_the_clocks_change_is_bid_and_cleared_by_the_hours_that_pass(db, day, after, count):
    world = World(f"{day[:8]}20T00:00" if count == 25 else "2027-03-25T00:00")
    world.store("staff", "demand", f"product,zone,direction,start,end,mw\naFRR,NO2,up,{day}T00:00,{after}T00:00,10")
    place(world, bid("a", 10, 2, product="aFRR", day=day, hours=(0, 1)).replace(f"{day}T01", f"{after}T00"))
    world.move(f"{after}T12:00")
    assert [row["accepted_mw"] for row in listed(world, day=day)] == ["10"] * count


def test_json_is_a_table_too_and_its_numbers_stay_exact(world):
    body = (
        '[{"id": "j", "product": "aFRR", "station_group": "NOKG90901", "direction": "down", "mw": 5, "price": 1.10,'
        '"start": "2026-11-04T09:00:00Z", "end": "2026-11-04T10:00:00Z"}]'
    )
    response = world.api("fjellkraft").post("/api/v1/imports/capacity-bids/", body, content_type="application/json")
    assert response.status_code == 201
    assert [(row["price"], row["status"]) for row in listed(world)] == [("1.1", "pending")]


def test_more_bids_cost_no_more_queries(world):
    def queries(count, day):
        with CaptureQueriesContext(connection) as captured:
            place(world, *(bid(f"b{n}", 1, 5, day=day) for n in range(count)))
        return len(captured)

    assert queries(2, DAY) == queries(40, "2026-11-05")


def test_the_list_is_paged(world):
    place(world, *(bid(f"b{n}", 1, 5, hours=(0, 21)) for n in range(50)))
    api = world.api("fjellkraft")
    first = api.get(f"/api/v1/bids/?day={DAY}").json()
    second = api.get(first["next"]).json()
    assert second["next"] is None
    assert len({(row["id"], row["start"]) for row in first["results"] + second["results"]}) == 50 * 21
