"""Creates a sandbox. Its history is produced by the real services, as the clock moves through it."""

from collections.abc import Callable
from datetime import datetime, time

from django.db import transaction
from django.utils import timezone

from portal.calendar import clock
from portal.models import Installation, Job
from portal.rules.markettime import DAY, Week, day_of, legal
from sandbox import mover, parties, parts
from sandbox.models import Simulation


def default_opening() -> datetime:
    """Monday morning: last week has just been settled, and the next gate is 90 minutes away."""
    return legal(Week.of(day_of(timezone.now())).monday, time(6))


@transaction.atomic
def create_empty(*, at: datetime) -> None:
    Installation.objects.create(pk=1, sandbox=True, first_day=day_of(at), market_time=at, planned_until=at)
    parties.create(at=at)


@transaction.atomic
def create_full(*, opens_at: datetime, history_days: int, seed: int) -> None:
    """Leaves the clock where bidding for the first day of history can begin. `catch_up` does the rest."""
    at = legal(day_of(opens_at) - (history_days + 2) * DAY, time(8))
    create_empty(at=at)
    Simulation.objects.create(seed=seed, opens_at=opens_at)
    _each_part("seed", at)


def catch_up(say: Callable[[str], None]) -> None:
    """Plays the history, or what an interrupted start left of it."""
    simulation = Simulation.objects.filter(ready=False).first()
    if simulation is None:
        return
    Installation.objects.update(move_expires=None)
    Job.objects.filter(state=Job.State.OPEN).update(claimed_until=None, retry_at=None)
    first, last = day_of(clock.now()), day_of(simulation.opens_at)
    shown = {first}

    def progress(now: datetime) -> None:
        if (day := day_of(now)) not in shown:
            shown.add(day)
            say(f"  day {(day - first).days} of {(last - first).days}: {day:%A %Y-%m-%d}")

    say("Simulated parties are bidding, and the portal is clearing and settling:")
    silent_until = simulation.opens_at - DAY
    mover.move(max(simulation.opens_at, clock.now()), here=True, progress=progress, silent_until=silent_until)
    with transaction.atomic():
        _each_part("finish", clock.now())
        Simulation.objects.update(ready=True)


def _each_part(step: str, at: datetime) -> None:
    for part in parts.load():
        if hasattr(part, step):
            getattr(part, step)(at)
