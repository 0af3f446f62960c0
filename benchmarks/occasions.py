"""What some tables need to find in the portal. Import it inside `scratch()`, after `intake.create`."""

from dataclasses import replace
from datetime import date, time
from decimal import Decimal

from benchmarks import tables
from benchmarks.tables import NOW, TODAY
from markets.capacity.purchases import calls
from markets.disturbance.tenders import services
from markets.disturbance.tenders.rules.calendar import USUAL_SEGMENTS
from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal.models import Organisation
from portal.rules.markettime import DAY, HOUR, day_period, hours, legal
from qualification.models import StationGroup
from sandbox import parties, simulation


def tender() -> None:
    month = date(2027, 1, 1)
    segments = [replace(plan, volumes={("NO2", "up"): Decimal(500)}) for plan in USUAL_SEGMENTS]
    gate, due = (legal(month - days * DAY, time(12)) for days in (10, 7))
    services.invite(month=month, segments=segments, closes_at=gate, binding_until=due, by=parties.staff(), at=NOW)


def call() -> None:
    wanted = {"product": "mFRR", "zone": "NO2", "direction": "up", "mw": Decimal(500), "reason": "Short"}
    calls.make(**wanted, period=day_period(TODAY + DAY), closes_at=NOW + HOUR, by=parties.staff(), at=NOW)  # type: ignore[arg-type]


def obligations() -> None:
    day, figures = TODAY + DAY, {"mw": 100, "price": 5, "marginal_price": 5, "article": "28(1)", "origin": "benchmark"}
    won = [
        Obligation(
            party=group.party, group=group, product="aFRR", zone="NO2", direction="up", day=day, start=start, **figures
        )
        for group in StationGroup.objects.filter(party__code=parties.PROVIDERS["fjellkraft"][0])
        for start in hours(day)
    ]
    ledger.award(won, at=NOW)


def carried_groups() -> None:
    brps = Organisation.objects.filter(code__startswith="BRP").count()
    size = {"zone": "NO2", "kind": "consumption", "technology": "other", "product": "mFRR", "direction": "up", "mw": 10}
    rows: list[dict[str, object]] = [
        {"code": f"NOKG6{n:04}", "name": f"Mill {n}", "party": code, "valid_from": tables.FIRST_DAY, **size}
        for n, code in enumerate(tables.brps(brps * 2 // 3))
    ]
    simulation.send("station-groups", rows, by=parties.staff(), at=NOW)
