"""Planned capacity (4.2.1), on which the energy is reckoned."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.fcr import book
from markets.fcr.models import Auction, Plan
from markets.fcr.rules.terms import PLAN_DUE, PLANS, plan_gate
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.imports import Stored
from portal.messaging import notices
from portal.models import Organisation
from portal.reading import Row
from portal.rules import markettime
from portal.rules.markettime import DAY, day_of, day_period, label, legal
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal, refuse_any
from portal.rules.tsos import section
from portal.storage import bulk
from qualification.units import approved
from qualification.units.models import Portfolio

PLANNED = audit.Event("fcr.plan.changed", gettext_noop("Changed %(hours)s hours of the FCR plans for %(days)s"))


def planned(day: date, party: Organisation | None = None) -> book.Volumes:
    period = day_period(day)
    plans = Plan.objects.filter(start__gte=period.start, start__lt=period.end, **{"party": party} if party else {})
    rows = plans.order_by("start", "portfolio", "product").values_list("portfolio", "product", "start", "mw")
    return defaultdict(Decimal, {row[:3]: row[3] for row in rows})


def differing(day: date, party: Organisation | None = None) -> list[tuple[book.Place, Decimal, Decimal]]:
    """Where the plan is not the obligation: the place, what is owed and what is planned."""
    owed, plans = book.owed(day, party), planned(day, party)
    return [(place, owed[place], plans[place]) for place in sorted({*owed, *plans}) if owed[place] != plans[place]]


@transaction.atomic
def report(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """A whole day may be sent again, as long as the hours that bind are unchanged."""
    by.require(TRADERS)
    party = by.party
    party.lock()
    portfolios, limits = book.portfolios(party), cache(approved.on)
    stored, owed = cache(lambda day: planned(day, party)), cache(lambda day: book.owed(day, party))
    faults: dict[int, Refusal] = {}
    changed, off = [], []
    for row in rows:
        start, product, mw = row["start"], row["product"], row["mw"]
        day, portfolio = day_of(start), portfolios.get((row["zone"], row["side"]))
        place = (portfolio.pk if portfolio else 0, product, start)
        if mw != owed(day).get(place, ZERO):
            off.append(row)
        if mw == stored(day).get(place, ZERO):
            continue
        if at > (gate := plan_gate(start, terms_for(day))):
            message, args = gettext_noop("The plan for %(hour)s has been binding since %(gate)s"), {"gate": label(gate)}
            faults.setdefault(row.number, Refusal(message, args | {"hour": label(start)}, PLANS, row.number, "mw"))
        elif mw > (limit := limits(day).of(place[0], product)):
            message = gettext_noop("Your %(side)s in %(zone)s is approved for %(limit)s MW of %(product)s")
            args = {"side": row["side"], "zone": row["zone"], "limit": plain(limit), "product": product}
            faults.setdefault(row.number, Refusal(message, args, section("1.1"), row.number, "mw"))
        elif not limits(day).fits(place[0], product, mw):
            message = gettext_noop("Your units cannot deliver %(mw)s MW within their approved intervals")
            faults.setdefault(row.number, Refusal(message, {"mw": plain(mw)}, section("1.1"), row.number, "mw"))
        changed.append((party.pk, *place, mw, at))
    refuse_any(faults.values())
    names = ("party", "portfolio", "product", "start", "mw", "received_at")
    bulk.insert(Plan, names, changed, replace_on=("start", "portfolio", "product"))
    days = sorted({day_of(row["start"]) for row in rows})
    if changed:
        PLANNED.record(by=by, at=at, data={"hours": len(changed), "days": ", ".join(map(str, days))})
    message = gettext_noop("Hours in which the plan differs from your obligation: %(count)s, starting with %(hour)s")
    warnings = [
        Refusal(message, {"count": len(off), "hour": label(row["start"])}, PLANS, row.number) for row in off[:1]
    ]
    summary = gettext("%(count)s hourly values changed") % {"count": len(changed)}
    return Stored(summary, f"{reverse('fcr-plans')}?day={days[0]}" if days else "", warnings)


def plan_reminders(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for day in markettime.days(day_of(since) + DAY, day_of(until) + DAY):
        instant = legal(day - DAY, terms_for(day)[PLAN_DUE])
        if since < instant <= until and Auction.objects.filter(day=day).exists():
            yield str(day), instant


@transaction.atomic
def remind(key: str, at: datetime) -> None:
    """A late plan is still taken, but both sides hear that it is late."""
    day = date.fromisoformat(key)
    plans, url = planned(day), f"{reverse('fcr-plans')}?day={day}"
    lacking = Portfolio.objects.filter(pk__in={place[0] for place in book.owed(day) if not plans[place]})
    for party in Organisation.objects.filter(pk__in=lacking.values("party")).select_related("tso"):
        message, args = (
            gettext_noop("%(party)s lacks a plan for FCR that it owes on %(day)s"),
            {"party": party.name, "day": key},
        )
        assert party.tso is not None
        notices.notify_once(
            party, message, args, kind=notices.Kind.FCR_PLAN, mail_to=TRADERS, at=at, url=url, article=PLANS
        )
        notices.notify_once(
            party.tso, message, args, kind=notices.Kind.FCR_PLAN, mail_to=(), at=at, url=url, article=PLANS
        )
