from datetime import date

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from markets.obligations import ledger
from portal.rules.markettime import day_period, iso
from tests.capacity_tables import DAY, GATE, bid, place, want


@pytest.mark.slow
def test_a_ledger_from_before_entries_had_their_hour_keeps_its_holdings(live_world):
    want(live_world, 20)
    place(live_world, bid("a", 20, 4))
    live_world.move(GATE)
    loader, key = MigrationLoader(None), ("obligations", "0002_entry_start")
    for step in (loader.get_migration(*key).unapply, loader.get_migration(*key).apply):
        with connection.schema_editor() as editor:
            step(loader.project_state(key, at_end=False), editor)
    held = ledger.holdings(day_period(date.fromisoformat(DAY)))
    assert [(iso(one.start), one.mw) for one in held] == [("2026-11-04T09:00:00Z", 20)]
