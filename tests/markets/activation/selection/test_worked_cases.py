import pytest

from markets.activation.selection.rules import clear, explain, merit_order, prices, unavailable, verify
from tests.markets.activation.selection.helpers import NAMES, worked


@pytest.mark.parametrize("name", NAMES)
def test_a_worked_case_gives_its_only_optimal_result(name, capfd):
    case, expected = worked(name)
    expected["flows"].sort(key=lambda flow: (flow["from"], flow["to"]))
    assert clear(case, time_limit_s=10) == expected
    assert capfd.readouterr().out == ""
    assert verify(case, expected) == []
    assert unavailable(case) == expected["unavailable"]
    assert prices(case, {key: expected[key] for key in ("accepted", "flows")}) == expected["prices"]
    assert verify(case, merit_order(case)) == []
    reasons = explain(case, expected)
    assert set(reasons) == {bid["id"] for bid in case["bids"]}
    assert {name: reasons[name].code for name in expected["unavailable"]} == expected["unavailable"]
    assert all("%" not in str(reason) and reason.article for reason in reasons.values())
