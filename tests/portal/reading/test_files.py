import io
import zipfile
from datetime import datetime
from decimal import Decimal

import pytest

from portal.reading import Column, Layout, limits, read_records, zone
from portal.rules.markettime import HOUR
from portal.rules.refusals import Refused
from tests.portal.reading.tables import BIDS, NEED, POINTS, read, refusals, utc, workbook

HEADER = "id,product,direction,start,end,mw,price\n"
ROW = "blå,aFRR,up,2026-11-04T10:00,2026-11-04T11:00,20,1206.5\n"
PLAIN = HEADER + ROW
VALUES = {
    "id": "blå",
    "product": "aFRR",
    "direction": "up",
    "start": utc("2026-11-04T09:00"),
    "end": utc("2026-11-04T10:00"),
    "mw": 20,
    "price": Decimal("1206.5"),
    "min_mw": None,
    "block": False,
}
NAMES = HEADER.strip().split(",")
CELLS = ["blå", "aFRR", "up", *map(datetime.fromisoformat, ("2026-11-04T10:00", "2026-11-04T11:00")), 20, 1206.5]
NORWEGIAN = (
    "Bud-ID;Produkt;Retning;Fra;Til;Volum (MW);Pris [EUR/MW/h]\r\n"
    "blå;afrr;Opp;04.11.2026 10:00;04.11.2026 11:00;20;1 206,50\r\n"
)
SPELLINGS = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")},
    "dos": PLAIN.encode("cp850") + b"\x1a",
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "declared separator": "sep=;\n" + NORWEGIAN,
    "norwegian": NORWEGIAN,
    "titles and empty rows": "Bud, uke 45\n\n;;;\n" + NORWEGIAN + ";;;;;;\n\n",
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "row of units": HEADER + ",,,CET,CET,MW,€/MW\n" + ROW,
    "total and note": PLAIN + "Sum,,,,,20,\nExported by the planning system\n",
    "joined files": PLAIN + "\ufeff" + HEADER,
    "utc in the header": "id,product,direction,start (UTC),end,mw,price\n"
    + ROW.replace("T10", "T09").replace("T11", "T10"),
    "date in its own column": "id,product,direction,dato,fra,til,mw,price\nblå,aFRR,up,4.11.2026,10:00,11:00,20,1206.5",
    "workbook": workbook([["Notes"]], [["Bids"], [], [None, *NAMES], [None, *CELLS]]),
    "workbook of unsplit lines": workbook([[HEADER.strip()], [ROW.strip()]]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_the_same_table_however_it_was_saved(name):
    assert [row.values for row in read(SPELLINGS[name]).rows] == [VALUES]


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    table = read("Bids\n\n" + HEADER + ROW.replace("blå", '"two\nlines"') + "\n" + ROW)
    assert [row.number for row in table.rows] == [4, 6]


def test_all_faults_come_at_once_with_their_places_and_articles():
    content = (
        PLAIN + "b2,FCR,up,2026-11-04T10:30,2026-11-04T11:00,-1,5\nb3,aFRR,up,2026-11-04T10:00,2026-11-04T10:00,1,\n"
    )
    expected = [(3, "product", ""), (3, "mw", "19(3)"), (3, "start", "19(1)"), (4, "price", ""), (4, "end", "")]
    assert [(fault.row, fault.column, fault.article) for fault in refusals(content)] == expected
    table = read(content, partial=True)
    assert ([row.number for row in table.rows], len(table.faults)) == ([2], 5)


def test_a_long_list_of_faults_is_cut():
    faults = refusals(HEADER + ROW.replace("up", "left") * 250)
    assert (len(faults), str(faults[-1])) == (201, "At least 50 more faults are not listed.")


def test_a_hopeless_file_is_refused_even_in_a_partial_reading():
    with pytest.raises(Refused) as caught:
        read("metering_point,name,up_mw\n" + "".join(f"1,a,x{n}\n" for n in range(5100)), POINTS, partial=True)
    assert caught.value.refusals[0].row == 2


def test_an_unknown_column_gives_a_warning_that_suggests_the_right_one():
    table = read(HEADER.strip() + ",min_mv\n" + ROW.strip() + ",5")
    assert list(map(str, table.warnings)) == ["The column “min_mv” is not used. Did you mean min_mw?"]
    assert table.columns == tuple(NAMES)


def test_fra_and_til_are_zones_where_the_times_have_other_names():
    borders = Layout("borders", (Column("from", zone()), Column("to", zone())), period=HOUR)
    [row] = read("Fra;Til;Start;Slutt\nNO1;NO2;2026-11-04 10:00;2026-11-04 11:00", borders).rows
    assert (row["from"], row["to"], row["end"]) == ("NO1", "NO2", utc("2026-11-04T10:00"))


@pytest.mark.parametrize(
    ("content", "row", "cause"),
    [
        (b"", None, "empty"),
        (HEADER, 1, "no rows"),
        (ROW, 1, "No header row"),
        (PLAIN.replace("price", "cost"), 1, "price is missing"),
        (HEADER.strip() + ",price\n" + ROW.strip() + ",7", 1, "Remove one"),
        (PLAIN.replace("price", "Pris (NOK)"), 1, "EUR"),
        (PLAIN.replace("mw", "Volum (kW)"), 1, "unit"),
        (PLAIN.replace("mw", "Volum (MWh)"), 1, "unit"),
        (HEADER.strip() + ",Valuta\n" + ROW.strip() + ",NOK", 2, "EUR"),
        (PLAIN.replace("1206.5", "1206,5"), 2, "8 cells, but the header has 7"),
        (HEADER.strip() + ",min_mw\n" + ROW.strip() + ",\n" + ROW.replace(".5\n", ",5,"), 3, "9 cells"),
        (HEADER.strip() + ",note\n" + ROW.strip() + ',"open\n' + ROW, 2, "never closed"),
        (PLAIN + ROW.replace(",", ";").replace("T", " "), 3, "needs a value"),
        (PLAIN.encode() + ROW.encode("cp1252"), 2, "garbled"),
        (PLAIN + "a\x00b\n", 3, "NUL"),
        (b"%PDF-1.7", None, "PDF"),
        (b"\xd0\xcf\x11\xe0", None, ".xls"),
        ("<html></html>", None, "XML or HTML"),
        (b"PK\x03\x04 cut short", None, "damaged"),
        (workbook([NAMES, ["#REF!", *CELLS[1:]]]), 2, "is an error"),
        (workbook([NAMES, [*CELLS[:-1], "=1+1"]]), 2, "never computed"),
        (workbook([NAMES, CELLS], [NAMES, CELLS]), None, "Several sheets"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_refused_file_names_the_row_and_the_cause(content, row, cause):
    fault = refusals(content)[0]
    assert fault.row == row
    assert cause in str(fault)


@pytest.mark.parametrize(
    ("separator", "cells", "first"),
    [
        (",", ["1.234"], "1.234"),
        (";", ["1,234"], "1.234"),
        (";", ["1.234", "0.5"], "1.234"),
        (";", ["1.234", "2.000,5"], "1234"),
        (",", ['"1,234"', '"2,000.5"'], "1234"),
        (";", ["1.234"], None),
        (";", ["1.234", "0,5"], None),
        (",", ['"1,234"'], None),
        ("\t", ["1.234"], None),
    ],
)
def test_three_digits_after_a_mark_are_read_only_where_the_file_shows_how(separator, cells, first):
    content = "\n".join(separator.join(row) for row in [POINTS.names, *(["1", "a", cell] for cell in cells)])
    if first:
        assert read(content, POINTS).rows[0]["up_mw"] == Decimal(first)
    else:
        assert "ambiguous" in str(refusals(content, POINTS)[0])


def test_other_dates_in_the_file_show_whether_the_day_comes_first():
    start = "zone,start,end,mw\nNO1,12/11/2026 23:00,"
    assert read(start + "13/11/2026 00:00,1", NEED).rows[0]["start"] == utc("2026-11-12T22:00")
    assert read(start + "12/13/2026 00:00,1", NEED).rows[0]["start"] == utc("2026-12-11T22:00")
    assert "ambiguous" in str(refusals(start + "12/11/2026 23:15,1", NEED)[0])


def test_a_workbook_keeps_numbers_exact_and_notices_rounded_ids():
    table = read(
        workbook([POINTS.names, ["707057500012345678", 12, 1.234], [7.070575e17, "b", 1]]), POINTS, partial=True
    )
    assert table.rows[0].values == {"metering_point": "707057500012345678", "name": "12", "up_mw": Decimal("1.234")}
    assert "rounded" in str(table.faults[0])


def with_sheet(markup):
    output = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([NAMES]))) as old,
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, content.replace(b"</sheetData>", markup + b"</sheetData>"))
    return output.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"x" * (limits.MAX_BYTES + 1), "larger than 50 MB"),
        (lambda: HEADER + "x\n" * 1_100_000, "more than 1000000 rows"),
        (lambda: HEADER.strip() + ",x" * 200 + "\n" + ROW, "more than 200 columns"),
        (lambda: HEADER.strip() + ",x" * 190 + "\n" + "x\n" * 50_000, "8000000 cells"),
        (lambda: HEADER + ROW.replace("2026-11-04T11", "2028-11-04T11") * 60, "250000 market periods"),
        (lambda: with_sheet(b"<row></row>" * 600_000), "more than 250000 rows"),
        (lambda: with_sheet(b'<row r="99999999999"/>'), "rows"),
    ],
)
def test_a_file_beyond_the_limits_is_refused(make, cause):
    assert cause in str(refusals(make())[0])


def test_a_workbook_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr("portal.reading.workbook.MAX_UNPACKED_BYTES", 100_000)
    assert "unpacked" in str(refusals(with_sheet(b" " * 100_000))[0])


def test_records_are_read_like_rows():
    record = dict(zip(NAMES, CELLS, strict=True))
    table = read_records([record | {"block": None}, record | {"id": 7, "mw": [1]}, {"id": "x"}], BIDS, partial=True)
    assert [(row.number, row.values) for row in table.rows] == [(1, VALUES)]
    assert [(fault.row, fault.column) for fault in table.faults] == [(2, "mw"), *((3, name) for name in NAMES[1:])]


@pytest.mark.parametrize("records", [{"id": "x"}, "text", None, [1]])
def test_records_must_be_a_list_of_objects(records):
    with pytest.raises(Refused, match="object"):
        read_records(records, BIDS)
