"""What a file says of its units, its time zone and its rows is honoured or refused, never passed over."""

import io
import json
from pathlib import Path

import pytest
import xlsxwriter

from portal.reading.listing import list_file
from portal.rules.refusals import Refused
from tests.portal.reading.tables import BIDS, read, refusals, utc

CASES = [
    path
    for path in sorted((Path(__file__).parent / "misread").iterdir())
    if path.suffix != ".json" and not path.name.startswith("imbalance-price--")  # that one is for `calc`
]
NEED = "{title}\nzone,{start},end,{mw},{extra}\nNO1,2026-{month}-04 10:00,2026-{month}-04 10:15,{value},{cell}\n{note}"
PLAIN = {"title": "", "start": "start", "mw": "mw", "extra": "", "cell": "", "month": "07", "value": "5", "note": ""}
TRADES = "id,zone,counterparty,side,start,end,mw\n"


def need(**changes):
    return list_file(NEED.format(**PLAIN | changes).encode(), "need")[0]


def trades(*rows):
    lines = (f"{ref},NO2,{other},sell,2026-11-04 10:00,2026-11-04 {end},{mw}\n" for ref, other, end, mw in rows)
    return [row["mw"] for row in list_file((TRADES + "".join(lines)).encode(), "trades")[0]]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_files_that_are_easy_to_misread(path):
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    kind = path.name.partition("--")[0]
    if "refused" in expected:
        with pytest.raises(Refused, match=expected["refused"]):
            list_file(path.read_bytes(), kind)
    elif "warned" in expected:
        assert expected["warned"] in str(list_file(path.read_bytes(), kind)[1][-1])
    else:
        assert list_file(path.read_bytes(), kind)[0] == expected


@pytest.mark.parametrize(
    ("changes", "hour"),
    [
        ({"title": "Behov for Storfoss 120 MW; priser i NOK/kWh"}, "08"),
        ({"title": "Exported 2026-07-01 08:00 UTC"}, "08"),
        ({"title": "Region West"}, "08"),
        ({"title": "Tider i normaltid"}, "09"),
        ({"note": "All times are in UTC"}, "10"),
        ({"start": "Start (Europe/Helsinki)"}, "07"),
        ({"start": "Start (UTC+2/UTC+3)", "month": "01"}, "08"),
        ({"start": "Start (CET/CEST)", "month": "01"}, "09"),
        ({"start": "Start (UTC+01:00)"}, "09"),
        ({"extra": "Time zone", "cell": "EEST"}, "07"),
        ({"extra": "Enhet", "cell": "MW", "value": "5 MW"}, "08"),
    ],
    ids=str,
)
def test_what_is_stated_is_honoured(changes, hour):
    [row] = need(**changes)
    assert (row["start"][11:13], row["mw"]) == (hour, "5")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mw": "Effekt (W)"}, "names a unit"),
        ({"title": "All values in MWh"}, "names a unit"),
        ({"note": "Alle tall er i kW"}, "names a unit"),
        ({"extra": "quantity_unit", "cell": "MWh"}, "names a unit"),
        ({"extra": "Måleenhet", "cell": "W"}, "names a unit"),
        ({"value": "5 MWh"}, "names a unit"),
        ({"title": "Times in UTC", "start": "Start (CET)"}, "different time zones"),
        ({"start": "Start (PST)"}, "not known"),
        ({"extra": "tz", "cell": "Mars"}, "not known"),
        ({"start": "Start (CEST)", "month": "01"}, "not in summer time"),
    ],
    ids=str,
)
def test_what_cannot_be_honoured_is_refused(changes, cause):
    with pytest.raises(Refused, match=cause):
        need(**changes)


def test_trades_add_up_by_their_ids():
    assert trades(("a", "exchange", "10:30", 5), ("b", "Exchange", "10:15", 5), ("a", "exchange", "10:15", 5)) == [
        "10",
        "5",
    ]
    for first, second, cause in (("", "", "ambiguous"), ("a", "", "ambiguous"), ("a", "a", "different values")):
        with pytest.raises(Refused, match=cause):
            trades((first, "exchange", "10:15", 5), (second, "exchange", "10:15", 6 if second else 5))


def test_only_a_formula_that_is_read_needs_a_result():
    def book(price):
        output = io.BytesIO()
        with xlsxwriter.Workbook(output) as workbook:
            sheet = workbook.add_worksheet()
            sheet.write_row(0, 0, ["id", "product", "direction", "start", "end", "mw", "price", "note"])
            sheet.write_row(1, 0, ["a", "aFRR", "up", "2026-11-04 10:00", "2026-11-04 11:00", 5, price, "=F2*G2"])
            sheet.write_row(2, 0, ["Sum", "", "", "", "", "=SUM(F2:F2)"])
        return output.getvalue()

    assert [(row["start"], row["price"]) for row in read(book(0), BIDS).rows] == [(utc("2026-11-04T09:00"), 0)]
    assert [(fault.row, fault.column) for fault in refusals(book("=2*3"))] == [(2, "price")]
