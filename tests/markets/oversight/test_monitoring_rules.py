from decimal import Decimal

import pytest

from markets.oversight.monitoring.rules import energy, habits, leads, supply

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


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
def test_energy_from_next_door_counts_as_far_as_the_border_lets_it(direction, sign):
    """NO1 needs 50. NO2 offers 15, and its own need of 10 the other way nets too, but only 20 can pass."""
    ways = [("NO2", "NO1")[::sign], ("NO1", "NO2")[::sign]]
    bids = [("a", "NO1", 60), ("b", "NO1", 25), ("c", "NO2", 15)]
    case = {
        "market": "activation",
        "start": "2026-11-04T10:00+01:00",
        "process": "scheduled",
        "zones": [{"id": z, "need": str(sign * mw), "day_ahead": "40"} for z, mw in (("NO1", 50), ("NO2", -10))],
        "borders": [{"from": a, "to": b, "atc": atc} for (a, b), atc in zip(ways, ("20", "500"), strict=True)],
        "bids": [
            {"id": name, "zone": zone, "direction": direction, "mw": str(mw), "price": str(40 + sign * 7)}
            for name, zone, mw in bids
        ],
    }
    found = energy.quarter(case, "abc".index)["NO1", direction]
    assert (found.imports, found.pivotal, found.rsi, found.providers[0].top) == (20, [0], Decimal("0.9"), 7)
