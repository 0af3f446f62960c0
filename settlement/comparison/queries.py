"""Sets a provider's own table beside its lines, as finely as the table's columns allow."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_noop

from portal import reading
from portal.reading import Column, Layout, Table
from portal.rules.markettime import HOUR, QUARTER, day_of, floor
from portal.rules.numbers import ZERO, cents
from portal.rules.products import Fcr, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.names import group_names
from settlement.models import KINDS, Line, Run

MOST_DAYS = 93
KEYS = ("day", "start", "station_group", "bid", "zone", "product", "direction", "kind")
_KINDS = {"kapasitet": "capacity", "energi": "energy", "ubalanse": "imbalance", "gebyr": "fee"}
LAYOUT = Layout(
    "own-figures",
    (
        Column("day", reading.day(), required=False),
        Column("start", reading.instant(), required=False),
        Column("station_group", reading.text(120), required=False, aliases=("plant", "kraftverk", "anlegg")),
        Column("bid", reading.text(), required=False, aliases=("bud", "bud id", "bid id", "id")),
        Column("zone", reading.zone(), required=False),
        Column("product", reading.choice([one.value for one in (*Product, *Fcr)]), required=False),
        Column("direction", reading.direction(), required=False),
        Column("kind", reading.choice(list(KINDS), _KINDS), required=False),
        Column("amount", reading.number(9), aliases=("beløp", "eur", "revenue", "inntekt", "sum"), unit="eur"),
    ),
)

Key = tuple[Any, ...]


@dataclass
class Pair:
    place: dict[str, Any]  # the values of the columns that are compared by
    yours: Decimal | None = None
    ours: Decimal | None = None
    lines: list[int] = field(default_factory=list)

    @property
    def url(self) -> str:
        if len(self.lines) == 1:
            return reverse("settlement-line", args=[self.lines[0]])
        day = self.place.get("day") or day_of(self.place["start"])
        return reverse(
            "settlement-range", query={"from": day, "to": day} | {n: self.place.get(n, "") for n in KEYS[2:]}
        )

    @property
    def difference(self) -> Decimal:
        return (self.ours or ZERO) - (self.yours or ZERO)


@dataclass(frozen=True)
class Comparison:
    names: list[str]
    pairs: list[Pair]  # the largest difference first
    unsettled: list[date]  # the table's days that are left out
    other_groups: Decimal  # what the groups that the table never names come to


def _codes(table: Table) -> dict[str | None, str]:
    """By what the table calls a group: its code, or its name where no other has that name."""
    named: dict[str, list[str]] = defaultdict(list)
    for code, name in (known := group_names()).items():
        named[name.casefold()].append(code)
    meant = {name: codes[0] for name, codes in named.items() if len(codes) == 1} | {
        one.casefold(): one for one in known
    }
    first = {
        text: number for number, text in reversed(list(zip(table.numbers, table["station_group"], strict=True))) if text
    }
    message = gettext_noop("“%(value)s” is not the code or the name of one of your station groups.")
    unknown = sorted((number, text) for text, number in first.items() if text.casefold() not in meant)
    refuse_any(Refusal(message, {"value": text}, row=number, column="station_group") for number, text in unknown[:50])
    return {text: meant[text.casefold()] for text in first}


def _time_faults(table: Table) -> Iterator[Refusal]:
    by_start = any(table["start"])
    for number, (day, start) in zip(table.numbers, table.cells("day", "start"), strict=True):
        if not (start if by_start else day):
            yield Refusal(gettext_noop("The row needs a time, as the other rows have."), row=number)
        elif start and floor(start, QUARTER) != start:
            yield Refusal(gettext_noop("Enter a time on a whole quarter of an hour."), row=number, column="start")


def _own_amounts(table: Table, names: list[str]) -> dict[Key, Decimal]:
    codes, amounts = _codes(table), defaultdict[Key, Decimal](Decimal)
    columns = {name: [value or "" for value in table[name]] for name in names}
    if "station_group" in names:
        columns["station_group"] = [codes.get(text, "") for text in table["station_group"]]
    for key, amount in zip(zip(*columns.values(), strict=True), table["amount"], strict=True):
        amounts[key] += amount
    return amounts


def compare(table: Table) -> Comparison:
    """With the standing lines of the party in scope. A table whose times are all whole hours is compared by hour."""
    names = [name for name in KEYS if any(table[name]) and not (name == "day" and any(table["start"]))]
    if not names or names[0] not in ("day", "start"):
        raise Refused(Refusal(gettext_noop("The table needs a column day or start."), column="day"))
    refuse_any(islice(_time_faults(table), 50))
    yours = _own_amounts(table, names)
    days = {time: day_of(time) if isinstance(time, datetime) else time for time in {key[0] for key in yours}}
    if (count := len(set(days.values()))) > MOST_DAYS:
        message = gettext_noop("The table has %(count)s days. Compare at most %(most)s at a time.")
        raise Refused(Refusal(message, {"count": count, "most": MOST_DAYS}))
    settled = set(Run.objects.filter(day__in=set(days.values())).values_list("day", flat=True))
    pairs = {key: Pair(_place(names, key), cents(amount)) for key, amount in yours.items() if days[key[0]] in settled}
    other_groups = _add_lines(
        pairs, names, settled, hourly=names[0] == "start" and all(floor(t, HOUR) == t for t in days)
    )
    ordered = sorted(pairs, key=lambda key: (-abs(pairs[key].difference), key))
    return Comparison(names, [pairs[key] for key in ordered], sorted(set(days.values()) - settled), other_groups)


def _place(names: list[str], key: Key) -> dict[str, Any]:
    return dict(zip(names, key, strict=True))


def _add_lines(pairs: dict[Key, Pair], names: list[str], days: set[date], *, hourly: bool) -> Decimal:
    """Gives the sum of the lines that are left out, since the table never names their group."""
    groups = {pair.place.get("station_group") for pair in pairs.values()}
    lines = Line.objects.filter(day__in=days, until=None).values_list("pk", "amount", "station_group", *names)
    left_out = ZERO
    for pk, amount, group, time, *rest in lines.iterator(5000):
        if "station_group" in names and group not in groups:
            left_out += amount
            continue
        key = floor(time, HOUR) if hourly else time, *rest
        pair = pairs.get(key) or pairs.setdefault(key, Pair(_place(names, key)))
        pair.ours = (pair.ours or ZERO) + amount
        pair.lines.append(pk)
    return left_out
