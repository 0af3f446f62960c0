"""Staff import what the platforms report, and the TSOs' standing agreements."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Sized
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from operator import itemgetter
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from portal.access import Actor
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row
from portal.reading.faults import Faults
from portal.reading.limits import MAX_PERIODS
from portal.rules.markettime import QUARTER, Week, day_of, days, floor, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused
from portal.rules.zones import NEIGHBOURS, ZONE_BY_EIC
from portal.storage import bulk
from settlement.imbalance.checks import LOADERS
from settlement.tso import register
from settlement.tso.models import Adjustment, AvoidedValue, Change, Interchange, Run, SharingKey, Zone
from settlement.tso.rules import volumes
from settlement.tso.rules.money import cite
from settlement.tso.rules.tables import VALUE_COLUMNS, region_faults

_PRICES = ("from_price", "to_price", "next_from_price", "next_to_price")


def _zone(name: str) -> str:
    return ZONE_BY_EIC.get(name.upper(), name.upper())


class _Checks(Faults):
    """Also spells each row's zones and TSO as the register does."""

    def __init__(self, by: Actor) -> None:
        super().__init__()
        by.require(LOADERS)
        Organisation.objects.filter(tso=None).earliest("pk").lock()  # every TSO's staff write to the same tables
        self.tsos_on = cache(register.tsos_on)

    def border(self, row: Row, day: date) -> None:
        a, b = row.values["from"], row.values["to"] = _zone(row["from"]), _zone(row["to"])
        for column in ("from", "to"):
            if row[column] not in self.tsos_on(day):
                message = gettext_noop("The zone %(zone)s has no TSO on %(day)s. Name one in the table tso-zones")
                self.blame(row, column, message, zone=row[column], day=day)
        if a == b or (a in NEIGHBOURS and b in NEIGHBOURS and b not in NEIGHBOURS[a]):
            self.blame(row, "to", gettext_noop("%(a)s and %(b)s share no border"), cite("2(2)(c)"), a=a, b=b)

    def spelled(self, name: str, day: date) -> str | None:
        return next((tso for tso in self.tsos_on(day).values() if tso.casefold() == name.casefold()), None)

    def tso(self, row: Row) -> None:
        day = day_of(row["start"])
        if known := self.spelled(row["tso"], day):
            row.values["tso"] = known
        else:
            message = gettext_noop("No zone has the TSO %(tso)s on %(day)s. The TSOs are %(known)s")
            self.blame(
                row, "tso", message, tso=row["tso"], day=day, known=", ".join(sorted({*self.tsos_on(day).values()}))
            )

    def spans(self, rows: Sequence[Row], key: Sequence[str]) -> None:
        series: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
        quarters = 0
        for row in rows:
            start, end = row["start"], row["end"]
            if end <= start:
                message = gettext_noop("The end, %(end)s, must be after the start, %(start)s.")
                self.blame(row, "end", message, start=label(start), end=label(end))
            elif (quarters := quarters + (end - start) // QUARTER) > MAX_PERIODS:
                message = gettext_noop("The rows cover more than %(limit)s market periods. Split the file.")
                raise Refused(Refusal(message, {"limit": MAX_PERIODS}, row=row.number, column="end"))
            else:
                series[_series(row.values, key)].append(row)
        for same in series.values():
            for earlier, later in pairwise(sorted(same, key=lambda row: row["start"])):
                if later["start"] < earlier["end"]:
                    self.blame(
                        later, "start", gettext_noop("The period overlaps that of row %(other)s"), other=earlier.number
                    )


def _series(values: dict[str, Any], key: Sequence[str]) -> tuple[Any, ...]:
    """Direct activations may overlap, so each is a series of its own."""
    return (*(values[name] for name in key), values["start"] if values.get("process") == volumes.DIRECT else None)


def _check_exchange(row: Row, checks: _Checks) -> None:
    process, start, end = row["process"], row["start"], row["end"]
    checks.border(row, day_of(start))
    if process in (volumes.RR, volumes.SCHEDULED):
        for column in ("start", "end"):
            if floor(row[column], QUARTER) != row[column]:
                message = gettext_noop("%(process)s is settled by whole quarters of an hour")
                checks.blame(row, column, message, cite("4(1)"), process=process)
    if process == volumes.DIRECT and end != volumes.direct_end(start):
        message = gettext_noop("A direct activation lasts to the end of the next quarter, which is %(end)s")
        checks.blame(row, "end", message, cite("4(4)"), end=label(volumes.direct_end(start)))
    for column in _PRICES:
        if row[column] is None and column in _PRICES[:2] and process != volumes.NETTING and row["mw"]:
            checks.blame(row, column, gettext_noop("The zone's marginal price is needed"), cite("5(1)"))
        elif row[column] is not None and process == volumes.NETTING:
            message = gettext_noop("Netting is priced from the table avoided-afrr. Leave this cell empty")
            checks.blame(row, column, message, cite("5(2)"))
        elif row[column] is not None and column in _PRICES[2:] and process != volumes.DIRECT:
            checks.blame(row, column, gettext_noop("Only a direct activation has a next quarter"), cite("4(4)"))


def _in_quarters(rows: Iterable[Row]) -> Iterator[dict[str, Any]]:
    is_whole = lru_cache(maxsize=10_000)(lambda start, end: end <= floor(start, QUARTER) + QUARTER)
    for row in rows:
        if row.values.get("process") == volumes.DIRECT or is_whole(row["start"], row["end"]):
            yield row.values
        else:
            yield from (row.values | {"start": a, "end": b} for a, b in volumes.pieces(row["start"], row["end"]))


def _replace(
    model: type[Interchange | AvoidedValue], rows: Sequence[Row], key: Sequence[str], others: Sequence[str]
) -> set[date]:
    """Stores the rows in place of those of the same key that they overlap, and gives their days."""
    spans: dict[tuple[Any, ...], list[tuple[datetime, datetime]]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["start"]):
        spans[_series(row.values, key)].append((row["start"], row["end"]))
    first, last = min(row["start"] for row in rows), max(row["end"] for row in rows)
    ids = []
    named = {f"{name}__in": {series[n] for series in spans} for n, name in enumerate(key)}
    near = model.objects.filter(start__gt=first - QUARTER, start__lt=last, **named)
    for old in near.values("pk", "start", "end", *key).iterator(10_000):
        same = spans.get(_series(old, key), [])
        if (before := bisect_left(same, (old["end"],))) and same[before - 1][1] > old["start"]:
            ids.append(old["pk"])
    bulk.delete(model, ids)
    names = (*key, "start", "end", *others)
    bulk.insert(model, names, map(itemgetter(*names), _in_quarters(rows)))
    periods = {span for same in spans.values() for span in same}
    return {day for start, end in periods for day in days(day_of(start), day_of(end - timedelta.resolution))}


def load_exchanges(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    checks, key = _Checks(by), ("process", "from_zone", "to_zone", "direction")
    for row in rows:
        _check_exchange(row, checks)
        row.values.update(from_zone=row["from"], to_zone=row["to"])
    checks.spans(rows, key)
    checks.refuse()
    return _stored(rows, _replace(Interchange, rows, key, ("mw", *_PRICES)), at)


def load_values(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    checks = _Checks(by)
    for row in rows:
        checks.tso(row)
        for fault in region_faults(row):
            checks.blame(row, fault.column, fault.message, fault.article, **fault.args)
    checks.spans(rows, ["tso"])
    checks.refuse()
    return _stored(rows, _replace(AvoidedValue, rows, ["tso"], [column.name for column in VALUE_COLUMNS]), at)


def load_adjustments(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    checks = _Checks(by)
    for row in rows:
        checks.border(row, day_of(row["start"]))
        checks.tso(row)
    checks.refuse()
    key = ("start", "from_zone", "to_zone", "tso")
    values = ((row["start"], *register.pair(row["from"], row["to"]), row["tso"], row["requested"]) for row in rows)
    bulk.insert(Adjustment, (*key, "requested"), values, replace_on=key)
    return _stored({row.number for row in rows}, {day_of(row["start"]) for row in rows}, at)


def load_zones(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    checks = _Checks(by)
    values = [
        (_zone(row["zone"]), row["valid_from"], checks.spelled(row["tso"], row["valid_from"]) or row["tso"])
        for row in rows
    ]
    bulk.insert(Zone, ("zone", "valid_from", "tso"), values, replace_on=("zone", "valid_from"))
    return _stored(rows, _settled_since(rows), at, reverse("tso-register"))


def load_keys(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    checks = _Checks(by)
    keys: dict[tuple[str, str, date], list[Row]] = defaultdict(list)
    for row in rows:
        checks.border(row, row["valid_from"])
        keys[*register.pair(row["from"], row["to"]), row["valid_from"]].append(row)
    for (a, b, day), key in keys.items():
        if (total := sum(row["share"] for row in key)) != 1:
            message = gettext_noop("The shares of %(a)s–%(b)s from %(day)s add up to %(total)s, and must add up to 1")
            checks.blame(key[0], "share", message, cite("7(3)"), a=a, b=b, day=day, total=plain(total))
    checks.refuse()
    for (a, b, day), key in keys.items():
        border = {"from_zone": a, "to_zone": b, "valid_from": day}
        SharingKey.objects.filter(**border).delete()
        SharingKey.objects.bulk_create(
            SharingKey(
                owner=checks.spelled(row["owner"], day) or row["owner"],
                **border,
                **{name: row[name] for name in ("share", "interconnector", "reason")},
            )
            for row in key
        )
    return _stored(rows, _settled_since(rows), at, reverse("tso-register"))


def _settled_since(rows: Sequence[Row]) -> set[date]:
    return set(Run.objects.filter(day__gte=min(row["valid_from"] for row in rows)).values_list("day", flat=True))


def _stored(rows: Sized, changed: set[date], at: datetime, url: str = "") -> Stored:
    Change.objects.bulk_create(Change(day=day, at=at) for day in sorted(changed) if day <= day_of(at))
    summary = gettext("Rows: %(count)s. A day that has ended is settled the next night.") % {"count": len(rows)}
    return Stored(summary, url or reverse("tso-week", args=[Week.of(min(changed))]))
