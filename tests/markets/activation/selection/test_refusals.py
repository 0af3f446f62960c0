import pytest

from markets.activation.selection.rules import clear, merit_order, unavailable, verify
from portal.rules.refusals import Refused
from tests.markets.activation.selection.helpers import bid, case, worked

ZONES = {"NO1": 5, "NO2": 0}
BORDER = {"from": "NO1", "to": "NO2", "atc": "1"}
ZONE = {"id": "NO1", "need": "1", "day_ahead": "40"}


def bids(*offered):
    return case(ZONES, *offered)


def codes(*names):
    return [{"bid": "earlier", "code": name} for name in names]


def pair(kind, price=50, **second):
    return bids(bid("a", 1, 50, **{kind: "g"}), bid("b", 1, price, **{kind: "g"}, **second))


BAD = [
    ([], "case: must be an object"),
    (case(ZONES, market="capacity"), "case, market: 'capacity' is unknown"),
    (case(ZONES, start="soon"), "case, start: 'soon' is not an ISO 8601 time"),
    (case(ZONES, process="fast"), "case, process: 'fast' is unknown"),
    (case(ZONES, bids=None), "case, bids: is missing"),
    (case(ZONES, zones=[ZONE, ZONE]), "zones[1] ('NO1'), id: is listed twice"),
    (case({"NO1": "0.05"}), "need: 0.05 is not a multiple of the step 0.1"),
    (case({"NO1": "-1e30"}), "need: -1e30 is further from zero than the limit"),
    (case({"NO1": 1, "NO2": -1}, process="direct"), "both upward and downward needs"),
    (case(ZONES, borders=[BORDER, BORDER]), "borders[1]: is listed twice"),
    (case(ZONES, atc={("NO1", "NO2"): -1}), "borders[0], atc: -1 is negative"),
    (case(ZONES, atc={("NO1", "SE3"): 1}), "borders[0], to: 'SE3' is unknown"),
    (case(ZONES, atc={("NO1", "NO1"): 1}), "two different zones"),
    (case(ZONES, history=[{"bid": "a", "ago": 0, "process": "direct"}]), "history[0], ago: must be a whole number"),
    (bids(bid("a", 1, 50), bid("a", 1, 50)), "bids[1] ('a'), id: is listed twice"),
    (bids(bid("a", 1, 50, zone="FI")), "zone: 'FI' is unknown"),
    (bids(bid("a", 1, 50, direction="left")), "direction: 'left' is unknown"),
    (bids(bid("a", 0, 50)), "mw: must be above 0"),
    (bids(bid("a", -1, 50)), "mw: -1 is negative"),
    (bids(bid("a", "NaN", 50)), "mw: must be a decimal"),
    (bids(bid("a", 1, 50) | {"mw": 1.5}), "mw: must be a decimal"),
    (bids(bid("a", 1, "50.001")), "price: 50.001 is not a multiple of the step 0.01"),
    (bids(bid("a", 1, 50, min_mw="1.1")), "min_mw: is above"),
    (bids(bid("a", 1, 50, min_mw="-1")), "min_mw: -1 is negative"),
    (bids(bid("a", 1, 50, blocked="yes")), "blocked: must be true or false"),
    (bids(bid("a", 1, 50, max_quarters=2)), "max_quarters: needs a technical link"),
    (bids(bid("a", 1, 50, rest_quarters=2)), "rest_quarters: needs a technical link"),
    (bids(bid("a", 1, 50, link="L", rest_quarters=True)), "rest_quarters: must be a whole number"),
    (bids(bid("a", 1, 50, exclusive="x", inclusive="y")), "one group only"),
    (pair("exclusive", zone="NO2"), "exclusive group 'g': has bids in several zones"),
    (pair("multipart", 30, direction="down"), "multipart group 'g': has both directions"),
    (pair("multipart", "50.0"), "multipart group 'g': repeats a price"),
    (pair("inclusive", direction="down"), "inclusive group 'g': has both directions"),
    (pair("inclusive", 51), "inclusive group 'g': has several prices"),
    (pair("exclusive", conditions=codes("A55")), "cannot have conditions"),
    (bids(bid("a", 1, 50, conditions=codes("A55", "A67"))), "cannot be mixed"),
    (bids(bid("a", 1, 50, conditions=codes("A99"))), "conditions[0], code: 'A99' is unknown"),
]


@pytest.mark.parametrize(("bad", "words"), BAD, ids=[words for _, words in BAD])
def test_a_bad_case_is_refused_with_cause_and_place(bad, words):
    with pytest.raises(Refused) as caught:
        clear(bad, time_limit_s=1)
    (refusal,) = caught.value.refusals
    assert words in str(refusal)
    assert verify(bad, {}) == [refusal]


@pytest.mark.parametrize("function", [merit_order, unavailable])
def test_all_faults_come_at_once_with_their_bid_and_article(function):
    with pytest.raises(Refused) as caught:
        function(bids(bid("a", 1, 50, max_quarters=1), bid("b", 1, 50, min_mw="2")))
    assert [(it.subject, it.article) for it in caught.value.refusals] == [("a", "62(10)"), ("b", "62(7)(c)")]


def mangled(value):
    """The value with one part, at any depth, replaced by something of another kind."""
    yield from (None, True, 1.5, "x", [[]], {"x": {}})
    if isinstance(value, dict):
        yield from ({**value, key: other} for key in value for other in mangled(value[key]))
    elif isinstance(value, list):
        yield from ([*value[:n], other, *value[n + 1 :]] for n in range(len(value)) for other in mangled(value[n]))


def test_no_mangled_result_passes_or_raises():
    good, result = worked("10")
    assert all(list(map(str, verify(good, bad))) for bad in mangled(result))


def test_a_mangled_case_is_refused_or_read():
    good = bids(
        bid("a", 2, 50, min_mw="1", link="L", max_quarters=2, direct=True, conditions=codes("A55")),
        bid("b", 2, 50, multipart="m"),
    ) | {"borders": [BORDER], "history": [{"bid": "earlier", "link": "L", "ago": 1, "process": "direct"}]}
    refused = 0
    for bad in mangled(good):
        try:
            assert verify(bad, merit_order(bad)) == []
        except Refused as error:
            refused += bool(str(error))
    assert refused > 200
