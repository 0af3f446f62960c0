"""Holds the reported capacity against the obligations: as it is now, and for each hour that has ended."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.fcr import book
from markets.fcr.models import Auction
from markets.fcr.monitoring.models import Batch, Cover
from markets.fcr.monitoring.rules import reports
from markets.fcr.monitoring.rules.reports import INTERVAL, REPORTING, Trace, megawatts
from markets.fcr.monitoring.services import JUDGED_AFTER, kept_since
from markets.obligations.models import Obligation
from portal.access import TRADERS
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation
from portal.reading.samples import millis
from portal.rules.markettime import HOUR, Period, day_of, floor, iso, label
from portal.rules.numbers import ZERO
from portal.storage import bulk
from qualification.units import approved
from qualification.units.models import Portfolio
from qualification.units.rules.logs import Values
from qualification.units.rules.terms import PRODUCTS

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
FAULTY = gettext_noop("From %(hour)s, the real-time reports of %(party)s have gaps or show less FCR than it owes")


@dataclass(frozen=True)
class View:
    """One portfolio in a part of one hour."""

    owed: list[Decimal]  # for each product
    rows: Values
    trace: Trace


def views(period: Period, portfolio_id: int | None = None) -> Iterator[tuple[int, View]]:
    """Of the portfolios in scope that owe or report anything. A unit must report while it has a product to deliver."""
    hour, day = floor(period.start, HOUR), day_of(period.start)
    owed, expected, packed = book.owed(day, hour=hour), defaultdict(set), defaultdict(list)
    for portfolio, product, unit in approved.standing(day).values_list("unit__portfolio", "product", "unit"):
        if (portfolio, product, hour) in owed:
            expected[portfolio].add(unit)
    batches = Batch.objects.filter(last__gt=period.start - MINUTE, last__lt=period.end + HOUR, first__lt=period.end)
    batches = batches.filter(portfolio=portfolio_id) if portfolio_id else batches
    for portfolio, content in batches.order_by("pk").values_list("portfolio", "packed"):
        packed[portfolio].append(bytes(content))
    start, seconds, interval = millis(period.start), (period.end - period.start) // SECOND, terms_for(day)[INTERVAL]
    for pk in [portfolio_id] if portfolio_id else sorted({*packed, *(place[0] for place in owed)}):
        rows = reports.unpack(packed[pk])
        mw = [owed.get((pk, product, hour), ZERO) for product in PRODUCTS]
        yield pk, View(mw, rows, reports.trace(rows, expected[pk], start, seconds, interval))


@dataclass(frozen=True)
class Now:
    portfolio: Portfolio
    product: str
    owed: Decimal
    available: Decimal
    silent_units: int

    @property
    def is_faulty(self) -> bool:
        return bool(self.owed and (self.available < self.owed or self.silent_units))


def now(at: datetime) -> list[Now]:
    second = floor(at, SECOND)
    found = dict(views(Period(second, second + SECOND)))
    portfolios = Portfolio.objects.select_related("party").in_bulk(found)
    return [
        Now(portfolios[pk], product, owed, megawatts(total), len({gap[0] for gap in view.trace.gaps}))
        for pk, view in found.items()
        for product, owed, total in zip(PRODUCTS, view.owed, view.trace.totals[0], strict=True)
        if owed or total
    ]


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    first, last = (floor(instant - JUDGED_AFTER, HOUR) for instant in (since, until))
    if first < last and Auction.objects.exists():
        owed = Obligation.objects.filter(start__gte=first, start__lt=last, product__in=PRODUCTS)
        for start in owed.values_list("start", flat=True).distinct():
            yield iso(start), start + HOUR + JUDGED_AFTER


def judge(key: str, at: datetime) -> None:
    start = datetime.fromisoformat(key.partition(" ")[0])
    if at - start > 24 * HOUR and start < kept_since(at):
        return
    found = {pk: view for pk, view in views(Period(start, start + HOUR)) if any(view.owed)}
    parties, rows, faulty = dict(Portfolio.objects.values_list("pk", "party")), [], set()
    for pk, view in found.items():
        for product, owed, totals in zip(PRODUCTS, view.owed, view.trace.totals.T, strict=True):
            if owed:
                short, gaps = int((totals < int(owed * 10_000)).sum()), len(view.trace.gaps)
                lowest, mean = megawatts(totals.min()), megawatts(totals.sum() // len(totals))
                rows.append((start, pk, product, parties[pk], owed, lowest, mean, short, gaps))
                faulty |= {parties[pk]} if short or gaps else set()
    names = ("start", "portfolio", "product", "party", "owed", "lowest", "mean", "short_s", "gaps")
    with transaction.atomic():
        Cover.objects.filter(start=start).delete()
        bulk.insert(Cover, names, rows, replace_on=names[:3])
        if faulty:
            _tell(faulty, start, at)


def _tell(faulty: set[int], start: datetime, at: datetime) -> None:
    """Once for each unbroken run of such hours."""
    before = Cover.objects.filter(Q(short_s__gt=0) | Q(gaps__gt=0), start=start - HOUR).values("party")
    url = f"{reverse('fcr-cover')}?day={day_of(start)}"
    for party in Organisation.objects.filter(pk__in=faulty).exclude(pk__in=before).select_related("tso"):
        assert party.tso is not None
        for reader, roles in ((party, TRADERS), (party.tso, frozenset())):
            args = {"hour": label(start), "party": party.name}
            notices.notify_once(
                reader, FAULTY, args, kind=notices.Kind.FCR_COVER, mail_to=roles, at=at, url=url, article=REPORTING
            )
