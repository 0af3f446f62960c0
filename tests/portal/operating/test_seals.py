import io
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from portal.history import audit, seals
from portal.models import AuditEntry, AuditSeal

EVENT = audit.Event("test.sealed", "%(mw)s MW")


@pytest.fixture
def log(world):
    """Three seals, the last two over two entries each. Gives those four."""
    seals.seal("", world.now)
    for to in ("2026-11-02T09:05", "2026-11-02T09:10"):
        for mw in ("1.50", "2"):
            data = {"mw": Decimal(mw), "at": world.now, "by hour": {10: "æ", 9: 1.0}}
            EVENT.record(by=world.actor("fjellkraft"), at=world.now, data=data)
        world.move(to)
    return list(AuditEntry.objects.filter(code=EVENT.code).order_by("pk"))


def check(*arguments):
    call_command("check_log", *arguments, stdout=(output := io.StringIO()))
    return output.getvalue()


def test_the_schedule_seals_the_log_and_it_holds(world, log):
    assert [entry.seal for entry in log] == [2, 2, 3, 3]
    assert "Newest seal: 3:" in check()
    assert "No entry has been changed" in world.browser("staff").post("/audit/check/", follow=True).text


def test_a_changed_entry_is_named(world, log):
    AuditEntry.objects.filter(pk=log[1].pk).update(data={"mw": "200"})
    with pytest.raises(CommandError, match=f"^Entry {log[1].pk} was changed"):
        check()
    assert f"Entry {log[1].pk} was changed" in world.browser("staff").post("/audit/check/", follow=True).text


def test_a_made_up_entry_is_named_also_after_it_is_sealed(world, log):
    forged = AuditEntry.objects.create(party=log[0].party, at=world.now, code="token.created")
    seals.seal("", world.now)
    with pytest.raises(CommandError, match=f"Entry {forged.pk} "):
        check()


@pytest.mark.parametrize("removed", [[0], [0, 1]])
def test_a_removed_entry_breaks_its_seal(log, removed):
    AuditEntry.objects.filter(pk__in=[log[index].pk for index in removed]).delete()
    with pytest.raises(CommandError, match="Seal 2 is broken"):
        check()


def test_a_seal_removed_with_its_entries_breaks_the_next(log):
    AuditEntry.objects.filter(seal=2).delete()
    AuditSeal.objects.filter(number=2).delete()
    with pytest.raises(CommandError, match="Seal 3 is broken"):
        check()


def test_a_seal_kept_elsewhere_shows_that_the_end_was_cut_off(log):
    kept = check().split()[-1]
    assert check("--seal", kept)
    AuditEntry.objects.filter(seal=3).delete()
    AuditSeal.objects.filter(number=3).delete()
    with pytest.raises(CommandError, match="is not in the log"):
        check("--seal", kept)
