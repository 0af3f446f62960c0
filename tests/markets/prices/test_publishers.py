"""eSett's and Svenska kraftnät's downloads, which give each period's start alone."""

import csv
from decimal import Decimal

import pytest

from portal.reading.listing import list_file
from portal.rules.refusals import Refused
from tests.outside import SHARED, needs_shared

ESETT = "Date/Time CET/CEST;MBA;Imbalance Purchase Price [EUR/MWh];Imbalance Sales Price [EUR/MWh]\n"


@needs_shared
@pytest.mark.parametrize(
    ("name", "column", "count"), [("esett_imbalance", "published", 384), ("svk_day_ahead_area", "day_ahead", 380)]
)
def test_a_real_download_gives_the_published_prices(name, column, count):
    rows, warnings = list_file((SHARED / f"real/downloads/{name}_prices_20260624.csv").read_bytes())
    with (SHARED / "real/imbalance/sweden-denmark-quarters-2026-06-24.csv").open() as file:
        swedish = [row for row in csv.DictReader(file) if row["zone"].startswith("SE")]
    assert (len(rows), warnings) == (count, [])
    published = {(row["zone"], row["start"].replace("Z", ":00Z"), Decimal(row[column])) for row in swedish}
    assert {(row["zone"], row["start"], Decimal(row["price"])) for row in rows} <= published


def test_a_day_of_whole_hours_is_read_as_hours_through_the_autumn_night():
    lines = "".join(f"27.10.2024/0{hour}:00;NO1;{price};{price}\n" for price, hour in enumerate((1, 2, 2, 3)))
    rows, [warning] = list_file((ESETT + lines).encode(), "imbalance-prices")
    assert [row["price"] for row in rows] == [price for price in "0123" for _ in range(4)]
    assert (rows[0]["start"], rows[-1]["start"]) == ("2024-10-26T23:00:00Z", "2024-10-27T02:45:00Z")
    assert "an hour each" in str(warning)


@pytest.mark.parametrize(
    ("text", "cause"), [(ESETT.replace("EUR", "NOK") + "{}5;5", "NOK"), (ESETT + "{}5;6", "differ")]
)
def test_another_currency_or_two_prices_are_refused(text, cause):
    with pytest.raises(Refused, match=cause):
        list_file(text.format("27.10.2024/10:00;NO1;").encode(), "imbalance-prices")


@needs_shared
def test_the_real_downloads_are_stored_and_compared(world):
    for kind, name in (("day-ahead", "svk_day_ahead_area"), ("imbalance-prices", "esett_imbalance")):
        data = (SHARED / f"real/downloads/{name}_prices_20260624.csv").read_bytes()
        assert world.api("staff").post(f"/api/v1/imports/{kind}/", data, "text/csv").status_code == 201
    page = world.browser("staff").get("/market/imbalance/comparison/?day=2026-06-24").text
    assert " of 380 prices differ" in page
