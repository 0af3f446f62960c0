"""Fjellkraft was paid 20 MW × EUR 10 for an hour of mFRR capacity on Monday, and it is now Tuesday."""

from datetime import date
from decimal import Decimal

import pytest

from markets import settling
from markets.rules.charges import Charge, Item, Kind
from qualification.breaches.models import Claim
from settlement.claims import lines
from tests.world import instant


@pytest.fixture
def claim(world):
    party = world.party("fjellkraft")
    charge = Charge(Kind.CAPACITY, Decimal(20), Decimal(10), Decimal(1), "42(1)")
    payment = Item(party.pk, instant("2026-11-02T10:00"), "NO2", "mFRR", "up", charge)
    assert lines.items in settling.SOURCES
    settling_before = settling.SOURCES[:]
    settling.SOURCES[:] = [lambda day, terms: [payment] if day == date(2026, 11, 2) else [], lines.items]
    world.move("2026-11-03T09:00")

    def make(**changes):
        fields = {"market": "mFRR/capacity", "first_day": "2026-11-02", "last_day": "2026-11-02", "reason": "Why"}
        return world.browser("staff").post(f"/parties/{party.pk}/claim/", fields | changes)

    yield make
    settling.SOURCES[:] = settling_before


def repayments(world, user="fjellkraft"):
    found = [line for line in world.report(user) if line["kind"] == "repayment"]
    return [(line["day"], line["product"], Decimal(line["amount"]), line["article"]) for line in found]


def test_a_claim_reaches_the_weekly_report_and_its_withdrawal_is_a_credit(world, claim):
    claim(amount="150,50")
    world.move("2026-11-04T09:00")
    claimed = ("2026-11-03", "mFRR", Decimal("-150.50"), "45(2)")
    assert repayments(world) == [claimed]
    assert repayments(world, "elvekraft") == []
    withdraw = f"/parties/claims/{Claim.objects.get().pk}/withdraw/"
    assert [world.browser("staff").post(withdraw, {"reason": "Wrong"}).status_code for _ in range(2)] == [302, 400]
    world.move("2026-11-05T09:00")
    assert repayments(world) == [claimed, ("2026-11-04", "mFRR", Decimal("150.50"), "45(2)")]


def test_no_more_is_claimed_than_was_paid_in_that_market_and_period(claim):
    assert "at most the EUR 200.00" in claim(amount="200.01").text
    assert claim(amount="-1").status_code == 400
    for elsewhere in (
        {"market": "mFRR/energy"},
        {"market": "aFRR/capacity"},
        {"first_day": "2026-11-03", "last_day": "2026-11-04"},
    ):
        assert "no settled payment" in claim(**elsewhere).text
    claim(amount="50")
    claim()
    assert claim().status_code == 400
    assert [one.amount for one in Claim.objects.order_by("pk")] == [50, 150]
