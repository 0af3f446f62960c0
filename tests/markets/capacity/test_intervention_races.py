"""Two people at once. SQLite has one writer, so these only show on PostgreSQL."""

import pytest
from django.urls import reverse

from markets.capacity.models import Clearing
from markets.obligations import ledger
from markets.transfers.models import Status, Transfer
from portal.rules.markettime import day_period
from tests.capacity_tables import DAY, GATE, bid, place, want
from tests.markets.capacity.test_races import at_once
from tests.markets.staff_desk import auction, bid_row, do, hours, owed, result

pytestmark = pytest.mark.postgres


@pytest.fixture
def cleared(live_world):
    want(live_world, 10)
    place(live_world, bid("won", 10, 4), bid("left", 30, 9))
    live_world.move(GATE)
    return live_world


def click(world, route, *args, **data):
    browser = world.browser("staff")
    return lambda: browser.post(reverse(route, args=args), {"reason": "A fault at Vik"} | data).status_code


def test_special_purchases_at_once_take_no_more_than_the_bid_has(cleared):
    clicks = [click(cleared, "special-purchase", bid_row("left"), mw=20, **hours(10, 11)) for _ in range(3)]
    assert sorted(at_once(*clicks)) == [302, 400, 400]
    assert owed() == [("left", 20, 9, 4), ("won", 10, 4, 4)]


def test_a_result_is_withdrawn_once_and_published_again_once(cleared):
    assert sorted(at_once(*[click(cleared, "withdraw-result", result()) for _ in range(2)])) == [302, 400]
    assert sorted(at_once(*[click(cleared, "clear-by-hand", auction()) for _ in range(2)])) == [302, 400]
    assert Clearing.objects.filter(auction=auction()).count() == 2
    assert owed() == [("won", 10, 4, 4)]


def test_no_transfer_outlives_a_result_that_is_withdrawn_as_it_is_accepted(cleared):
    api = cleared.api("elvekraft")
    for n in range(3):
        row = f"t{n},mFRR,up,NOKG90901,NOKG90902,{DAY}T10:00,{DAY}T11:00,5"
        cleared.store("fjellkraft", "transfers", f"id,product,direction,from_group,to_group,start,end,mw\n{row}")
        transfer = Transfer.objects.get(ref=f"t{n}")
        url = f"/api/v1/transfers/{transfer.pk}/accept/"
        at_once(click(cleared, "withdraw-result", result()), lambda url=url: api.post(url))
        transfer.refresh_from_db()
        assert (transfer.status, ledger.holdings(day_period(transfer.day))) == (Status.VOID, [])
        do(cleared, "clear-by-hand", auction())
