from decimal import Decimal

import pytest

from markets.activation.complaints import rules
from markets.activation.complaints.models import Complaint
from markets.activation.energy.rules.profiles import Profile
from markets.activation.models import Order
from portal.calendar.clock import terms_for
from portal.rules.markettime import Period
from tests.world import instant


def at(clock, day="2024-05-02"):
    return instant(f"{day}T{clock}")


def refusals(mw, start, end, now="2024-05-03T09:00", day="2024-05-02"):
    """About a bid that is recorded as running from 10:45 to 11:15, in two orders."""
    edges = [at(clock, day) for clock in ("10:45", "11:00", "11:15")]
    blocks = [Profile(Decimal(mw), *edges[:2]), Profile(Decimal(mw), *edges[1:])]
    actual, terms = Period(at(start, day), at(end, day)), terms_for(edges[0].date())
    return [str(one) for one in rules.faults(blocks, Period(edges[0], edges[2]), actual, terms, instant(now))]


@pytest.mark.parametrize(
    ("mw", "start", "end", "enough"),
    [
        (10, "10:50", "11:15", False),  # exactly 5 minutes
        (10, "10:50:01", "11:15", True),
        (10, "10:49", "11:11", False),  # 4 minutes in each of two hours
        (10, "10:45", "11:21", True),  # a late stop
        (100, "10:48", "11:15", False),  # exactly 5 MWh
        (101, "10:48", "11:15", True),
    ],
)
def test_a_complaint_needs_more_than_five_minutes_or_five_mwh_in_one_hour(mw, start, end, enough):
    assert [text[:17] for text in refusals(mw, start, end)] == ([] if enough else ["A complaint needs"])


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"now": "2024-05-06T16:00"}, "ran out at 2024-05-06 16:00"),
        ({"now": "2024-05-02T11:14"}, "call the control room"),
        ({"end": "10:55"}, "stopped after it started"),
        ({"start": "10:44"}, "between 2024-05-02 10:45 and 2024-05-02 11:30"),
        ({"day": "2025-05-02", "now": "2025-05-03T09:00"}, "2025 have no such complaint"),
    ],
)
def test_what_else_refuses_a_complaint(claim, cause):
    [text] = refusals(**{"mw": 10, "start": "10:55", "end": "11:15"} | claim)
    assert cause in text


def test_an_upheld_complaint_moves_the_payment_and_the_adjustment(old):
    old.bid("a", 60, 50, "10:00", "10:30")
    old.need(60, "10:00", "10:30")
    old.move("2024-05-03T09:00")
    trader, staff, rival = (old.world.browser(user) for user in ("fjellkraft", "staff", "elvekraft"))
    last = Order.objects.latest("start")
    url = f"/activation/complaints/new/{last.pk}/"
    assert url in trader.get(last.get_absolute_url()).text
    claim = {"start": "2024-05-02T10:03", "end": "2024-05-02T10:30", "reason": "A valve stuck"}
    assert rival.post(url, claim).status_code == 404
    assert "at most 3 minutes and 3 MWh (2024 terms, section 8)" in trader.post(url, claim).text
    claim["end"] = "2024-05-02T10:27"
    page = trader.post(url, claim)["Location"]
    assert "already has an open complaint" in trader.post(url, claim).text
    assert "6 min, 6 MWh" in staff.get(page).text
    verdict = {"upheld": "yes", "text": "Our log agrees"}
    assert (trader.post(page, verdict).status_code, rival.get(page).status_code) == (403, 404)
    assert staff.post(page, verdict).status_code == 302
    assert "already been answered" in staff.post(page, verdict).text
    assert Complaint.objects.get().recorded_start == at("10:00")
    old.produce_nothing()
    old.move("2024-05-04T02:00")
    assert old.lines("fjellkraft", "2024-W18", "energy") == [
        ("05-02T08:00", 12, 50, "7.3"),
        ("05-02T08:15", 12, 50, "7.3"),
    ]
    # The ramp now begins at 09:58, so 0.2 MWh of the 24 fall in the hour before. Nothing is produced.
    assert [line[:2] for line in old.lines("fjellkraft", "2024-W18", "imbalance")] == [
        ("05-02T07:00", -0.2),
        ("05-02T08:00", -23.8),
    ]
