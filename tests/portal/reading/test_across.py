"""Tables with the hours across their columns."""

import pytest

from markets.capacity.rules.tables import CAPACITY_BIDS, DEMAND
from portal.reading import read_table
from portal.rules.markettime import iso
from portal.rules.refusals import Refused


def demand(headings, cells, day="2026-11-04", title=""):
    text = f"{title}product,zone,direction,day,{','.join(map(str, headings))}\n"
    text += f"mFRR,NO1,up,{day},{','.join(map(str, cells))}\n"
    rows = read_table(text.encode(), DEMAND).periods()
    return {iso(row["start"])[8:13]: int(row["mw"]) for row in rows}


@pytest.mark.parametrize(
    "headings",
    [
        range(24),
        range(1, 25),
        [f"H{n}" for n in range(1, 25)],
        [f"{n:02}:00" for n in range(24)],
        [f"{n:02}.00" for n in range(1, 25)],
        [f"{n:02}-{(n + 1) % 24:02}" for n in range(24)],
    ],
)
def test_each_way_of_heading_the_hours_gives_the_same_day(headings):
    found = demand(headings, range(100, 124))
    assert (len(found), found["03T23"], found["04T22"]) == (24, 100, 123)


def test_the_nights_when_the_clocks_change_and_a_stated_time_zone():
    autumn = "2026-10-25"
    assert demand(["01:00", "02:00", "03:00"], [1, 2, 3], autumn) == {"24T23": 1, "25T00": 2, "25T01": 2, "25T02": 3}
    assert demand(["02:00", "02:00", "03:00"], [1, 2, 3], autumn) == {"25T00": 1, "25T01": 2, "25T02": 3}
    assert demand(range(1, 26), range(1, 26), autumn)["25T22"] == 25
    assert demand(["01:00", "02:00", "03:00"], [1, "", 3], "2026-03-29") == {"29T00": 1, "29T01": 3}
    assert demand(["01:00", "02:00"], [1, 2], autumn, "All times are UTC\n") == {"25T01": 1, "25T02": 2}


@pytest.mark.parametrize(
    ("headings", "day", "cause"),
    [
        (range(6, 10), "2026-11-04", "from 0 or from 1"),
        (range(1, 25), "2026-10-25", "clocks change"),
        (range(1, 26), "2026-11-04", "25:00"),
    ],
)
def test_numbered_hours_that_could_mean_two_things_are_refused(headings, day, cause):
    with pytest.raises(Refused, match=cause):
        demand(headings, [5] * len(headings), day)


def test_a_price_may_have_a_column_or_a_row_and_a_missing_half_is_named():
    head = "Bids for 04.11.2026\nid,product,station_group,direction,{},08:00,09:00\n"
    (one,) = read_table((head.format("price") + "a,mFRR,G,up,4.5,,20\n").encode(), CAPACITY_BIDS).rows
    assert (one.number, iso(one["start"]), one["mw"], str(one["price"])) == (3, "2026-11-04T08:00:00Z", 20, "4.5")
    volumes, prices = "a,mFRR,G,up,MW,1,2\nb,mFRR,G,up,MW,3,4\n", "a,mFRR,G,up,price,5,6\nb,mFRR,G,up,price,7,8\n"
    table = read_table((head.format("unit") + volumes + prices).encode(), CAPACITY_BIDS)
    assert list(table.cells("id", "mw", "price")) == [("a", 1, 5), ("a", 2, 6), ("b", 3, 7), ("b", 4, 8)]
    for rows, cause in (
        (volumes, "no partner that gives price"),
        (volumes + prices.replace("price", "price NOK"), "NOK"),
    ):
        with pytest.raises(Refused, match=cause):
            read_table((head.format("unit") + rows).encode(), CAPACITY_BIDS)
