import csv
import io
import json
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from tests.outside import SHARED, needs_shared

HEADER = "start,zone,day_ahead,up_price,down_price,up_mwh,down_mwh"


def calc(path):
    call_command("calc", "imbalance-price", str(path), stdout=(out := io.StringIO()), stderr=io.StringIO())
    return json.loads(out.getvalue())


@pytest.fixture
def priced(tmp_path):
    def run(*rows, more=""):
        (tmp_path / "a.csv").write_text("\n".join([HEADER + more, *(f"2026-11-04 10:00,{row}" for row in rows)]))
        return calc(tmp_path / "a.csv")

    return run


def brief(results):
    return [(row["zone"], row["direction"], row["price"]) for row in results]


def test_energy_is_netted_along_a_chain_of_neighbours_that_share_a_price(priced):
    results = priced("NO2,40,60,30,10,0", "NO1,45,60,35,0,4", "SE3,50,60,50,0,0", "SE4,50,50,20,0,1")
    assert brief(results) == [
        ("NO2", "up", "60.00"),
        ("NO1", "up", "60.00"),
        ("SE3", "up", "60.00"),
        ("SE4", "down", "20.00"),
    ]
    assert results[0]["start"] == "2026-11-04T09:00:00Z"


def test_one_price_on_opposite_sides_joins_two_zones(priced):
    assert brief(priced("NO1,70,70,55,0,10", "NO5,40,55,40,30,0")) == [("NO1", "up", "70.00"), ("NO5", "up", "55.00")]


def test_zones_that_are_not_neighbours_stay_apart_at_the_same_price(priced):
    assert brief(priced("NO2,40,60,40,10,0", "NO4,20,60,-5,0,1")) == [("NO2", "up", "60.00"), ("NO4", "down", "-5.00")]


def test_sharing_only_the_day_ahead_price_joins_no_zones(priced):
    assert brief(priced("NO1,40,70,40,5,0", "NO2,40,40,40,0,0")) == [("NO1", "up", "70.00"), ("NO2", "none", "40.00")]


@pytest.mark.parametrize(
    ("bids", "avoided", "incentive"),
    [("55.01,30", "42.505", "-2.505"), ("50,", "45.00", "-5.00"), (",", "40.00", "0.00")],
)
def test_with_no_direction_the_two_components_add_up_to_the_day_ahead_price(priced, bids, avoided, incentive):
    [row] = priced(f"NO1,40,70,10,5,5,{bids}", more=",lowest_up_bid,highest_down_bid")
    assert (row["direction"], row["price"], row["article"]) == ("none", "40.00", "97(1)(c)")
    assert (row["avoided_activation"], row["incentive"]) == (avoided, incentive)


@pytest.mark.parametrize(("bid", "price", "article"), [(500, "500.00", "97(2)"), (50, "70.00", "97(1)(a)")])
def test_the_price_of_mfrr_d_counts_only_beyond_the_mfrr_price(priced, bid, price, article):
    [row] = priced(f"NO1,40,70,40,5,0,{bid}", more=",disturbance_up_price")
    assert (row["price"], row["article"]) == (price, article)


def test_every_fault_is_named_with_its_row(priced):
    with pytest.raises(CommandError, match=r"(?s)Row 2, down_mwh.*Row 3, zone.*Row 4, day_ahead.*Row 6.*twice"):
        priced("NO1,40,70,40,5,-1", "DE,40,70,40,5,0", "NO2,,70,40,5,0", "NO3,1,1,1,0,0", "NO3,2,2,2,0,0")


@needs_shared
def test_all_published_prices_of_2024_are_reproduced():
    path = SHARED / "real/imbalance/nordic-hours-2024-01.csv"
    published = [Decimal(row["published"]) for row in csv.DictReader(path.read_text().splitlines())]
    assert len(published) == 504
    assert [Decimal(row["price"]) for row in calc(path)] == published
