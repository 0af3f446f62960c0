"""Writes awards to the ledger, and reads who holds what."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Count, Q, QuerySet, Sum
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import get_scope

from markets.obligations.models import Entry, Obligation
from portal.history import changes
from portal.models import Organisation
from portal.rules.markettime import Period, day_period
from portal.storage import bulk
from qualification.register import Commitment


@dataclass(frozen=True, slots=True)
class Holding:
    """The part of an obligation that one station group must deliver."""

    obligation_id: int
    payee_id: int
    carrier_id: int
    group_id: int
    product: str
    zone: str
    direction: str
    start: datetime
    marginal_price: Decimal
    mw: Decimal
    as_bid: bool = False  # no marginal price was set, so the winner's bid price stands in for it
    won_by: int | None = None  # the winner's station group
    bid: str = ""  # the winner's id for it, which the carrier must not see

    @property
    def is_secret(self) -> bool:
        """Whether the carrier must not learn the price (Art. 5)."""
        return self.as_bid and self.payee_id != self.carrier_id


@transaction.atomic
def award(obligations: Sequence[Obligation], *, at: datetime) -> None:
    Obligation.objects.bulk_create(obligations)
    entries = ((won.party_id, won.pk, won.group_id, won.mw, at, won.origin, won.start) for won in obligations)
    bulk.insert(Entry, ("party", "obligation", "group", "mw", "at", "cause", "start"), entries)
    changes.touch({won.day for won in obligations}, gettext_noop("Capacity was awarded"), at=at)


def _starting_in(period: Period, *, of_few: bool = False) -> Q:
    """Some carriers are best found from their entries, and all from the obligations.

    It is said of one table only. A database that lacks statistics, or has none for a new day, would expect a row or
    two of each, and compare every row of one with every row of the other.
    """
    start = "start" if of_few or get_scope().get("_enabled", True) else "obligation__start"
    return Q(**{f"{start}__gte": period.start, f"{start}__lt": period.end})


def entries_on(day: date) -> QuerySet[Entry]:
    return Entry.objects.filter(_starting_in(day_period(day)))


def holdings(
    period: Period,
    *,
    product: str | None = None,
    carrier: Organisation | None = None,
    groups: Collection[int] | None = None,
    involving: Collection[int] | None = None,
) -> list[Holding]:
    """What the parties in scope must deliver in the hours that start in this period."""
    wanted = _starting_in(period, of_few=carrier is not None)
    wanted &= Q(party=carrier) if carrier else Q()
    wanted &= Q() if groups is None else Q(group__in=groups)
    wanted &= Q() if involving is None else Q(party__in=involving) | Q(obligation__party__in=involving)
    of_obligation = [
        f"obligation__{name}"
        for name in ("product", "zone", "direction", "start", "group", "bid", "marginal_price", "price", "ended_at")
    ]
    rows = (
        Entry.objects.filter(wanted)
        .values_list("obligation", "obligation__party", "party", "group", *of_obligation)
        .annotate(held=Sum("mw"))
        .order_by("obligation", "group")
    )
    return [_holding(row) for row in rows if row[-1] and row[-2] is None and product in (None, row[4])]


def _holding(row: tuple[Any, ...]) -> Holding:
    won_by, bid, marginal, paid, _ended_at, mw = row[-6:]
    values: tuple[Any, ...] = (*row[:-6], paid if marginal is None else marginal, mw, marginal is None, won_by, bid)
    return Holding(*values)


def held_by_hour(period: Period) -> list[tuple[datetime, Decimal]]:
    """The MW that the parties in scope must deliver."""
    rows = Entry.objects.filter(_starting_in(period)).values_list("start", "obligation__ended_at").annotate(Sum("mw"))
    return [(start, mw) for start, ended_at, mw in rows if ended_at is None]


def commitments(group_ids: Collection[int], since: date) -> Iterator[Commitment]:
    entries = Entry.objects.filter(group__in=group_ids, obligation__day__gte=since, obligation__ended_at=None)
    days = entries.values_list("group__code", "obligation__day", "obligation__product").order_by("obligation__day")
    for code, day, product, mw, count in days.annotate(Sum("mw"), Count("obligation", distinct=True)):
        if mw:
            what = gettext("%(product)s obligations") % {"product": product}
            yield Commitment(code, day, what, count, f"{reverse('obligations')}?day={day}")
