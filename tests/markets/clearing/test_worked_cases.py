import pytest

from markets.clearing.rules import clear, explain, verify
from tests.markets.clearing.examples import NAMES, worked


def in_any_order(result):
    return result | {key: sorted(sorted(row.items()) for row in result[key]) for key in ("flows", "shortages")}


@pytest.mark.parametrize("name", NAMES)
def test_a_worked_case_clears_to_its_only_best_result(name):
    case, expected = worked(name)
    assert in_any_order(clear(case, time_limit_s=60)) == in_any_order(expected)
    assert verify(case, expected) == []
    assert list(explain(case, expected)) == [bid["id"] for bid in case["bids"]]
