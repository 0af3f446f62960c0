import json
from pathlib import Path

import pytest

from markets.prices.rules import DAY_AHEAD
from portal.reading.listing import list_file
from tests.outside import SHARED, needs_shared
from tests.portal.reading.tables import read, refusals, workbook

A44 = (Path(__file__).parents[2] / "portal/reading/awkward/day-ahead--omitted-points.xml").read_text()
SERIES = A44[A44.index("<TimeSeries>") : A44.index("</Publication")]
NORD_POOL = (
    "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);SYS Price (EUR);NO2 Price (EUR)\n"
    "04.11.2026 10:00:00;04.11.2026 10:15:00;61.2;50;-0.5\n"
)
ENTSOE_OLD = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NO4"\n'
ENTSOE_NEW = '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'
OLD_ROW = '"04.11.2026 10:00 - 04.11.2026 10:15","3.12","EUR"\n'


def prices(content):
    return [f"{row['zone']} {row['start']:%d %H:%M} {row['price']}" for row in read(content, DAY_AHEAD).periods()]


@needs_shared
def test_real_downloads_give_their_published_prices():
    paths = [path for path in (SHARED / "real/day-ahead").iterdir() if path.suffix != ".json"]
    assert paths
    for path in paths:
        expected = json.loads(path.with_suffix(".expected.json").read_text())
        assert list_file(path.read_bytes(), "day-ahead")[0] == expected, path.name


def test_nord_pool_gives_each_nordic_zone_and_warns_of_the_rest():
    assert prices(NORD_POOL) == ["NO1 04 09:00 61.2", "NO2 04 09:00 -0.5"]
    assert [warning.column for warning in read(NORD_POOL, DAY_AHEAD).warnings] == ["SYS Price (EUR)"]


def test_a_zone_without_a_price_does_not_take_the_others_with_it():
    assert prices(NORD_POOL.replace("61.2", "")) == ["NO2 04 09:00 -0.5"]


def test_a_download_that_has_been_through_excel():
    rows = [line.split(";") for line in NORD_POOL.splitlines()]
    edited = workbook([["Prices"], rows[0], ["", "", "€", "€", "€"], rows[1], ["Total", None, 61.2, 50, -0.5]])
    assert prices(edited) == ["NO1 04 09:00 61.2", "NO2 04 09:00 -0.5"]


def test_entsoe_writes_the_day_first_and_names_its_time_zone():
    row = '"04/11/2026 10:00:00 - 04/11/2026 10:15:00","BZN|NO3","Without Sequence","5.96","99"'
    assert prices(ENTSOE_NEW + row) == ["NO3 04 10:00 5.96"]
    assert prices(ENTSOE_OLD.replace("CET/CEST", "EET/EEST") + OLD_ROW) == ["NO4 04 08:00 3.12"]


def test_the_skipped_hour_may_have_a_row_but_no_price():
    rows = '"29.03.2026 01:45 - 29.03.2026 02:00","1","EUR"\n"29.03.2026 02:00 - 29.03.2026 02:15","%s",""'
    assert prices(ENTSOE_OLD + rows % "") == ["NO4 29 00:45 1"]
    assert "does not exist" in str(refusals(ENTSOE_OLD + rows % "2", DAY_AHEAD)[0])


def test_a_point_of_curve_a01_holds_for_its_own_period_only():
    assert prices(A44.replace("A03", "A01")) == ["NO1 03 23:00 61.2", "NO1 04 00:00 58", "NO1 04 01:00 57.35"]


def test_intraday_series_are_left_out():
    intraday = SERIES.replace("Agreement.type>A01", "Agreement.type>A07").replace("61.2", "999")
    assert prices(A44.replace(SERIES, intraday + SERIES)) == prices(A44)


def test_series_may_differ_in_zone_and_resolution():
    hours = (
        SERIES.replace("PT15M", "PT60M").replace(">5<", ">2<").replace(">9<", ">3<").replace("1--------2", "2--------T")
    )
    found = prices(A44.replace(SERIES, SERIES + hours).replace("\n", ""))
    assert found[12:] == [price.replace("NO1", "NO2") for price in prices(A44)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (NORD_POOL.replace("NO2 Price (EUR)", "NO2 Price (NOK)"), "NOK"),
        (NORD_POOL + "04.11.2026 10:15:00,04.11.2026 10:30:00,1,2,3\n", "not a valid date"),
        (NORD_POOL.replace("61.2", "").replace("-0.5", "-"), "no rows with values"),
        (ENTSOE_OLD.replace("EUR", "SEK") + OLD_ROW, "SEK"),
        (ENTSOE_OLD + OLD_ROW.replace("EUR", "NOK"), "NOK"),
        (ENTSOE_OLD.replace("NO4", "DE-LU") + OLD_ROW, "DE-LU"),
        (ENTSOE_OLD.replace(',"BZN|NO4"', "") + OLD_ROW, "names no zone"),
        (A44.replace(">EUR<", ">NOK<"), "NOK"),
        (A44.replace(">A44<", ">A65<"), "A44"),
        (A44.replace("Agreement.type>A01", "Agreement.type>A07"), "no day-ahead series"),
        (A44.replace("A03", "A05"), "curve type"),
        (A44.replace("PT15M", "P1D"), "resolution"),
        (A44.replace(">9<", ">13<"), "The most is 12"),
        (A44.replace(">9<", ">5<"), "given twice"),
        (A44.replace("T02:00Z", "T02:05Z"), "whole number of steps"),
        (
            "<Acknowledgement_MarketDocument><Reason><text>No data</text></Reason></Acknowledgement_MarketDocument>",
            "No data",
        ),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_refused_download_names_the_place_and_the_cause(content, cause):
    fault = refusals(content, DAY_AHEAD)[0]
    assert fault.row
    assert cause in str(fault)
