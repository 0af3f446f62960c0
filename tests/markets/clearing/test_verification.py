import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from markets.clearing.rules import verify
from tests.markets.clearing.examples import auction, bid, border, group, need, worked

BOTH_WAYS = [border("A", "B", 100), border("B", "A", 100)]
GROUP = auction(
    [need(5, end=4)], [bid(str(h), 5, 1, hour=h, limit_group="g") for h in range(4)], limit_groups=[group(2, 2)]
)


def flow(source, target, mw, direction="up"):
    return {"from": source, "to": target, "direction": direction, "hour": 0, "mw": str(mw)}


def claim(accepted, flows=()):
    """A result of the right form, whose totals and prices are all 0."""
    return {
        **{"status": "optimal", "shortage": "0", "raised": "0", "cost": "0", "shortages": [], "flows": [*flows]},
        "accepted": {name: str(mw) for name, mw in accepted.items()},
        "prices": {zone: {"up": ["0"] * 4, "down": ["0"] * 4} for zone in "AB"},
    }


BREACHES = [
    (auction([need(6)], [bid("a", 5, 1)]), claim({"a": 6}), "Rule 1 (volume): bid a gets 6 MW"),
    (auction([need(2)], [bid("a", 5, 1, min_mw="3")]), claim({"a": 2}), "Rule 1 (volume): bid a gets 2 MW"),
    (auction([need(2)], [bid(n, 1, 1, curve="c") for n in "ab"]), claim({"a": 1, "b": 1}), "in hour 0: a, b"),
    (GROUP, claim({"0": 5, "1": 5, "2": 5}), "group g is on for 3 hours from hour 0"),
    (GROUP, claim({"0": 5, "2": 5}), "group g rests for 1 hours before hour 2"),
    (
        auction([need(21)], [bid("a", 30, 1, zone="B")], borders=BOTH_WAYS),
        claim({"a": 21}, [flow("B", "A", 21)]),
        "21 MW use the border from B to A in hour 0; its raised limit is 20",
    ),
    (
        auction([need(1, direction="down")], [bid("a", 1, 1, zone="B", direction="down")], borders=BOTH_WAYS[1:]),
        claim({"a": 1}, [flow("B", "A", 1, "down")]),
        "1 MW use the border from A to B",
    ),
    (
        auction([need(1)], borders=BOTH_WAYS),
        claim({}, [flow("B", "A", 1)]),
        "B, up, hour 0 has shortage and a flow out",
    ),
    (
        auction([need(1)], [bid("a", 2, 1, zone="B")], borders=BOTH_WAYS),
        claim({"a": 2}, [flow("B", "A", 2)]),
        "A, up, hour 0 has surplus and a flow in",
    ),
    (auction(borders=BOTH_WAYS), claim({}, [flow("A", "B", 1), flow("B", "A", 1)]), "flows form a loop"),
    (auction([need(4)], [bid("a", 5, 1)]), claim({"a": 5}), "Rule 8 (idle purchase): bid a"),
    (auction([], [bid("a", 5, 1, min_mw="5")]), claim({"a": 5}), "Rule 8 (idle purchase): bid a"),
    (auction([need(5)], [bid("a", 5, 1), bid("b", 9, 1)]), claim({"a": 4, "b": 1}), "b is served before the earlier a"),
    (auction([need(5)], [bid(n, 5, 1, min_mw="5") for n in "ab"]), claim({"b": 5}), "b is served before the earlier a"),
]


@pytest.mark.parametrize(("case", "result", "words"), BREACHES, ids=[words for *_, words in BREACHES])
def test_a_broken_rule_is_named_with_its_place(case, result, words):
    (breach,) = [fault for fault in verify(case, result) if str(fault).startswith("Rule") and fault.article]
    assert words in str(breach)


PRICES = {"NO1": {"up": ["50"], "down": ["0"]}, "NO2": {"up": ["1"], "down": ["0"]}}
SHORT = {"zone": "NO1", "direction": "up", "hour": 0, "mw": "1"}
TAMPERED = [
    ({"cost": "214.01"}, "cost is 214.00, not 214.01"),
    ({"cost": "214." + "0" * 35 + "1"}, "cost is 214.00, not"),
    ({"raised": "0"}, "raised is 4, not 0"),
    ({"shortage": "1"}, "shortage is 0, not 1"),
    ({"shortages": [SHORT]}, "the shortage in NO1, up, hour 0 is 0 MW, not 1"),
    ({"shortages": [SHORT | {"mw": "0"}]}, "only values above 0"),
    ({"prices": PRICES | {"NO2": {"up": ["50"], "down": ["0"]}}}, "NO2, up, hour 0 is 1.00, not 50.00"),
    ({"prices": PRICES | {"NO2": {"up": ["1", "1"], "down": ["0"]}}}, "one price for each of the 1 hours"),
    ({"prices": PRICES | {"NO3": {}}}, "the case has no 'NO3'"),
    ({"prices": {"NO1": PRICES["NO1"]}}, "prices, NO2: is missing"),
    ({"accepted": {"a": "14", "b": "4", "z": "0"}}, "the case has no 'z'"),
    ({"accepted": {"a": "14", "b": "4.5"}}, "accepted, b: 4.5 is not a multiple"),
    ({"flows": [flow("NO2", "NO1", 7)] * 2}, "flows[1]: NO2 NO1 up 0 is repeated"),
    ({"flows": [flow("NO2", "NO1", 14) | {"hour": 1}]}, "flows[0], hour"),
    ({"status": "good"}, "status: 'good' is unknown"),
    ({"status": "feasible"}, "a feasible result has a bound"),
    ({"status": "feasible", "bound": "215"}, "a feasible result has a bound"),
    ({"bound": "213"}, "an optimal result has no bound"),
]


@pytest.mark.parametrize(("change", "words"), TAMPERED, ids=[words for _, words in TAMPERED])
def test_a_tampered_result_fails(change, words):
    case, result = worked("border-raised")
    (fault,) = verify(case, result | change)
    assert words in str(fault)


@pytest.mark.parametrize("change", [{"prices": PRICES}, {"bound": "214"}, {"status": "feasible", "bound": "0"}])
def test_other_spellings_and_honest_bounds_pass(change):
    case, result = worked("border-raised")
    assert verify(case, result | change) == []


def test_a_dearer_selection_that_keeps_the_rules_passes():
    result = claim({"b": 5}) | {"cost": "10"}
    result["prices"]["A"]["up"][0] = "2"
    assert verify(auction([need(5)], [bid("a", 5, 1), bid("b", 5, 2)]), result) == []


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.data(), st.sampled_from([None, True, 1.5, -1, 10**50, "", "x", "-1", "Infinity", [[]], {"x": {}}]))
def test_a_malformed_value_anywhere_in_a_result_is_a_fault(data, junk):
    case, result = copy.deepcopy(worked("shortage"))
    spots = list(places(result))
    holder, key = spots[data.draw(st.integers(0, len(spots) - 1))]
    holder[key] = junk
    found = verify(case, result)
    assert found
    assert all(str(fault) for fault in found)
