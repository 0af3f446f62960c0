import json
import os
import subprocess
import sys

import pytest
from django.core.management import CommandError, call_command

from tests.markets.clearing.examples import CASES, auction, bid, worked
from tests.outside import ROOT

CASE, RESULT = str(CASES / "block-lift.json"), str(CASES / "block-lift.result.json")


def test_clear_prints_only_the_result_and_touches_no_data(tmp_path):
    environment = os.environ | {"LIKEVEKT_DATA_DIR": str(tmp_path), "DJANGO_SETTINGS_MODULE": "portal.settings"}
    run = subprocess.run([sys.executable, ROOT / "manage.py", "clear", CASE], capture_output=True, env=environment)
    assert (run.returncode, run.stderr) == (0, b"")
    assert json.loads(run.stdout) == worked("block-lift")[1]
    assert not list(tmp_path.glob("*.sqlite*"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_verify_passes_a_true_result_however_a_shell_saved_it(encoding, tmp_path, capsys):
    (tmp_path / "result.json").write_text(json.dumps(worked("block-lift")[1]), encoding)
    call_command("verify", CASE, str(tmp_path / "result.json"))
    assert "keeps every rule" in capsys.readouterr().out


def test_verify_names_the_fault_and_its_article(tmp_path):
    result = worked("block-lift")[1]
    result["prices"]["NO1"]["up"][0] = "99"
    (tmp_path / "result.json").write_text(json.dumps(result))
    with pytest.raises(CommandError, match=r"NO1, up, hour 0 is 7\.50, not 99\.00 \(Art\. 36\(2\)\)"):
        call_command("verify", CASE, str(tmp_path / "result.json"))


BAD_FILES = {
    "Cannot read": None,
    "is not JSON: .*line 2": b"{\n?",
    "is not UTF-8": b'{"zones": ["\xf8"]}',
    "nested too deeply": b"[" * 100_000,
    "number too long": b"9" * 5000,
    "the key 'hours' twice": b'{"hours": 1, "hours": 2}',
    "case: must be an object": b"[]",
    "market: 'fish' is unknown; it must be one of: activation, capacity": b'{"market": "fish"}',
    "price: must be a decimal in quotes": json.dumps(auction(bids=[bid("a", 1, 1) | {"price": 1.5}])).encode(),
}


@pytest.mark.parametrize("words", BAD_FILES)
def test_a_bad_file_is_refused_with_the_cause(words, tmp_path):
    path = tmp_path / "case.json"
    if BAD_FILES[words]:
        path.write_bytes(BAD_FILES[words])
    for command in (["clear", str(path)], ["verify", str(path), RESULT]):
        with pytest.raises(CommandError, match=words):
            call_command(*command)


@pytest.mark.parametrize("limit", ["-1", "nan", "inf", "soon"])
def test_the_time_limit_is_a_number_of_seconds(limit):
    with pytest.raises(CommandError, match="not a number of seconds"):
        call_command("clear", CASE, f"--time-limit={limit}")
