"""Reads a test log: one object's, or several objects' with a column that names each."""

import re
from datetime import UTC, datetime
from decimal import Decimal

from portal.reading import Column, Layout, Parser, number, read_table, text
from portal.reading.dates import Twice, read_time
from portal.reading.source import Cell, Spelling, as_text
from portal.rules.refusals import gettext_noop as _
from qualification.prequalification.rules.trial import Sample

_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:\.\d{1,6})?)")
_SECONDS = re.compile(r"-?\d{1,10}(?:[.,]\d{1,6})?")
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


def _second(cell: Cell, spelling: Spelling) -> Decimal:
    written = as_text(cell)
    if _SECONDS.fullmatch(written):
        return Decimal(written.replace(",", "."))
    if clock := _CLOCK.fullmatch(written):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + Decimal(clock[3])
    instant = read_time(cell, spelling)
    if isinstance(instant, Twice):
        raise instant.refused()
    since = instant - _EPOCH
    return since.days * 86400 + since.seconds + Decimal(since.microseconds) / 10**6


_MW = number(6, -100_000, 100_000)
LAYOUT = Layout(
    "test log",
    [
        Column("time", Parser(_second, "time"), aliases=("seconds", "second", "t", "tid", "timestamp", "tidspunkt")),
        Column("set_point", _MW, aliases=("settpunkt", "order", "bestilling"), label=_("The level ordered, in MW")),
        Column("measured", _MW, aliases=("power", "measured power", "målt", "effekt", "målt effekt")),
        Column("object", text(120), False, "", aliases=("flexibility_group", "reguleringsobjekt", "group")),
    ],
)


def read_logs(data: bytes) -> dict[str, list[Sample]]:
    """By the object's name, which is empty where the log names none."""
    logs: dict[str, list[Sample]] = {}
    for row in read_table(data, LAYOUT).rows:
        logs.setdefault(row["object"], []).append(Sample(row["time"], row["set_point"], row["measured"], row.number))
    return logs


def example_log(mw: Decimal, base: Decimal = Decimal(0), *, delay_s: int, ramp_s: int) -> list[Sample]:
    """A made-up test: a step of `mw`, ordered for 20 minutes, and followed evenly after a delay."""

    def risen(seconds: int) -> Decimal:
        return Decimal(min(ramp_s, max(0, seconds - delay_s))) / ramp_s

    return [
        Sample(Decimal(t + 60), base + mw * (0 <= t < 1200), round(base + mw * (risen(t) - risen(t - 1200)), 3))
        for t in range(-60, 2200, 10)
    ]
