import io
import json
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from portal.reading import LAYOUTS
from portal.reading.layout import DOCUMENTS
from portal.writing import Sheet, csv_lines, template_rows, xlsx_bytes
from tests.portal.reading.tables import read

AWKWARD = Path(__file__).parent / "awkward"
CASES = sorted(path.name for path in AWKWARD.iterdir() if path.suffix != ".json")


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    call_command("read", *map(str, arguments), stdout=out, stderr=err)
    return json.loads(out.getvalue()), err.getvalue()


@pytest.mark.parametrize("name", CASES)
def test_awkward_files(name):
    arguments = "--kind", name.partition("--")[0], AWKWARD / name
    expected = json.loads((AWKWARD / name).with_suffix(".expected.json").read_text())
    if isinstance(expected, dict):
        with pytest.raises(CommandError, match=expected["refused"]):
            run(*arguments)
    else:
        assert run(*arguments)[0] == expected


@pytest.mark.parametrize("name", ["spaced-thousands.csv", "not-yet-published.csv", "omitted-points.xml"])
def test_the_kind_is_worked_out_from_the_file(name):
    path = AWKWARD / f"day-ahead--{name}"
    assert run(path) == run("--kind", "day-ahead", path)


def test_warnings_go_to_standard_error():
    assert "left out" in run(AWKWARD / "day-ahead--not-yet-published.csv")[1]


def test_a_file_that_fits_no_kind_lists_the_kinds(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    with pytest.raises(CommandError, match=r"--kind.*day-ahead"):
        run(tmp_path / "a.csv")
    with pytest.raises(CommandError, match=r"not a kind.*day-ahead"):
        run("--kind", "prices", tmp_path / "a.csv")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(CommandError, match=r"absent\.csv"):
        run(tmp_path / "absent.csv")


def test_a_registered_document_goes_to_its_reader(tmp_path, monkeypatch):
    monkeypatch.setitem(DOCUMENTS, "Note", lambda data: [{"bytes": len(data), "price": None}])
    (tmp_path / "a.xml").write_text('<Note xmlns="urn:x"/>')
    assert run(tmp_path / "a.xml")[0] == [{"bytes": "21", "price": None}]


def test_every_template_reads_back_the_same_in_each_format():
    for layout in (layout for layout in LAYOUTS.values() if layout.examples):
        header, rows = template_rows(layout)
        files = ["".join(csv_lines(header, rows, norwegian=norwegian)) for norwegian in (False, True)]
        tables = [read(content, layout) for content in (*files, xlsx_bytes([Sheet("a", header, rows)]))]
        assert tables[0].rows == tables[1].rows == tables[2].rows, layout.kind
        assert (len(tables[0].rows), tables[0].warnings) == (len(layout.examples), [])
