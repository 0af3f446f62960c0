import pytest

from markets.clearing.rules import clear, explain
from tests.markets.clearing.examples import auction, bid, border, group, need

OTHER = bid("other", 10, 11)


def in_group(max_duration, rest, *hours):
    """The group's bids in the given hours are cheaper than its bid `mine` in hour 2."""
    bids = [bid(f"g{h}", 5, 1, hour=h, limit_group="g") for h in hours] + [bid("mine", 5, 2, hour=2, limit_group="g")]
    others = [bid(f"o{h}", 5, 9, hour=h) for h in range(4)]
    return auction([need(5, end=4)], bids + others, limit_groups=[group(max_duration, rest)])


WHY = [
    (auction([need(5)], [bid("mine", 5, 1)]), "accepted", "Accepted in full", "36(3)"),
    (auction([need(3)], [bid("mine", 5, 1)]), "marginal", "3 of 5 MW", "36(2)"),
    (auction([need(12)], [bid("mine", 5, 1), OTHER | {"min_mw": "10"}]), "partly", "2 of 5 MW", "36(3)"),
    (auction([need(3)], [bid("mine", 5, 1, block_hours=2)]), "block-partly", "3 of 5 MW", "34(5)"),
    (auction([need(5)], [OTHER, bid("mine", 5, "12.4")]), "above-price", "12.40 is above the price of 11.00", "36(3)"),
    (auction([need(5)], [OTHER, bid("mine", 5, 12)], product="aFRR"), "above-price", "12.00", "20(3)"),
    (auction([need(5)], [OTHER, bid("mine", 5, 12)], pricing="pay-as-bid"), "above-accepted", "11.00", "36(3)"),
    (auction([need(5)], [OTHER, bid("mine", 5, 11)]), "later", "received earlier", "36(3)"),
    (auction([need(5)], [OTHER, bid("mine", 50, 2, min_mw="50")]), "indivisible", "all 50 MW", "36(5)"),
    (auction([need(5)], [OTHER, bid("mine", 50, 2, min_mw="40")]), "minimum", "40 MW", "36(5)"),
    (auction([need(10)], [OTHER | {"min_mw": "10"}, bid("mine", 5, 1)]), "not-needed", "Not needed", "36(5)"),
    (auction([need(5)], [OTHER, bid("mine", 5, 6, block_hours=2)]), "block-price", "asks 12.00", "36(4)"),
    (auction([need(5)], [OTHER, bid("mine", 50, 2, block_hours=2, min_mw="50")]), "block", "or none", "36(5)"),
    (auction([need(10)], [OTHER | {"curve": "c"}, bid("mine", 5, 1, curve="c")]), "curve", "Another bid", "34(6)"),
    (auction([need(5)], [bid("mine", 5, 1, zone="B")], borders=[border("A", "B", 99)]), "no-demand", "No", "14(1)"),
    (in_group(2, 1, 0, 1), "duration", "its 2 h", "35(2)"),
    (in_group(2, 3, 0), "rest", "its 3 h", "35(2)"),
]


@pytest.mark.parametrize(("case", "code", "words", "article"), WHY, ids=[row[1] for row in WHY])
def test_each_bid_is_told_why(case, code, words, article):
    reason = explain(case, clear(case, time_limit_s=60))["mine"]
    assert (reason.code, reason.article) == (code, article)
    assert words in reason.message % reason.args


def test_a_tie_below_the_published_price_is_not_given_away():
    case = auction([need(12)], [OTHER | {"min_mw": "10"}, bid("first", 5, 3), bid("mine", 5, 3)])
    assert explain(case, clear(case, time_limit_s=60))["mine"].code == "not-needed"


def test_an_unproven_result_does_not_claim_that_a_bid_was_of_no_use():
    case = auction([need(5)], [OTHER, bid("mine", 5, 1)])
    dear = clear(auction([need(5)], [OTHER]), time_limit_s=60) | {"status": "feasible", "bound": "0"}
    assert explain(case, dear)["mine"].code == "time-limit"
