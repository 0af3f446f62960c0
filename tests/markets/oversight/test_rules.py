from decimal import Decimal as D

from markets.capacity.rules.room import Claim, fit
from markets.oversight.rules import least_price


def test_room_goes_to_each_in_turn_and_a_bid_that_cannot_shrink_so_far_leaves_it_to_the_next():
    claims = [Claim([1], D(20), D(0)), Claim([1], D(20), D(15)), Claim([1], D(20), D(0)), Claim([2], D(9), D(0))]
    assert fit(claims, {1: D("30.5")}) == [20, 0, 10, 9]


def test_a_block_gets_what_its_tightest_hour_has_and_a_curve_uses_its_room_once():
    assert fit([Claim([1, 2], D(20), D(0)), Claim([1], D(20), D(0))], {1: D(15), 2: D(5)}) == [5, 10]
    curve = [Claim([1], D(10), D(0), "c"), Claim([1], D(40), D(0), "c"), Claim([1], D(5), D(0))]
    assert fit(curve, {1: D(30)}) == [10, 30, 0]
    assert fit(curve, {1: D(-4)}) == [0, 0, 0]


def test_a_corrected_price_keeps_a_block_whole():
    assert least_price(D(7), 1, []) == 7
    assert least_price(D(10), 3, [D(20)]) == D("6.67")  # 40 are asked, and one hour pays 20
