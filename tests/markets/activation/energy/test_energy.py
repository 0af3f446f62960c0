from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from markets.activation.energy.rules import profiles
from markets.activation.energy.rules.deductions import (
    Cover,
    cover,
    non_delivery,
    shortfall,
    undelivered,
)
from markets.activation.energy.rules.payment import energy_charge
from markets.activation.energy.rules.profiles import Process, block_energy, ramp_energy
from portal.rules.editions import Edition
from portal.rules.markettime import QUARTER
from portal.rules.products import Direction, Product
from tests.markets.activation.bids.making import TEN, bid

TERMS = Edition("2026", date(2026, 6, 30), {"2024", "2025", "2026"})
MINUTE = timedelta(minutes=1)
TWELVE = Decimal(12)


def from_0945(figures):
    return {TEN + (n - 1) * QUARTER: Decimal(mwh) for n, mwh in enumerate(figures.split()) if mwh != "0"}


def direct(minutes):
    return profiles.direct(TWELVE, TEN + minutes * MINUTE, TERMS)


def scheduled(mw):
    return profiles.scheduled(Decimal(mw), TEN, TERMS)


@pytest.mark.parametrize(
    ("profile", "block", "ramp"),
    [
        (scheduled(48), "0 12", "1 10 1"),
        (direct(-6), "0 2.7 3", "0.1225 2.5775 2.75 0.25"),
        (direct(1.5), "0 1.2 3", "0 1.2 2.75 0.25"),
        (direct(6), "0 0.3 3", "0 0.4225 2.6275 0.25"),
        # Ramps from 10:01 to 10:03, so 13 minutes at 12 MW.
        (profiles.faster(TWELVE, TEN, 3 * MINUTE, TERMS), "0 2.6 3", "0 2.6 2.75 0.25"),
        (profiles.period_shift(TWELVE, TEN, at_start=False), "0 1", "0 1"),
        (profiles.disturbance(TWELVE, TEN + 5 * MINUTE), "0 2 3", "0 2 3"),
        # Falls from 10:13 to 10:17: the last two minutes average 3 MW.
        (profiles.deactivated(direct(-6), TEN + 12 * MINUTE, TERMS), "0 2.7", "0.1225 2.4775 0.1"),
        (profiles.deactivated(scheduled(48), TEN + 13 * MINUTE, TERMS), "0 12", "1 10 1"),
        (profiles.deactivated(direct(0), TEN + MINUTE, TERMS), "", ""),
    ],
)
def test_energy_by_quarter(profile, block, ramp):
    assert profile.quarter == TEN
    assert block_energy(profile) == from_0945(block)
    assert ramp_energy(profile) == from_0945(ramp)


def seconds(most):
    return st.integers(0, most).map(lambda count: timedelta(seconds=count))


@settings(max_examples=120, deadline=None)
@given(st.integers(1, 99990), seconds(900), seconds(750), st.none() | seconds(2400))
def test_block_and_ramp_hold_the_same_energy(tenths, ordered, activation_time, stopped):
    mw = Decimal(tenths) / 10
    for profile in (
        scheduled(mw),
        profiles.direct(mw, TEN + ordered, TERMS),
        profiles.faster(mw, TEN + ordered, activation_time, TERMS),
        profiles.period_shift(mw, TEN, at_start=bool(tenths % 2)),
    ):
        if stopped is not None:
            profile = profiles.deactivated(profile, TEN + stopped, TERMS)
        block, ramp = block_energy(profile), ramp_energy(profile)
        assert sum(block.values()) == sum(ramp.values())
        exact = mw * Decimal((profile.end - profile.start).total_seconds()) / 3600
        assert abs(sum(block.values()) - exact) <= Decimal("0.0000005")
        assert all(0 < mwh <= mw / 4 for mwh in ramp.values())


@pytest.mark.parametrize(
    ("direction", "process", "bid_price", "mfrr", "suspended", "expected"),
    [
        ("up", Process.SCHEDULED, 50, 60, False, (120, "72(3)")),
        ("up", Process.DIRECT, 70, 60, False, (140, "72(3)")),
        ("down", Process.SCHEDULED, 30, 20, False, (-40, "72(3)")),
        ("down", Process.DIRECT, -5, 20, False, (10, "72(3)")),
        ("up", Process.FASTER, 70, 60, False, (142, "72(4)")),
        ("up", Process.FASTER, 50, 60, False, (120, "72(4)")),
        ("down", Process.FASTER, 10, 20, False, (-18, "72(4)")),
        ("up", Process.PERIOD_SHIFT, 59, 60, False, (124, "72(5)")),
        ("up", Process.PERIOD_SHIFT, None, 40, False, (86, "72(5)")),
        ("up", Process.SCHEDULED, 900, None, True, (80, "63(5)")),
        ("up", Process.DISTURBANCE, 50, 60, False, (100, "79(2)")),
        ("up", Process.SCHEDULED, 50, None, False, None),
    ],
)
def test_two_mwh_with_day_ahead_at_40(direction, process, bid_price, mfrr, suspended, expected):
    charge = energy_charge(
        Decimal(2),
        direction=Direction(direction),
        process=process,
        bid_price=bid_price and Decimal(bid_price),
        mfrr_price=mfrr and Decimal(mfrr),
        day_ahead=Decimal(40),
        terms=TERMS,
        suspended=suspended,
        shift_markup=Decimal(3),
    )
    assert (charge and (charge.amount, charge.article)) == expected


def test_what_counts_as_offered():
    offers = [
        bid("a", mw=10),
        bid("b", mw=20, exclusive="x"),
        bid("c", mw=30, exclusive="x"),
        bid("scheduled", mw=7, direct=False),
        bid("shift", direct=False, shift_only=True),
        bid("other", product=Product.MFRR_D),
    ]
    assert cover(offers, last_quarter=False) == Cover(40)
    assert cover(offers, last_quarter=True) == Cover(47)
    assert cover(offers, last_quarter=False, lost={"a"}) == Cover(30)
    assert cover(offers, last_quarter=False, grid_limits={"a": Decimal(4), "c": Decimal(0)}) == Cover(24, 16)


def lines(charges):
    return [(charge.kind, charge.quantity, charge.amount, charge.article) for charge in charges]


def test_a_shortfall_costs_twice_the_price_and_once_where_the_grid_caused_it():
    def short(offered, grid):
        return lines(shortfall(Decimal(50), Cover(Decimal(offered), Decimal(grid)), Decimal(10), TERMS))

    assert short(60, 5) == []
    assert short(30, 8) == [("shortfall", -3, -60, "44(1)"), ("shortfall", -2, -20, "44(3)")]
    assert short(30, 90) == [("shortfall", -5, -50, "44(3)")]


def test_what_counts_as_undelivered():
    cases = [(False, 48, 48), (True, None, 0), (True, 40, 8), (True, 60, 0), (True, -5, 48)]
    for confirmed, delivered, expected in cases:
        assert undelivered(scheduled(48), confirmed=confirmed, delivered_mw=delivered).mw == expected


def test_non_delivery_costs_25_times_up_to_the_obligation_and_twice_beyond():
    def failed(obligation, *parts, quarter=TEN):
        return [line[1:] for line in lines(non_delivery(quarter, parts, Decimal(obligation), Decimal(10), TERMS))]

    assert failed(20, scheduled(48)) == [(-5, -1250, "44(2)"), (-7, -140, "73(3)")]
    assert failed(0, scheduled(48)) == [(-12, -240, "73(3)")]
    assert failed(20, scheduled(48), quarter=TEN + QUARTER) == []
    assert failed(20, direct(1.5), quarter=TEN + QUARTER) == [(-3, -750, "44(2)")]
    # 12 MW for nine minutes, then 24 MW for six, of which 4 MW lie beyond the obligation.
    assert failed(20, scheduled(12), direct(1.5)) == [(Decimal("-3.8"), -950, "44(2)"), (Decimal("-0.4"), -8, "73(3)")]
