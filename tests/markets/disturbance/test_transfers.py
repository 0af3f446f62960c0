"""mFRR-D obligations change hands (Art. 53, 54)."""

import pytest

from qualification.models import GroupPeriod
from tests.markets.disturbance.month import NAME
from tests.markets.transfers.desk import ELVE, FJELL, SPARE, Desk, row
from tests.portal.test_search import found

DAY = "2026-12-01"
HOURS = {"hours": (f"{DAY}T10:00", f"{DAY}T12:00"), "product": "mFRR-D"}
LIMITS = {"max_duration": 120, "rest": 480}


def award(month, spare=None):
    """Fjellkraft wins 20 MW at EUR 3. `spare` are the limits of its other group's bid, which loses."""
    desk = Desk(month.world)
    month.invite(20)
    assert month.offer("won", 20, 3, **LIMITS) == month.offer("rival", 20, 8, "elvekraft", rest=15) == []
    if spare is not None:
        assert month.offer("lost", 20, 9, station_group=SPARE, **spare) == []
    month.close()
    month.publish()
    return desk


@pytest.mark.parametrize("spare", [LIMITS, None])
def test_an_obligation_moves_to_a_group_with_the_same_limitations_or_none_stated(month, spare):
    desk = award(month, spare)
    desk.send(row(to=SPARE, **HOURS))
    desk.send(row("back", 5, source=SPARE, to=FJELL, **HOURS))
    assert desk.transfer()["status"] == desk.transfer("back")["status"] == "accepted"


@pytest.mark.parametrize("spare", [LIMITS | {"rest": 600}, {}])
def test_a_move_to_a_group_with_other_limitations_is_refused(month, spare):
    desk = award(month, spare)
    assert [(error["article"], error["row"]) for error in desk.refused(row(to=SPARE, **HOURS))] == [("53(3)", 2)]
    assert desk.get("fjellkraft", "transfers/") == []


def test_the_sender_sees_the_cost_the_bids_follow_and_the_winner_is_still_settled(month):
    desk = award(month)
    month.energy("own", 20, 300, *HOURS["hours"])
    form = {"start": f"{DAY}T10:00", "end": f"{DAY}T12:00", "to_group": [ELVE], "ref": "t", "several": "first"}
    sender, new = month.world.browser("fjellkraft"), f"/transfers/new/?product=mFRR-D&direction=up&from_group={FJELL}"
    preview = sender.post(new, form).text
    assert "EUR 240.00" in preview  # 20 MW × 2 h × EUR 3 × 2
    assert "57(1)" in preview
    assert sender.post(new, form | {"confirm": ""}).status_code == 302
    desk.step("elvekraft", "accept")
    desk.step("fjellkraft", "withdraw-bids")
    desk.step("elvekraft", "cover", margin="200")
    (order,) = month.call(20, f"{DAY}T10:00")
    assert order.bid.group.code == ELVE
    month.measure(15, f"{DAY}T10:00", user="elvekraft")
    month.settle(DAY)

    def amounts(user):
        kinds = ("capacity", "shortfall", "clawback", "energy")
        return [sum(line[4] for line in month.lines(kind, "2026-W49", user)) for kind in kinds]

    assert amounts("fjellkraft") == [120, 0, -30, 0]
    assert amounts("elvekraft")[:3] == [0, 0, 0]
    assert amounts("elvekraft")[3] > 0
    carried = desk.get("elvekraft", f"obligations/carried/?day={DAY}")
    assert [(hour["mw"], hour["deducted"]) for hour in carried] == [("20", "0")] * 2  # no clawback shows


def test_a_tender_is_found_by_all_and_a_bid_by_its_owner_and_staff(month):
    month.invite()
    month.offer("furnace", 20, 3)
    assert found(month.world, "fjellkraft", "furn") == found(month.world, "staff", "furn 2026-12") == ["furnace"]
    assert found(month.world, "elvekraft", "furn") == []
    assert found(month.world, "elvekraft", "d-2026") == [NAME]


def test_a_flexibility_group_can_neither_win_mfrr_d_nor_take_it_over(month):
    desk = Desk(month.world)
    GroupPeriod.objects.filter(group__code=ELVE).update(kind="flexibility")
    month.invite(20)
    assert month.offer("pool", 5, 1, "elvekraft") == ["8a(1)"]
    month.oblige(20, 3, f"{DAY}T10:00", f"{DAY}T11:00")
    assert [error["article"] for error in desk.refused(row(mw=5, **HOURS))] == ["8a(1)"]
