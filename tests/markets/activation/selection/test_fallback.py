import pytest

from markets.activation.selection.rules import merit_order
from tests.markets.activation.selection.helpers import bid, case


def test_bids_go_in_price_order_within_the_country_and_its_atc():
    offered = bid("swedish", 50, 41, "SE3"), bid("far", 50, 45, "NO2"), bid("dear", 50, 90), bid("near", 3, 60)
    result = merit_order(case({"NO1": 10, "NO2": 0, "SE3": 0}, *offered, atc={("NO2", "NO1"): 4, ("SE3", "NO1"): 99}))
    assert result["status"] == "feasible"
    assert result["accepted"] == {"far": "4", "near": "3", "dear": "3"}
    assert result["flows"] == [{"from": "NO2", "to": "NO1", "mw": "4"}]


def test_opposite_needs_cancel_before_the_highest_down_bid_is_taken():
    offered = bid("low", 9, 10, "NO2", "down"), bid("high", 9, 30, "NO1", "down"), bid("up", 9, 50)
    result = merit_order(case({"NO1": 4, "NO2": -7}, *offered, atc={("NO2", "NO1"): 6}))
    assert result["accepted"] == {"high": "2", "low": "1"}


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({"blocked": True}, {}, {"b": "4", "rest": "1"}),
        ({"mw": "6", "min_mw": "6"}, {}, {"b": "4", "rest": "1"}),
        ({"exclusive": "g"}, {"exclusive": "g"}, {"a": "4", "rest": "1"}),
        ({"multipart": "g"}, {"multipart": "g"}, {"a": "4", "b": "1"}),
        ({"multipart": "g", "mw": "6", "min_mw": "6"}, {"multipart": "g"}, {"rest": "5"}),
        ({"inclusive": "g"}, {"inclusive": "g", "price": "50", "min_mw": "3"}, {"a": "2", "b": "3"}),
        ({"inclusive": "g", "min_mw": "3"}, {"inclusive": "g", "price": "50", "min_mw": "3"}, {"rest": "5"}),
    ],
)
def test_attributes_are_respected(first, second, expected):
    offered = bid("a", 4, 50) | first, bid("b", 4, 51) | second, bid("rest", 9, 99)
    assert merit_order(case({"NO1": 5}, *offered))["accepted"] == expected
