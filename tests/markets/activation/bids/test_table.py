import pytest

from markets.activation.bids.rules.figures import MINUTE
from markets.activation.bids.rules.offers import Condition
from markets.activation.bids.rules.submission import Channel, review
from markets.activation.bids.rules.table import ENERGY_BIDS, offers_in
from portal.reading import read_records, read_table
from portal.rules.refusals import Refused
from tests.markets.activation.bids.making import bid, market

HEAD = "id;product;station_group;direction;start;end;mw;price\n"
RECORD = {"id": "a", "product": "mFRR", "station_group": "NOKG90901", "direction": "up", "mw": 20, "price": 50}
RECORD |= {"start": "2026-11-04 10:00", "end": "2026-11-04 10:15"}


def from_csv(line):
    return offers_in(read_table((HEAD + line).encode(), ENERGY_BIDS))


def test_a_row_gives_linked_quarters_that_are_divisible_and_direct():
    offers = from_csv("a;mFRR;NOKG90901;opp;2026-11-04 10:00;2026-11-04 10:30;20;50,5")
    assert offers == [bid(q=q, price="50.5") for q in (0, 1)]


def test_a_row_has_each_fault_once_with_its_place():
    offers = from_csv("a;mFRR;NOKG90901;up;2026-11-04 00:00;2026-11-05 00:00;2,5;50,005")
    refusals = review(offers, [], market(), Channel.TABLE).refusals
    assert [(r.row, r.column, r.article) for r in refusals] == [(2, "mw", "62(7)(a)"), (2, "price", "62(6)(a)")]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"min_mw": 5, "direct": "no", "zone": "NO2"}, {"min_mw": 5, "direct": False, "zone": "NO2"}),
        (
            {"exclusive": "x", "multipart": "m", "inclusive": "i"},
            {"exclusive": "x", "multipart": "m", "inclusive": "i"},
        ),
        ({"link": "L", "max_duration": 30, "rest": 60}, {"link": "L", "max_quarters": 2, "rest_quarters": 4}),
        ({"conditions": "b:1:a55; c : A56"}, {"conditions": (Condition("b:1", "A55"), Condition("c", "A56"))}),
        ({"activation_time": "2.5"}, {"activation_time": 2.5 * MINUTE}),
        (
            {"period_shift": "both", "shift_links": "b, c"},
            {"shift_start": True, "shift_end": True, "shift_links": ("b", "c")},
        ),
        (
            {"period_shift": "end", "shift_only": True},
            {"shift_end": True, "shift_only": True, "direct": False, "min_mw": 20},
        ),
    ],
)
def test_every_attribute_has_a_column(cells, expected):
    assert offers_in(read_records([RECORD | cells], ENERGY_BIDS)) == [bid(**expected)]


def test_bad_attributes_are_refused_with_their_articles():
    with pytest.raises(Refused) as refused:
        read_records([RECORD | {"rest": 20, "conditions": "b"}], ENERGY_BIDS)
    assert {fault.article for fault in refused.value.refusals} == {"62(10)(a)", "62(11)(a)"}


def test_the_examples_pass_the_checks():
    result = review(offers_in(read_records(ENERGY_BIDS.examples, ENERGY_BIDS)), [], market(), Channel.TABLE)
    assert (result.refusals, len(result.placed)) == ([], 8)
