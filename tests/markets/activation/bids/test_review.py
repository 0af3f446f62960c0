from datetime import UTC, date, datetime, timedelta

import pytest

from markets.activation.bids.rules.offers import Condition
from markets.activation.bids.rules.submission import Channel, review
from portal.rules.markettime import QUARTER
from portal.rules.products import Direction, Product
from tests.markets.activation.bids.making import TEN, bid, market

MINUTE = timedelta(minutes=1)
DOWN = {"direction": Direction.DOWN, "price": 30}
D = {"product": Product.MFRR_D}


def refused(*sent, standing=(), state=None, channel=Channel.GRID):
    found = review(sent, standing, state or market(), channel).refusals
    assert all(str(refusal) for refusal in found)
    return sorted((refusal.subject, refusal.article) for refusal in found)


def after(ref, code="A55"):
    return {"conditions": (Condition(ref, code),)}


@pytest.mark.parametrize(
    ("changes", "articles"),
    [
        ({"mw": 1, "price": "40.01"}, []),
        ({**DOWN, "price": "39.99"}, []),
        ({"price": 10000}, []),
        ({**DOWN, "price": -10000}, []),
        ({"price": 40}, ["62(6)(b)"]),
        ({**DOWN, "price": 40}, ["62(6)(c)"]),
        ({"price": "50.005"}, ["62(6)(a)"]),
        ({"price": "10000.01"}, ["62(6)(d)"]),
        ({"price": "1e400"}, ["62(6)(d)"]),
        ({**DOWN, "price": "-10000.01"}, ["62(6)(e)"]),
        ({"price": None}, ["62(4)(b)"]),
        ({"mw": "1.5"}, ["62(7)(a)"]),
        ({"mw": -5}, ["62(7)(a)"]),
        ({"mw": "NaN"}, [""]),
        ({"mw": "1e400"}, [""]),
        ({"min_mw": 21}, ["62(7)(c)"]),
        ({"min_mw": "2.55"}, ["64(1)"]),
        ({"mw": 101, "price": 30}, ["62(12)", "62(6)(b)"]),
        ({"station_group": "THEIRS"}, ["62(4)(f)"]),
        ({"zone": "NO5"}, ["62(4)(f)"]),
        ({"start": TEN + MINUTE}, ["62(2)(d)"]),
        ({"q": 96}, ["61(1)"]),
        ({"product": Product.AFRR}, [""]),
        ({"max_quarters": 2}, []),
        ({"rest_quarters": 0, "link": "L"}, ["62(10)(a)"]),
        ({"activation_time": 13 * MINUTE}, ["59(1)(a)"]),
        ({"activation_time": 3 * MINUTE, "direct": False}, ["66(2)(b)"]),
        ({"exclusive": "x", "multipart": "m"}, ["62(9)"]),
        ({"shift_only": True, "shift_end": True, "direct": False, "min_mw": 20, "price": None}, []),
        ({"shift_only": True, "direct": False, "min_mw": 20}, ["62(5)(b)"]),
        ({"shift_only": True, "shift_end": True, "direct": False}, ["62(5)(b)"]),
        ({"shift_start": True, "shift_links": ("gone",)}, ["62(11)(c)"]),
        ({**D, "mw": 5, "activation_time": 15 * MINUTE}, []),
        ({**D, "mw": 4}, ["78(6)(a)"]),
        ({**D, "price": 40}, ["78(5)(b)"]),
        ({**D, "activation_time": 16 * MINUTE}, ["78(8)"]),
        ({**D, "exclusive": "x"}, ["78(4)"]),
        ({"mw": 0, "min_mw": 5, "price": None}, []),
    ],
)
def test_one_bid(changes, articles):
    assert refused(bid(**changes)) == [("a", article) for article in articles]


@pytest.mark.parametrize(
    ("bids", "article", "blamed"),
    [
        ([bid("a", mw=60), bid("b", mw=41)], "62(12)", "ab"),
        ([bid("a", mw=60), bid("b", mw=60, **DOWN), bid("c", mw=60, **D)], "", ""),
        ([bid("a", mw=60, exclusive="x"), bid("b", mw=90, exclusive="x"), bid("c", mw=10)], "", ""),
        ([bid("a", mw=60, exclusive="x"), bid("b", mw=90, exclusive="x"), bid("c", mw=11)], "62(12)", "abc"),
        ([bid("a", exclusive="x"), bid("b", exclusive="x", **DOWN)], "", ""),
        ([bid("a", exclusive="x"), bid("b", exclusive="x", station_group="SOUTH")], "62(9)(a)", "ab"),
        ([bid("a", exclusive="x"), bid("b", exclusive="x", direct=False)], "62(9)(a)", "ab"),
        ([bid("a", multipart="m"), bid("b", multipart="m")], "62(9)(b)", "ab"),
        ([bid("a", multipart="m"), bid("b", multipart="m", **DOWN)], "62(9)(b)", "ab"),
        ([bid("a", inclusive="i"), bid("b", inclusive="i", station_group="SOUTH")], "", ""),
        ([bid("a", inclusive="i"), bid("b", inclusive="i", station_group="EAST")], "62(9)(c)", "ab"),
        ([bid("a", inclusive="i"), bid("b", inclusive="i", price=51)], "62(9)(c)", "ab"),
        ([bid("a", link="L"), bid("b", link="L")], "62(11)(b)", "ab"),
        ([bid("a", link="L", exclusive="x"), bid("b", link="L", exclusive="x")], "", ""),
        ([bid("a", link="L"), bid("b", 1, link="L", station_group="SOUTH")], "62(11)(b)", "ab"),
        ([bid("a", link="L", max_quarters=2), bid("b", 1, link="L")], "62(10)(b)", "ab"),
        ([bid("a"), bid("b", 2, **after("a"))], "", ""),
        ([bid("a"), bid("b", 3, **after("a"))], "62(11)(a)", "b"),
        ([bid("a"), bid("b", **after("a"))], "62(11)(a)", "b"),
        ([bid("a", exclusive="x"), bid("b", 1, **after("a"))], "62(11)(a)", "ab"),
        ([bid("a"), bid("b", 1, exclusive="x", **after("a"))], "62(11)(a)", "b"),
        (
            [bid("a"), bid("b"), bid("c", 1, conditions=(Condition("a", "A55"), Condition("b", "A67")))],
            "62(11)(a)",
            "c",
        ),
        ([*map(bid, "abcd"), bid("e", 1, conditions=tuple(Condition(ref, "A55") for ref in "abcd"))], "62(11)(a)", "e"),
        ([bid("a", mw=5, **D), bid("b", mw=9, **D), bid("c", mw=10, **D)], "78(6)(a)(i)", "ab"),
        ([bid("a", mw=5, **D), bid("b", mw=9, **D, **DOWN), bid("c", 1, mw=9, **D)], "", ""),
        ([bid("a"), bid("a")], "", ""),
        ([bid("a"), bid("a", mw=21)], "", "a"),
    ],
)
def test_bids_together(bids, article, blamed):
    assert refused(*bids) == [(ref, article) for ref in blamed]


def test_the_gate_excludes_its_closing_instant_and_then_binds():
    closes = TEN - 45 * MINUTE
    assert refused(bid(), state=market(closes - timedelta(seconds=1))) == []
    assert refused(bid(), bid("d", **D), state=market(closes)) == [("a", "61(3)"), ("d", "77(3)")]
    assert refused(bid(mw=0), standing=[bid()], state=market(closes)) == [("a", "61(4)")]


def test_standing_bids_count_but_are_not_blamed():
    assert refused(bid("b", mw=50), standing=[bid(mw=60)]) == [("b", "62(12)")]
    assert refused(bid("b", mw=50), bid(mw=0), standing=[bid(mw=60)]) == []
    assert refused(bid("b", 1), standing=[bid(mw=500)]) == []
    assert refused(bid(), state=market(prequalified=0)) == [("a", "62(12)")]


def test_a_link_target_may_be_cancelled():
    result = review([bid(mw=0)], [bid(), bid("b", 1, **after("a"))], market(), Channel.DOCUMENT)
    assert (result.refusals, result.placed, [old.ref for old in result.withdrawn]) == ([], [], ["a"])


def test_a_table_replaces_the_days_open_quarters_and_the_grid_only_its_cell():
    standing = [bid(q=q) for q in range(4)]
    state = market(TEN - 45 * MINUTE)
    table = review([bid(q=2, mw=30), bid(q=3)], standing, state, Channel.TABLE)
    assert table.placed == [bid(q=2, mw=30, zone="NO2")]
    assert [old.start for old in table.replaced] == [TEN + 2 * QUARTER]
    assert [old.start for old in table.withdrawn] == [TEN + QUARTER]
    assert review([bid(q=2, mw=30)], standing, state, Channel.GRID).withdrawn == []


@pytest.mark.parametrize(
    ("update", "articles"),
    [
        (bid(mw=30, price=60, direct=False), []),
        (bid(q=1), ["62(2)(a)"]),
        (bid(station_group="SOUTH"), ["62(4)(f)"]),
        (bid(exclusive="x"), ["62(2)(a)"]),
        (bid(**D), ["78(2)(a)"]),
    ],
)
def test_what_a_document_may_change(update, articles):
    assert refused(update, standing=[bid()], channel=Channel.DOCUMENT) == [("a", article) for article in articles]


def test_in_a_document_a_group_has_one_quarter_and_is_cancelled_whole():
    group = [bid("a", exclusive="x"), bid("b", exclusive="x")]
    assert refused(bid("a", mw=0), standing=group, channel=Channel.DOCUMENT) == [("a", "62(9)")]
    assert refused(bid("a", mw=0), bid("b", mw=0), standing=group, channel=Channel.DOCUMENT) == []
    assert refused(bid("c", 1, exclusive="x"), standing=group, channel=Channel.DOCUMENT) == [("c", "62(9)")]


def test_the_2024_terms_have_their_own_sizes_step_gate_and_sections():
    start = datetime(2024, 11, 6, 9, 30, tzinfo=UTC)
    state = market(start - 76 * MINUTE, days=[start.date()])
    assert refused(bid(start=start, mw=9, price="50.25"), state=state) == [("a", "6.3"), ("a", "6.4")]
    small = {"start": start, "mw": 5, "station_group": "EAST"}
    assert refused(bid(**small), state=state) == []
    assert refused(bid(**small), bid("b", **small, **DOWN), state=state) == [("a", "6.4"), ("b", "6.4")]
    assert refused(bid(start=start), bid(start=start + QUARTER, price=51), state=state) == [("a", "6.3")] * 2
    assert refused(bid(start=start), state=market(start - 75 * MINUTE, days=[start.date()])) == [("a", "6.1")]


def test_in_2025_bids_are_held_from_the_tuesday_before():
    early = bid(start=datetime(2025, 11, 5, 9, tzinfo=UTC))
    opens = datetime(2025, 10, 28, 9, tzinfo=UTC)
    assert refused(early, state=market(opens - MINUTE)) == [("a", "61(1)")]
    result = review([early], [], market(opens), Channel.GRID)
    assert (result.refusals, result.held) == ([], {early.key})
    assert review([early], [], market(opens, days=[date(2025, 11, 5)]), Channel.GRID).held == set()


def test_in_a_document_a_limit_needs_a_link():
    assert refused(bid(max_quarters=2), channel=Channel.DOCUMENT) == [("a", "62(10)(b)")]
    assert refused(bid(rest_quarters=2), channel=Channel.DOCUMENT) == [("a", "62(10)(a)")]
    assert refused(bid(max_quarters=2, link="L"), channel=Channel.DOCUMENT) == []
