import pytest

from markets.activation.selection.rules import explain, verify
from portal.rules.refusals import Refused
from tests.markets.activation.selection.helpers import worked


def flow(a, b, mw):
    return {"from": a, "to": b, "mw": str(mw)}


def cut_short(unmet_mw, cost):
    return {"status": "feasible", "bound": {"unmet_mw": unmet_mw, "cost": cost}}


TAMPERED = [
    ("09", {"accepted": {"a": "3", "z": "0"}}, "accepted: 'z' is not in the case"),
    ("09", {"unmet": {"FI": "1"}}, "unmet: 'FI' is not in the case"),
    ("09", {"accepted": {"a": "-3"}}, "a: -3 is negative"),
    ("09", {"accepted": {"a": "3.01"}}, "not a multiple of the step 0.1"),
    ("09", {"flows": [flow("NO2", "NO1", 7), flow("NO2", "NO1", 0)]}, "flows[1]: is listed twice"),
    ("09", {"flows": [flow("NO1", "NO2", -7)]}, "mw: -7 is negative"),
    ("16", {"unavailable": {"a": "not-direct"}}, "d: is null, but the case gives 'direction'"),
    ("16", {"unavailable": {"a": "blocked", "d": "direction"}}, "a: is 'blocked', but the case gives 'not-direct'"),
    ("09", {"unavailable": {"b": "blocked"}}, "b: is 'blocked', but the case gives null"),
    ("16", {"accepted": {"a": "9"}}, "bid 'a': is accepted but unavailable"),
    ("16", {"accepted": {"b": "9"}}, "bid 'b': 9 MW is outside its range of 10 to 10 MW"),
    ("09", {"accepted": {"a": "10.1", "b": "7.1"}}, "bid 'a': 10.1 MW is outside its range"),
    ("22", {"accepted": {"f": "1", "g": "1"}}, "exclusive group 'x': more than one"),
    ("22", {"accepted": {"c": "1.9", "d": "1"}}, "multipart group 'm': a part is accepted before"),
    ("22", {"accepted": {"b": "1"}}, "inclusive group 'i': only some"),
    ("15", {"flows": [flow("NO4", "NO3", "4.1")]}, "4.1 MW is above the ATC of 4 MW"),
    ("13", {"flows": [flow("NO2", "NO4", 1)]}, "above the ATC of 0 MW"),
    ("09", {"flows": [flow("NO2", "NO1", 8), flow("NO1", "NO2", 1)], "flow_mw": "9"}, "runs both ways"),
    ("09", {"accepted": {"a": "4"}}, "zone NO1: bids and flows give 11 MW, but need less unmet is 10 MW"),
    ("09", {"accepted": {"a": "4"}, "unmet": {"NO1": "-1"}}, "-1 MW unmet is not between 0 and the need"),
    ("13", {"unmet": {"NO1": "9"}}, "9 MW unmet is not between 0 and the need"),
    ("13", {"unmet_mw": "9"}, "unmet_mw: is 9, but the selection gives 15"),
    ("09", {"cost": "37.5000001"}, "cost: is 37.5000001, but the selection gives 37.5"),
    ("09", {"flow_mw": "0"}, "flow_mw: is 0, but the selection gives 7"),
    ("09", {"prices": {"NO1": {"up": "50", "down": "40"}}}, "prices, NO2: is missing"),
    ("16", {"prices": {"NO2": {"up": "70", "down": "30"}}}, "NO2, down: is 30, but the selection gives 40"),
    ("09", {"status": "good"}, "status: 'good' is unknown"),
    ("09", {"status": "feasible"}, "bound: is missing"),
    ("09", cut_short("0.1", "0"), "unmet_mw: 0.1 is above the result's 0"),
    ("09", cut_short("0", "37.51"), "cost: 37.51 is above the result's 37.5"),
]


@pytest.mark.parametrize(("name", "change", "words"), TAMPERED, ids=[row[2] for row in TAMPERED])
def test_a_tampered_result_is_named(name, change, words):
    case, result = worked(name)
    assert words in "\n".join(map(str, verify(case, result | change)))
    with pytest.raises(Refused):
        explain(case, result | change)


def test_every_key_is_required():
    case, result = worked("09")
    for key in result:
        (fault,) = verify(case, {other: value for other, value in result.items() if other != key})
        assert str(fault) == f"result, {key}: is missing"


def test_zeros_other_spellings_unknown_keys_and_a_true_bound_pass():
    case, result = worked("09")
    change = {"accepted": {"a": "3.00", "b": "0"}, "cost": "37.500", "unmet": {"NO1": "0"}, "note": 1}
    result["flows"].append(flow("NO1", "NO2", 0))
    assert verify(case, result | change | cut_short("0", "-0.123456")) == []
