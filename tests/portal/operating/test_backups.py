"""Backup and restore through the real commands, on whichever database the tests use."""

import zipfile
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from tests import processes
from tests.capacity_tables import bid, place

LOOK = (
    "from django_scopes import scopes_disabled; from markets.capacity.models import Bid\n"
    "with scopes_disabled(): print('bids:', Bid.objects.count())"
)


def test_a_backup_brings_back_the_bids_the_evidence_and_a_log_that_checks(live_world, settings, tmp_path, empty):
    settings.MEDIA_ROOT = tmp_path / "files"
    (evidence := Path(settings.MEDIA_ROOT, "evidence", "a1")).parent.mkdir(parents=True)
    evidence.write_bytes(b"%PDF licence")
    place(live_world, bid("a", 30, "12.50"), bid("b", 10, "9"))
    call_command("backup", backup := tmp_path / "backup.zip")
    assert backup.stat().st_mode & 0o077 == 0

    (cut := tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:-200])
    refused = processes.run("restore", cut, **empty)
    assert "is damaged" in refused.stderr
    assert "Traceback" not in refused.stderr

    restored = processes.run("restore", backup, **empty)
    assert restored.returncode == 0, restored.stderr
    assert (empty["LIKEVEKT_DATA_DIR"] / "files/evidence/a1").read_bytes() == b"%PDF licence"
    assert "bids: 2" in processes.run("shell", "-c", LOOK, **empty).stdout
    assert processes.run("check_log", **empty).returncode == 0
    assert "not empty" in processes.run("restore", backup, **empty).stderr


def test_a_backup_never_replaces_a_file_nor_holds_a_key_that_was_given(live_world, settings, tmp_path):
    settings.GIVEN_SECRET_KEY = "given"
    call_command("backup", backup := tmp_path / "backup.zip")
    with zipfile.ZipFile(backup) as archive:
        assert "secret-key" not in archive.namelist()
        assert connection.vendor in archive.read("backup.json").decode()
    with pytest.raises(CommandError, match="exists already"):
        call_command("backup", backup)
