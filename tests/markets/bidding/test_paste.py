"""Cells as people copy them from Excel."""

from datetime import date

import pytest

from markets.bidding.rules.paste import read_paste
from portal.rules.markettime import clock_label, hours, quarters
from portal.rules.refusals import Refused

HOURS, LONG, SHORT = ([*map(clock_label, hours(date(2026, *day)))] for day in ((11, 4), (10, 25), (3, 29)))
QUARTERS = [*map(clock_label, quarters(date(2026, 11, 4)))]
TWO_HOURS = {8: ["10", "4.5"], 9: ["20", "5"]}


def read(text, times=HOURS, top=0):
    pasted = read_paste(text.replace("|", "\t").replace(";", "\r\n") + "\r\n", times, top)
    return dict(pasted.rows), pasted.skipped


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("08:00|10|4,5;09:00|20|5", []),
        ("08.00|10|4,5;09.00|20|5", []),
        ("8.00|10|4,5;9.00|20|5", []),
        ("8.00|9.00|10|4,5;9.00|10.00|20|5", []),
        ("08-09|10|4.5;09-10|20|5", []),
        ("8:00 AM|10 MW|€4.5;9:00 AM|20 MW|€5", []),
        ("09:00 - 10:00|20|5;08:00 - 09:00|10|4,5", []),
        ("Fra|Til|MW|Pris;08.00|09.00|10|4,5;09.00|10.00|20|5;Sum||30|", ["Fra Til MW Pris", "Sum 30"]),
        ("2026-11-04 08:00|2026-11-04 09:00|10|4,5;2026-11-04 09:00|2026-11-04 10:00|20|5", []),
        ("04.11.2026|08:00|10|4,5;04.11.2026|09:00|20|5;||30|", ["04.11.2026", "30"]),
        ("Time|MW|EUR|Total;08:00|10|4,5|45;09:00|20|5|100", ["Time MW EUR Total", "Total"]),
    ],
)
def test_times_place_the_rows_and_what_is_no_bid_is_skipped_aloud(text, skipped):
    assert read(text, top=3) == (TWO_HOURS, skipped)


def test_excels_zero_and_empty_rows_keep_their_hours():
    rows = {5: ["0", "0"], 6: ["", ""], 7: ["0", "0"]} | TWO_HOURS
    assert read(" - | - ;|;–|€ -;10|4,5;20|5;Totalt|30", top=5) == (rows, ["Totalt 30"])


def test_numbers_that_look_like_times_stay_numbers():
    assert read("10.00|5.00;10.00|6.00")[0] == {0: ["10.00", "5.00"], 1: ["10.00", "6.00"]}
    assert read("MW|Price;10.00|5.00;11.00|6.00")[0] == {0: ["10.00", "5.00"], 1: ["11.00", "6.00"]}
    assert read("08:00|10.00|5.00")[0] == {8: ["10.00", "5.00"]}
    assert read("08:00|9.00|5.00;09:00|10.00|5.00")[0] == {8: ["9.00", "5.00"], 9: ["10.00", "5.00"]}
    assert read("1.200|4,5;ten|1 000,5")[0] == {0: ["1200", "4.5"], 1: ["ten", "1000.5"]}


def test_a_span_fills_its_periods_also_when_the_clocks_change():
    assert list(read("08:00|09:00|10|5", QUARTERS)[0]) == [32, 33, 34, 35]
    assert list(read("22:00|00:00|10|5")[0]) == [22, 23]
    assert read("02:00|03:00|1;02:00|03:00|2;03:00|04:00|3", LONG)[0] == {2: ["1"], 3: ["2"], 4: ["3"]}
    assert read("02:00 CET|1|5", LONG)[0] == {3: ["1", "5"]}
    assert read("01:00|02:00|1;03:00|04:00|2", SHORT)[0] == {1: ["1"], 2: ["2"]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("08:30|10|5", "no period 08:30"),
        ("08:00|10|5;8 o'clock|10|5", "no period 8 o'clock"),
        ("08:00|10|5;08:00|20|5", "given twice"),
        ("Hour|MW|Price;1|10|5;2|10|5", "a time or a number"),
        ("10.00|5.00;11.00|6.00", "a time or a number"),
        ("10.00|10|5", "a time or a number"),
        ("1;" * 500, "too long"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(text, cause):
    with pytest.raises(Refused, match=cause):
        read(text)


def test_the_page_gets_numbers_in_its_own_language(world, client):
    asked = {"text": "Tid\tMW\n08:00\t10.5", "times": ",".join(HOURS), "top": "0"}
    answer = client.post("/bids/paste/", asked, headers={"Accept-Language": "nb"}).json()
    assert answer == {"cells": [[8, 0, "10,5"]], "skipped": ["Tid MW"]}
