"""The market clock. Only views, commands and the schedule read it; everything below takes `at`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from typing import Any

from django.conf import settings
from django.utils import timezone

from portal.models import Installation, Organisation
from portal.rules.editions import Edition, edition_on

_SUPPOSED: ContextVar[Mapping[str, Any] | None] = ContextVar("supposed", default=None)


def installation() -> Installation | None:
    return next(iter(Installation.objects.all()), None)  # there is at most one; ordering would double the cost


def first_day() -> date:
    """The first that is settled: the earliest TSO's first day of delivery, and never one before the installation."""
    installed = Installation.objects.values_list("first_day", flat=True).get()
    opened = Organisation.objects.filter(tso=None).values_list("first_day", flat=True)
    return max(installed, min((day or installed for day in opened), default=installed))


def time_of(site: Installation | None) -> datetime:
    if site is None or site.market_time is None:
        return timezone.now()
    if site.running_since is None:
        return site.market_time
    return site.market_time + (timezone.now() - site.running_since)


def now() -> datetime:
    return time_of(installation())


def terms_for(day: date) -> Edition:
    """The edition of the terms for a delivery day."""
    return edition_on(day, settings.EDITIONS, settings.FCR_EDITIONS, _SUPPOSED.get())


@contextmanager
def supposing(figures: Mapping[str, Any]) -> Iterator[None]:
    """Every edition has these values, by key, within the block and in this thread alone. Store nothing there."""
    token = _SUPPOSED.set(figures)
    try:
        yield
    finally:
        _SUPPOSED.reset(token)
