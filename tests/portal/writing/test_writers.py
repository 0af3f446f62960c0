import io
import itertools
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from pypdf import PdfReader

from portal.rules.markettime import QUARTER, quarters
from portal.writing import Facts, Grid, Heading, Sheet, Text, csv_lines, pdf_bytes, template_rows, xlsx_bytes
from tests.portal.reading.tables import BIDS, NEED, POINTS, read, utc

WRITERS = {
    "csv": lambda header, rows: "".join(csv_lines(header, rows)),
    "norwegian": lambda header, rows: "".join(csv_lines(header, rows, norwegian=True)),
    "xlsx": lambda header, rows: xlsx_bytes([Sheet("Rows", header, rows, title="A report")]),
}
each_writer = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
ROW = [utc("2026-11-04T09:00"), date(2026, 11, 4), Decimal("-6.50"), Decimal("1E+3"), "=1+1", "a;b", True, None]


def test_csv_for_programs():
    assert list(csv_lines(["a"], [ROW])) == ["a\r\n", "2026-11-04T09:00:00Z,2026-11-04,-6.50,1000,'=1+1,a;b,yes,\r\n"]


def test_csv_for_norwegian_excel():
    lines = list(csv_lines(["a"], [ROW], norwegian=True))
    assert lines == ["\ufeffa\r\n", '2026-11-04T09:00:00Z;2026-11-04;-6,50;1000;\'=1+1;"a;b";yes;\r\n']


@pytest.mark.parametrize("text", ["=A1", "+A1", "-A1", "@A1", "\t=A1", "\r=A1"])
def test_text_that_begins_like_a_formula_stays_text(text):
    assert list(csv_lines([text], [])) == [f"'{text.strip()}\r\n"]


def test_csv_streams_rows_that_have_no_end():
    lines = csv_lines(["a"], ([n] for n in itertools.count()))
    assert (next(lines), next(lines)[:6]) == ("a\r\n", "0\r\n1\r\n")


def test_csv_keeps_equal_values_apart_and_takes_rows_of_any_width():
    rows = [[Decimal("1.0")], [Decimal("1.00")], [1], [True], [], [1, 2]]
    assert "".join(csv_lines(["a"], rows)).split("\r\n") == ["a", "1.0", "1.00", "1", "yes", "", "1,2", ""]


def test_a_workbook_has_real_numbers_and_legal_time_but_no_formulas():
    sheet = openpyxl.load_workbook(io.BytesIO(xlsx_bytes([Sheet("a", "abcdefgh", [ROW], title="=B1")]))).active
    legal = [datetime.fromisoformat("2026-11-04T10:00"), datetime.fromisoformat("2026-11-04")]
    assert [cell.value for cell in sheet[4]] == [*legal, -6.5, 1000, "=1+1", "a;b", "yes", None]
    assert (sheet["A1"].data_type, sheet["E4"].data_type) == ("s", "s")
    assert (sheet["C4"].number_format, sheet.freeze_panes) == ("#,##0.00", "A4")


def test_sheets_get_names_that_excel_accepts():
    sheets = [Sheet(name, ["a"], []) for name in ("A/S [x]", "a s  X", "", "x" * 40)]
    names = openpyxl.load_workbook(io.BytesIO(xlsx_bytes(sheets))).sheetnames
    assert names == ["A S  x", "a s  X (2)", "Sheet", "x" * 31]


def test_a_column_of_ids_is_formatted_as_text():
    data = xlsx_bytes([Sheet("a", POINTS.names, [], text_columns=["metering_point"])])
    assert openpyxl.load_workbook(io.BytesIO(data)).active.column_dimensions["A"].number_format == "@"


@each_writer
@pytest.mark.parametrize("day", [date(2026, 3, 29), date(2026, 10, 25)])
def test_the_days_when_the_clocks_change_read_back(write, day):
    rows = [["NO1", start, start + QUARTER, Decimal("-1.234") - n] for n, start in enumerate(quarters(day))]
    assert [list(row.values.values()) for row in read(write(NEED.names, rows), NEED).rows] == rows


@each_writer
def test_awkward_text_reads_back(write):
    names = ["=1+1", "-5", 'Å; "ø", æ', "<r>&</r>", "Čáhci", "0012"]
    rows = [["707057500012345678", name, Decimal("1.234")] for name in names]
    assert [list(row.values.values()) for row in read(write(POINTS.names, rows), POINTS).rows] == rows


@each_writer
def test_a_template_reads_back(write):
    header, rows = template_rows(BIDS)
    assert header == ["id", "product", "direction", "start", "end", "mw", "price", "min_mw", "block"]
    [row] = read(write(header, rows)).rows
    assert (row["start"], row["price"], row["min_mw"]) == (utc("2026-11-04T09:00"), Decimal("6.5"), None)


def pages(data):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(data)).pages]


def report():
    lines = [[f"line {n}", Decimal("-1234.50")] for n in range(70)]
    blocks = [
        Facts([("Provider", "Čáhci & <b>Søn")]),
        Heading("<i>Lines"),
        Text("5 \u2212 3"),
        Grid(["What", "Amount"], lines, total=["Total", Decimal("-86415.00")]),
    ]
    return pdf_bytes("Week <45>", blocks, footer="Run 7")


def test_a_pdf_keeps_text_as_text_and_repeats_its_header():
    first, last = pages(report())
    assert "Week <45> Provider Čáhci & <b>Søn <i>Lines 5 - 3 What Amount line 0 -1 234.50" in first
    assert last.startswith("Run 7 Page 2 What Amount")
    assert last.endswith("line 69 -1 234.50 Total -86 415.00")


def test_the_same_report_gives_the_same_bytes():
    assert report() == report()


def test_a_pdf_takes_empty_wide_and_tall_blocks():
    blocks = [
        Facts([]),
        Grid(["Nothing"], []),
        Grid(range(40), [["word"] * 40]),
        Grid(["Tall"], [["x\n" * 80 + "end"]]),
    ]
    assert pages(pdf_bytes("", blocks, landscape=True))[-1].endswith("end")


@pytest.mark.parametrize("block", [Text, lambda text: Facts([("Reason", text)])])
def test_a_pdf_keeps_every_line_of_a_long_text_in_order(block):
    lines = [f"line-{n}" for n in range(250)]
    words = " ".join(pages(pdf_bytes("", [block("\n".join(lines))]))).split()
    assert [word for word in words if word.startswith("line-")] == lines
    assert words.count("Reason") <= 1
