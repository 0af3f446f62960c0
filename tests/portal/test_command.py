import json

from portal.imports import IMPORTERS
from tests import processes


def test_a_table_is_printed_as_utf_8_in_any_locale(tmp_path):
    table = tmp_path / "zones.csv"
    table.write_text("zone,tso,valid_from\nNO1,Sør Nett,2026-01-01\n", encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0, "LIKEVEKT_DATA_DIR": tmp_path}
    assert json.loads(processes.run("read", "--kind", "tso-zones", table, **ascii_only).stdout)[0]["tso"] == "Sør Nett"


def test_read_knows_every_kind_that_the_site_imports():
    refusal = processes.run("read", "--kind", "unknown", __file__).stderr
    assert set(refusal.partition("The kinds are ")[2].strip(".\n").split(", ")) == {*IMPORTERS, "fcr-realtime"}
