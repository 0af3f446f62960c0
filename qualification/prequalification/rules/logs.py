"""Reads a test log: one object's, or several objects' with a column that names each."""

from decimal import Decimal

from portal.reading import Column, Layout, number, read_table, text
from portal.reading.samples import STOPWATCH, millis
from portal.rules.refusals import gettext_noop
from qualification.prequalification.rules.trial import Sample

_MW = number(6, -100_000, 100_000)
LAYOUT = Layout(
    "test log",
    [
        Column("time", STOPWATCH, aliases=("seconds", "second", "t", "tid", "timestamp", "tidspunkt")),
        Column(
            "set_point",
            _MW,
            aliases=("settpunkt", "order", "bestilling"),
            label=gettext_noop("The level ordered, in MW"),
        ),
        Column("measured", _MW, aliases=("power", "measured power", "målt", "effekt", "målt effekt")),
        Column("object", text(120), False, "", aliases=("flexibility_group", "reguleringsobjekt", "group")),
    ],
)


def read_logs(data: bytes) -> dict[str, list[Sample]]:
    """By the object's name, which is empty where the log names none."""
    logs: dict[str, list[Sample]] = {}
    for row in read_table(data, LAYOUT).rows:
        second = Decimal(millis(row["time"])) / 1000
        logs.setdefault(row["object"], []).append(Sample(second, row["set_point"], row["measured"], row.number))
    return logs


def example_log(mw: Decimal, base: Decimal = Decimal(0), *, delay_s: int, ramp_s: int) -> list[Sample]:
    """A made-up test: a step of `mw`, ordered for 20 minutes, and followed evenly after a delay."""

    def risen(seconds: int) -> Decimal:
        return Decimal(min(ramp_s, max(0, seconds - delay_s))) / ramp_s

    return [
        Sample(Decimal(t + 60), base + mw * (0 <= t < 1200), round(base + mw * (risen(t) - risen(t - 1200)), 3))
        for t in range(-60, 2200, 10)
    ]
