"""Backup and restore through the real commands, on whichever database the tests use."""

import zipfile

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from qualification.applications import services
from qualification.cases import evidence
from tests import processes
from tests.capacity_tables import bid, place
from tests.qualification import making

LOOK = """
from django_scopes import scopes_disabled
from markets.capacity.models import Bid
from qualification.cases.models import Evidence
with scopes_disabled():
    print("bids:", Bid.objects.count(), "evidence:", *(file.content.hex() for file in Evidence.objects.all()))
"""
LICENCE = b"%PDF-1.4 " + bytes(range(256))


def test_a_backup_brings_back_the_bids_the_evidence_and_a_log_that_checks(live_world, tmp_path, empty):
    applicant = making.company(live_world)
    application = services.start(kind="brp", **applicant)
    evidence.attach(case=application, item="licence", name="licence.pdf", content=LICENCE, **applicant)
    place(live_world, bid("a", 30, "12.50"), bid("b", 10, "9"))
    call_command("backup", backup := tmp_path / "backup.zip")
    assert backup.stat().st_mode & 0o077 == 0

    (cut := tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:-200])
    refused = processes.run("restore", cut, **empty)
    assert "is damaged" in refused.stderr
    assert "Traceback" not in refused.stderr

    restored = processes.run("restore", backup, **empty)
    assert restored.returncode == 0, restored.stderr
    assert f"bids: 2 evidence: {LICENCE.hex()}\n" in processes.run("shell", "-c", LOOK, **empty).stdout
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
