from decimal import Decimal

import pytest

from qualification.prequalification.rules.logs import read_logs


@pytest.mark.parametrize(
    "times", [("10:00:00", "10:00:05,5"), ("04.11.2026 10:00:00", "04.11.2026 10:00:05,5"), ("0", "5,5")]
)
def test_a_norwegian_log_keeps_fractions_of_a_second(times):
    first, second = read_logs("".join(["tid;settpunkt;målt\n", *(f"{time};1;1\n" for time in times)]).encode())[""]
    assert second.second - first.second == Decimal("5.5")
