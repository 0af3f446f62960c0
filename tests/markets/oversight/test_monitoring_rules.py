from decimal import Decimal

import pytest

from markets.oversight.monitoring.rules import habits, leads, supply

LIMITS = leads.Thresholds(Decimal(2), Decimal("1.5"), Decimal("0.5"))


def cleared(prices):
    """Five providers offer 10 MW each, and all of it is bought."""
    place = {"zone": "NO2", "direction": "up"}
    bids = [{"id": str(n), **place, "hour": 0, "mw": "10", "price": str(price)} for n, price in enumerate(prices)]
    case = {"market": "capacity", "hours": 1, "zones": ["NO2"], "bids": bids}
    case["demand"] = [place | {"start": 0, "end": 1, "mw": "50"}]
    result = {"accepted": {bid["id"]: "10" for bid in bids}, "shortages": [], "prices": {"NO2": {"up": [max(prices)]}}}
    market = supply.market(case, result, int)
    return market, {(node, n): Decimal(10) for node in market for n in range(5)}


@pytest.mark.parametrize(
    ("prices", "expected"), [([30, 10, 10, 10, 10], [0]), ([30] * 5, []), ([70, 30, 30, 30, 30], [0]), ([19] * 5, [])]
)
def test_a_price_is_judged_against_how_the_others_moved(prices, expected):
    usual = habits.Habits([habits.profile(*cleared([10] * 5), [0])] * 3, [0])
    found = leads.suspects(*cleared(prices), usual, lambda node, provider: Decimal(10), LIMITS)
    assert [suspect.provider for suspect in found] == expected


@pytest.mark.parametrize(("price", "band"), [("0", "0"), ("0.07", "0.07"), ("4.21", "4.3"), ("45001", "46000")])
def test_a_band_has_two_digits(price, band):
    assert supply.band(Decimal(price)) == Decimal(band)
