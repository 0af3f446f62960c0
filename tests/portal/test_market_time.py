from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest
from django.db.models import Sum

from markets.prices.models import DayAheadPrice
from portal.calendar.clock import terms_for
from portal.rules import editions, markettime, numbers
from portal.rules.markettime import Week


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 23), (date(2026, 6, 1), 24), (date(2026, 10, 25), 25)])
def test_a_day_has_the_hours_that_pass(day, count):
    assert (len(markettime.hours(day)), len(markettime.quarters(day))) == (count, 4 * count)


def test_the_hour_that_comes_twice_is_labelled_apart():
    labels = [markettime.clock_label(start) for start in markettime.hours(date(2026, 10, 25))]
    assert labels[1:5] == ["01:00", "02:00 CEST", "02:00 CET", "03:00"]


def test_a_daily_time_follows_legal_time_across_the_change():
    since, until = datetime(2026, 10, 24, 5, 30, tzinfo=UTC), datetime(2026, 10, 26, 6, 30, tzinfo=UTC)
    found = [markettime.iso(instant) for instant in markettime.daily(time(7, 30), since, until)]
    assert found == ["2026-10-25T06:30:00Z", "2026-10-26T06:30:00Z"]


def test_weeks_are_iso_weeks():
    assert str(Week.of(date(2027, 1, 3))) == "2026-W53"
    assert Week.parse("2026-W45").monday == date(2026, 11, 2)
    with pytest.raises(ValueError, match="week"):
        Week.parse("2025-W53")


@pytest.mark.parametrize(
    ("day", "edition"), [("2024-12-31", "2024"), ("2025-01-01", "2025"), ("2026-06-29", "2025"), ("2026-06-30", "2026")]
)
def test_the_delivery_day_picks_the_edition(day, edition):
    assert terms_for(date.fromisoformat(day)).name == edition


def test_cents_round_half_away_from_zero():
    assert [str(numbers.cents(Decimal(text))) for text in ("0.125", "-0.125", "-0.004")] == ["0.13", "-0.13", "0.00"]


def test_stored_money_sums_exactly_and_is_never_rounded_silently(db):
    start = datetime(2026, 1, 1, tzinfo=UTC)
    for zone, price in (("NO1", "0.10"), ("NO2", "0.20")):
        DayAheadPrice.objects.create(zone=zone, start=start, price=Decimal(price))
    assert DayAheadPrice.objects.aggregate(total=Sum("price"))["total"] == Decimal("0.30")
    with pytest.raises(ValueError, match="2 decimals"):
        DayAheadPrice.objects.filter(price=Decimal("0.125")).exists()


def test_an_amendment_leaves_earlier_days_as_they_were(monkeypatch):
    monkeypatch.setattr(editions, "FIGURES", {})
    dates = {"2024": date(2024, 1, 1), "2026": date(2026, 6, 30), "2028": date(2028, 1, 1)}
    swedish = {"FCR 2027": date(2027, 3, 1)}
    factor = editions.Figure("factor", "", 25, "", "44(2)", {"2028": (10, "44(2)")})
    step = editions.Figure("step", "", 1, "", "3.1", {"FCR 2027": (2, "3.1")})
    days = [date(2024, 5, 1), date(2027, 2, 28), date(2027, 3, 1), date(2028, 1, 1)]
    found = [editions.edition_on(day, dates, swedish) for day in days]
    assert [(terms[factor], terms[step]) for terms in found] == [(25, 1), (25, 1), (25, 2), (10, 2)]
