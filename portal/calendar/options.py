"""Dated settings that staff change in the portal. A new value keeps the old, so a past day still computes."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Generic, TypeVar, cast

from django.db import transaction
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.calendar import clock
from portal.history import audit, changes
from portal.models import OptionValue, Role
from portal.rules.markettime import DAY, day_of, days
from portal.rules.tsos import NORWAY

T = TypeVar("T", bool, int, Decimal)

OPTIONS: dict[str, "Option[Any]"] = {}
CHANGED = audit.Event("option.changed", gettext_noop("Set %(key)s to %(value)s from %(valid_from)s"))


@dataclass(frozen=True, eq=False)
class Option(Generic[T]):
    key: str
    label: str  # untranslated, as are `unit` and `note`
    default: T
    role: Role  # who may change it
    unit: str = ""
    article: str = ""
    note: str = ""
    in_lines: bool = True  # of settlement's options: whether a day's lines depend on it
    country: str = NORWAY  # whose staff set it
    # Brings in line what the setting has fixed outside the days' runs, from that day on
    follow: Callable[[date, Actor, datetime], None] | None = None

    def __post_init__(self) -> None:
        OPTIONS[self.key] = self

    def on(self, day: date) -> T:
        values = OptionValue.objects.filter(key=self.key, valid_from__lte=day).order_by("-valid_from", "-pk")
        stored = values.values_list("value", flat=True).first()
        if stored is None:
            return self.default
        return cast(Any, stored == "True" if isinstance(self.default, bool) else type(self.default)(stored))


@transaction.atomic
def change(*, option: Option[Any], value: object, valid_from: date, by: Actor, at: datetime) -> None:
    by.require({option.role})
    row = OptionValue.objects.create(key=option.key, valid_from=valid_from, value=str(value))
    CHANGED.record(by=by, at=at, subject=row, data={"key": option.key, "value": value, "valid_from": valid_from})
    if option.role == Role.SETTLEMENT and option.in_lines:
        later = OptionValue.objects.filter(key=option.key, valid_from__gt=valid_from).values_list(
            "valid_from", flat=True
        )
        last = min([day_of(at), *(day - DAY for day in later)])
        changes.touch(days(max(valid_from, clock.first_day()), last), option.label, at=at)
    if option.follow:
        option.follow(valid_from, by, at)
