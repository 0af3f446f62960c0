from datetime import date, datetime
from decimal import Decimal

import pytest

from portal.reading import choice, day, digits, direction, instant, integer, number, parse_number, text, yes_no, zone
from portal.rules.refusals import Refused
from tests.portal.reading.tables import utc


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1234.5", "1234.5"),
        (" 1 234,5 ", "1234.5"),
        ("1\xa0234,50", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("1.234.567", "1234567"),
        ("1.234", "1.234"),
        ("0,125", "0.125"),
        ("\u22126,5", "-6.5"),
        ("6,50-", "-6.5"),
        ("(6.50)", "-6.5"),
        ("-€ 6.50", "-6.5"),
        ("20 MW", "20"),
        ("20,-", "20"),
        ("1.2E+03", "1200"),
        ("-0,0", "0"),
    ],
)
def test_a_number_may_be_typed_in_many_ways(typed, value):
    assert str(parse_number(typed)) == value


@pytest.mark.parametrize(
    "typed", ["", "NaN", "inf", "1e999", "1_000", "1,2,3", "12 34", "1.23,4", "10 %", "5 kW", "kr 5", "1,234", "5²"]
)
def test_what_is_not_plainly_a_number_is_refused(typed):
    with pytest.raises(Refused):
        parse_number(typed)


@pytest.mark.parametrize(
    ("parser", "cell", "value"),
    [
        (number(), 0.1 + 0.2, Decimal("0.3")),
        (number(), "6.499999999999999", Decimal("6.5")),
        (integer(), "20,0", 20),
        (yes_no(), "Ja", True),
        (yes_no(), "USANN", False),
        (direction(), "Ned", "down"),
        (zone(), "no 2", "NO2"),
        (zone(), "10YNO-1--------2", "NO1"),
        (choice(["mFRR", "mFRR-D"]), "MFRR–d", "mFRR-D"),
        (choice(["hydro"], {"vannkraft": "hydro"}), "Vannkraft", "hydro"),
        (text(), "Bla\u030a  elv\n", "Blå elv"),
        (digits(), "0070 5750", "00705750"),
        (digits(), 707057500012345678, "707057500012345678"),
        (day(), "4. november 2026", date(2026, 11, 4)),
        (day(), "2026-11-03T23:00Z", date(2026, 11, 4)),
    ],
)
def test_a_cell_gives_its_value(parser, cell, value):
    assert parser(cell) == value


@pytest.mark.parametrize(
    ("parser", "cell", "cause"),
    [
        (number(), "6.505", "more than 2 decimals"),
        (number(), "1000000000", "too high"),
        (number(), float("nan"), "not a number"),
        (number(minimum=0), "-0.01", "The least is 0"),
        (integer(), "2.5", "whole number"),
        (integer(), True, "not a number"),
        (zone(), "NO6", "NO1, NO2"),
        (text(3), "abcd", "longer than 3"),
        (text(), "a\x00b", "control character"),
        (text(), "a\ud800", "control character"),
        (digits(), "7,07058E+17", "rounded"),
        (digits(), 7.07057500012345e17, "rounded"),
        (instant(), "2026-03-29 02:30", "does not exist"),
        (instant(), "2026-10-25 02:00", r"2026-10-25T02:00\+02:00 for the first"),
        (instant(), "01/02/2026 10:00", "2026-02-01 or 2026-01-02"),
        (instant(), "2026-02-30 10:00", "not a valid date"),
        (instant(), "2026-11-04 24:15", "not a valid date"),
        (instant(), "2026-11-04 10-11", "not a valid date"),
        (instant(), "2026-11-04 10:00-11:00", "not a valid date"),
        (instant(), "2026-11-04 10:00 PST", "not a valid date"),
        (instant(), "9999-12-31 23:00", "outside the years"),
    ],
)
def test_a_refused_cell_names_the_cause(parser, cell, cause):
    with pytest.raises(Refused, match=cause):
        parser(cell)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-11-14T13:00",
        "2026-11-14 13:00:00.000",
        "2026-11-14 12:59:59.997",
        "2026-11-14T12:00Z",
        "2026-11-14T14:00:00+0200",
        "2026-11-14T07:00-05:00",
        "2026-11-14 12:00 UTC",
        "2026-11-14 14:00 EET",
        "20261114T120000Z",
        "14.11.2026 13:00",
        "14.11.26 kl. 13.00",
        "14/11/2026 13:00",
        "14-11-2026 13:00",
        "11/14/2026 1:00 PM",
        "lørdag 14. november 2026 13:00",
        "14-Nov-26 13:00",
        "Nov 14, 2026, 1:00 pm",
        "46340,54167",
        datetime.fromisoformat("2026-11-14T13:00"),
    ],
)
def test_a_time_may_be_spelled_in_many_ways(cell):
    assert instant()(cell) == utc("2026-11-14T12:00")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2026-07-01 12:00 CET", "2026-07-01T10:00"),
        ("2026-10-25 02:00 (CEST)", "2026-10-25T00:00"),
        ("2026-10-25 02:00 (CET)", "2026-10-25T01:00"),
        ("2026-10-25 24:00", "2026-10-25T23:00"),
        ("2026-10-25", "2026-10-24T22:00"),
    ],
)
def test_cet_is_legal_time(cell, expected):
    assert instant()(cell) == utc(expected)
