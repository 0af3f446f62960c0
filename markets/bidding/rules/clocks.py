"""Bids keep their times of day when they move to another day."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any, TypeVar

from portal.rules.markettime import LEGAL, day_of, day_period, hours

T = TypeVar("T")


def clock_of(start: datetime) -> str:
    return start.astimezone(LEGAL).strftime("%H:%M")


def by_clock(periods: Mapping[datetime, T]) -> dict[str, T]:
    """Of the autumn night's two 02:00s it takes the first. A bid that runs through the spring night gets one."""
    clocks = {clock_of(start): value for start, value in periods.items() if not start.astimezone(LEGAL).fold}
    if "03:00" in clocks and len(hours(day_of(min(periods)))) == 23:
        clocks |= {f"02{clock[2:]}": value for clock, value in clocks.items() if clock.startswith("01")}
    return clocks


def on_day(clocks: Mapping[str, T], starts: Iterable[datetime]) -> dict[datetime, T]:
    return {start: clocks[clock] for start in starts if (clock := clock_of(start)) in clocks}


def undated(records: Iterable[dict[str, Any]]) -> list[dict[str, str]]:
    """A day's rows, with a time of day as `start` and without their empty cells."""
    bids: dict[str, dict[datetime, dict[str, Any]]] = {}
    for record in records:
        bids.setdefault(record["id"], {})[record["start"]] = record
    return [
        {name: value for name, value in record.items() if value} | {"start": clock}
        for periods in bids.values()
        for clock, record in sorted(by_clock(periods).items())
    ]


def dated(rows: Iterable[Mapping[str, str]], day: date, step: timedelta) -> list[dict[str, Any]]:
    starts: dict[str, list[datetime]] = {}
    for start in day_period(day).starts(step):
        starts.setdefault(clock_of(start), []).append(start)
    return [{**row, "start": start} for row in rows for start in starts.get(row["start"], ())]
