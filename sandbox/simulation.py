"""What the parts of the simulation share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time
from random import Random
from typing import Any

from portal import imports, reading
from portal.access import Actor
from portal.rules.markettime import DAY, Period, daily, day_of, legal
from portal.rules.refusals import Refused
from portal.scheduling import schedule
from sandbox.models import Simulation

# The history trades in these hours until the day that it opens, which keeps the first start short.
HISTORY_HOURS = (6, 12)


def dice(*about: object) -> Random:
    """The same sandbox always draws the same for the same thing, whatever ran before."""
    return Random(repr((Simulation.objects.get().seed, *map(str, about))))


def opening_day() -> date:
    """The last day of the history."""
    return day_of(Simulation.objects.get().opens_at)


def every_day(name: str, clock: time, run: Callable[[date, datetime], None], order: int = 10) -> None:
    """Calls `run(today, at)` at this time of day, where there is a simulation."""

    def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
        due = list(daily(clock, since, until))
        if due and Simulation.objects.exists():
            yield from ((day_of(instant).isoformat(), instant) for instant in due)

    schedule.register(schedule.Duty(name, plan, lambda key, at: run(date.fromisoformat(key), at), order=order))


def send(kind: str, records: list[dict[str, object]], *, by: Actor, at: datetime) -> None:
    """Imports a table, by the same way in as a user's."""
    if records:
        importer = imports.IMPORTERS[kind]
        imports.take(importer=importer, table=reading.read_records(records, importer.layout), by=by, at=at)


def try_send(kind: str, records: list[dict[str, object]], *, by: Actor, at: datetime) -> None:
    """For a simulated provider. A visitor may have excluded it or changed its groups, and then it is refused."""
    with suppress(Refused):
        send(kind, records, by=by, at=at)


def span(day: date, first: int, last: int) -> dict[str, Any]:
    """From one hour of the clock up to another."""
    return {"start": legal(day, time(first)), "end": legal(day, time(last)) if last < 24 else legal(day + DAY)}


def in_trading_hours(day: date, records: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Cuts each record to them."""
    if day >= opening_day():
        return list(records)
    trading = Period(**span(day, *HISTORY_HOURS))
    parts = ((record, trading.intersection(Period(record["start"], record["end"]))) for record in records)
    return [record | vars(part) for record, part in parts if part]
