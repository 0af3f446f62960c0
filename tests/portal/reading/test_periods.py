from decimal import Decimal

import pytest

from portal.reading import Column, Layout, instant, number, zone
from portal.rules.markettime import QUARTER
from tests.portal.reading.tables import NEED, read, refusals, utc

METERING = Layout("metering", (Column("zone", zone()), Column("mwh", number(3))), QUARTER, ("zone",), total="mwh")
STARTS = Layout("starts", (Column("start", instant()), Column("zone", zone())), key=("start", "zone"))


def night(spans, day="2026-10-25", zones=("NO1",)):
    rows = [(zone, *span.split("-"), n) for n, span in enumerate(spans.split()) for zone in zones]
    return "zone,start,end,mw\n" + "".join(f"{zone},{day} {a},{day} {b},{n}\n" for zone, a, b, n in rows)


def in_utc(rows):
    return " ".join(f"{row['start']:%H:%M}-{row['end']:%H:%M}" for row in rows)


@pytest.mark.parametrize(
    ("legal", "expected"),
    [
        ("00:00-04:00", "22:00-03:00"),
        ("01:00-02:00 02:00-02:00 02:00-03:00", "23:00-00:00 00:00-01:00 01:00-02:00"),
        ("01:00-02:00 02:00-03:00 02:00-03:00", "23:00-00:00 00:00-01:00 01:00-02:00"),
        ("02:00-03:00 02:00-03:00 01:00-02:00", "01:00-02:00 00:00-01:00 23:00-00:00"),
        ("02:30-02:45 02:45-02:00 02:00-02:15", "00:30-00:45 00:45-01:00 01:00-01:15"),
        ("02:30-02:45 02:45-03:00 02:00-02:15", "00:30-00:45 00:45-01:00 01:00-01:15"),
        ("02:45-02:00", "00:45-01:00"),
    ],
)
def test_the_order_of_the_rows_settles_the_hour_that_comes_twice(legal, expected):
    rows = read(night(legal, zones=("NO1", "NO2")), NEED).rows
    assert in_utc(rows[::2]) == in_utc(rows[1::2]) == expected


@pytest.mark.parametrize(
    ("legal", "rows"),
    [
        ("02:00-03:00", {2}),
        ("00:00-02:00", {2}),
        ("00:00-01:00 01:00-02:00 02:00-03:00 03:00-04:00", {3, 4}),
        ("02:00-02:15 02:00-02:15 02:15-02:30 02:15-02:30", {2, 3, 4, 5}),
        ("02:00-03:00 02:00-03:00 02:00-03:00", {2, 3, 4}),
    ],
)
def test_where_the_clock_is_not_seen_to_go_back_once_the_hour_is_refused(legal, rows):
    faults = refusals(night(legal), NEED)
    assert {fault.row for fault in faults} == rows
    assert all("ambiguous" in str(fault) for fault in faults)


def test_two_zones_at_two_oclock_are_not_one_zone_twice():
    assert len(refusals(night("02:00-03:00", zones=("NO1", "NO2")), NEED)) == 2
    assert len(refusals("start,zone\n2026-10-25 02:00,NO1\n2026-10-25 02:00,NO2", STARTS)) == 2


def test_order_also_settles_a_table_with_starts_alone():
    table = read("start,zone\n" + "".join(f"2026-10-25 {hour}:00,NO1\n" for hour in (1, 2, 2, 3)), STARTS)
    assert [row["start"].hour for row in table.periods()] == [23, 0, 1, 2]


def test_a_period_may_end_but_not_start_where_the_spring_night_skips_an_hour():
    assert in_utc(read(night("01:00-02:00 03:00-04:00", "2026-03-29"), NEED).rows) == "00:00-01:00 01:00-02:00"
    faults = refusals(night("02:00-03:00 01:00-02:15", "2026-03-29"), NEED)
    assert [(fault.row, fault.column) for fault in faults] == [(2, "start"), (3, "end")]


def test_a_period_given_twice_counts_once_if_the_values_agree():
    table = read(
        "zone,start,end,mw\nNO1,2026-11-04 10:00,2026-11-04 10:30,5\nno1,2026-11-04T09:15Z,2026-11-04T09:45Z,5.0", NEED
    )
    assert in_utc(table.periods()) == "09:00-09:15 09:15-09:30 09:30-09:45"
    assert [row.number for row in table.periods()] == [2, 2, 3]


def test_a_period_given_twice_is_refused_if_the_values_differ():
    [fault] = refusals(night("10:00-11:00 10:15-11:00"), NEED)
    assert str(fault) == "NO1, 2026-10-25 10:15 is given twice with different values: mw is 0 in row 2 and 1 in row 3."
    assert (fault.row, fault.column, fault.start) == (3, "mw", utc("2026-10-25T09:15"))


def test_a_mistyped_year_is_refused():
    assert "two years" in str(refusals("zone,start,end,mw\nNO1,2026-11-04 10:00,2062-11-04 11:00,5", NEED)[0])


@pytest.mark.parametrize(
    ("end", "total", "shares"),
    [("11:00", "10.001", ["2.50025"] * 4), ("10:45", "-1", ["-0.333334", "-0.333333", "-0.333333"])],
)
def test_a_total_is_split_over_its_periods_without_loss(end, total, shares):
    table = read(f"zone,start,end,mwh\nNO1,2026-11-04 10:00,2026-11-04 {end},{total}", METERING)
    assert [row["mwh"] for row in table.periods()] == list(map(Decimal, shares))
    assert table.rows[0]["mwh"] == Decimal(total)
