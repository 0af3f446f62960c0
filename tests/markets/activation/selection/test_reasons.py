import pytest

from markets.activation.selection.rules import clear, explain, merit_order
from tests.markets.activation.selection.helpers import bid, case

OTHER = bid("other", 7, "55.5")


@pytest.mark.parametrize(
    ("need", "offered", "code", "words"),
    [
        (5, [bid("a", 2, 50), OTHER], "accepted", "in full"),
        (5, [bid("a", 9, 50), OTHER], "marginal", "5 of 9 MW"),
        (9, [bid("a", 5, 50), OTHER | {"min_mw": "7"}], "partly", "2 of 5 MW"),
        (7, [bid("a", 5, 50), OTHER | {"min_mw": "7"}], "displaced", "Within the price of 55.50"),
        (5, [bid("a", 2, 60), OTHER], "above-price", "60.00 is above the zone's up price of 55.50"),
        (-1, [bid("a", 2, -5, direction="down"), bid("b", 2, 9, direction="down")], "below-price", "-5.00 is below"),
        (5, [bid("a", 2, 30, direction="down"), OTHER], "no-need", "No regulation"),
        (5, [bid("a", 6, 50, min_mw="6"), OTHER], "indivisible", "all 6 MW"),
        (5, [bid("a", 9, 50, min_mw="6")], "minimum", "minimum of 6 MW"),
        (5, [bid("a", 1, 50, exclusive="g"), OTHER | {"exclusive": "g"}], "exclusive", "Another bid"),
        (5, [bid("a", 1, 51, multipart="g"), bid("b", 6, 50, min_mw="6", multipart="g")], "multipart", "earlier"),
        (5, [bid("a", 1, 50, inclusive="g"), bid("b", 6, 50, min_mw="6", inclusive="g")], "inclusive", "together"),
        (5, [bid("a", 5, "55.5", "NO2"), OTHER], "tie", "marginal price of 55.50"),
    ],
)
def test_the_reason_fits_the_bid(need, offered, code, words):
    run = case({"NO1": need, "NO2": 0}, *offered, atc={("NO2", "NO1"): 50})
    reason = explain(run, clear(run, time_limit_s=10))["a"]
    assert reason.code == code
    assert words in str(reason)
    assert not {"other", "7"} & set(reason.args.values())


def test_the_fallback_does_not_claim_to_be_best():
    run = case({"NO1": 5, "SE3": 0}, bid("a", 9, 45, "SE3"), OTHER, atc={("SE3", "NO1"): 50})
    reasons = explain(run, merit_order(run))
    assert [(it.code, it.article) for it in reasons.values()] == [("unproven", "70(2)"), ("partly-unproven", "70(2)")]
