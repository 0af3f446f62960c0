import pytest

from markets.clearing.rules import clear, verify
from portal.rules.refusals import Refused
from tests.markets.clearing.examples import auction, bid, border, group, need


def with_bid(**fields):
    return auction(bids=[bid("a", 10, 5) | fields], limit_groups=[group(2, 2)])


FAULTY = [
    ([], "case: must be an object"),
    ({"hours": 1, "zones": [], "demand": []}, "case, bids: is missing"),
    (auction(market="energy"), "case, market: 'energy' is unknown"),
    (auction(hours=26), "case, hours: must be a whole number from 1 to 25, not 26"),
    (auction(hours=True), "case, hours: must be a whole number"),
    (auction(step="0"), "case, step: must be above 0"),
    (auction(pricing="uniform"), "case, pricing: 'uniform' is unknown"),
    (auction(share="-0.1"), "case, share: -0.1 is negative"),
    (auction(zones=["A", "A"]), "zones[1]: 'A' is repeated"),
    (auction(zones=[["A"]]), "zones[0]: must be a text"),
    (auction(borders={}), "case, borders: must be a list"),
    (auction([need(1, zone="C")]), "demand[0], zone: 'C' is unknown"),
    (auction([need(1, end=5)]), "demand[0], end: must be a whole number from 1 to 4"),
    (auction([need(1, start=2, end=2)]), "demand[0], end: must be a whole number from 3 to 4"),
    (auction([need(0, end=3), need(2, start=2, end=4)]), "demand[1]: repeats hour 2 of A up"),
    (auction([need("1.5")]), "demand[0], mw: 1.5 is not a multiple of the step 1"),
    (auction(borders=[border("A", "B", 5)] * 2), "borders[1]: repeats hour 0 of A–B"),
    (auction(borders=[border("A", "A", 5)]), "borders[0]: a border joins two different zones"),
    (auction(borders=[border("A", "B", -5)]), "borders[0], ntc: -5 is negative"),
    (auction(borders=[border("A", "B", 5, taken="0.5")]), "borders[0], taken: 0.5 is not a multiple"),
    (auction(borders=[border("A", "B", 5, cost="0.001")]), "borders[0], cost: 0.001 is not a multiple"),
    (auction(limit_groups=[group(1, 1)] * 2), "limit_groups[1] ('g'), id: 'g' is repeated"),
    (auction(limit_groups=[group(1, 0)]), "limit_groups[0] ('g'), rest: must be a whole number from 1"),
    (auction(bids=[bid("a", 1, 1)] * 2), "bids[1] ('a'), id: 'a' is repeated"),
    (auction(bids=[None]), "bids[0]: must be an object, not null"),
    (auction(bids=[bid("a", 1, 1, curve="c"), bid("b", 1, 1, curve="c", zone="B", hour=1)]), "'c' spans more"),
    (auction(bids=[bid("a", 1, 1, curve="c"), bid("b", 1, 1, curve="c", direction="down")]), "'c' spans more"),
    (with_bid(direction="left"), "bids[0] ('a'), direction: 'left' is unknown"),
    (with_bid(limit_group="h"), "limit_group: 'h' is unknown"),
    (with_bid(hour=4), "hour: must be a whole number from 0 to 3"),
    (with_bid(hour="1"), "hour: must be a whole number"),
    (with_bid(hour=3, block_hours=2), "block_hours: the block runs past the last hour, 3"),
    (with_bid(block_hours=2, curve="c"), "a block cannot be in a curve"),
    (with_bid(block_hours=2, limit_group="g"), "a block cannot be in a limit group"),
    (with_bid(mw="0"), "mw: must be above 0"),
    (with_bid(mw=10.0), "mw: must be a decimal in quotes"),
    (with_bid(mw="1e30"), "is above the limit of 10000000"),
    (with_bid(min_mw="11"), "min_mw: 11 must be from the step 1 to the bid's mw, 10"),
    (with_bid(min_mw="0"), "min_mw: 0 must be from the step"),
    (with_bid(price="-1"), "price: -1 is negative"),
    (with_bid(price="1.005"), "price: 1.005 is not a multiple of the step 0.01"),
    (with_bid(price="NaN"), "price: must be a decimal"),
    (with_bid(price="1e999999999"), "price: must be a decimal"),
]


@pytest.mark.parametrize(("case", "words"), FAULTY, ids=[words for _, words in FAULTY])
def test_a_faulty_case_is_refused_with_the_cause_and_the_place(case, words):
    with pytest.raises(Refused) as refused:
        clear(case, time_limit_s=1)
    (refusal,) = refused.value.refusals
    assert words in str(refusal)
    assert verify(case, {}) == [refusal]


def test_all_faults_come_at_once():
    with pytest.raises(Refused) as refused:
        clear(auction([need(-1)], [bid("a", "x", "y"), bid("b", 1, 1, zone="C")]), time_limit_s=1)
    assert [refusal.subject for refusal in refused.value.refusals] == ["", "a", "a", "b"]


def test_numbers_are_read_by_value_and_unknown_keys_are_ignored():
    case = auction([need("1E+1")], [bid("a", "10.000", "2.5000", owner=7)], note=None)
    assert clear(case, time_limit_s=60)["cost"] == "25.00"
