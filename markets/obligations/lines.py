"""A day's capacity payments for every product, and its aFRR shortfalls."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.utils.translation import gettext_noop

from markets.obligations import ledger, rules
from markets.obligations.ledger import Holding
from markets.obligations.models import DEAL_ORIGIN, Availability, Excuse, Obligation
from markets.obligations.shares import behind, share
from markets.rules.charges import Behind, Charge, Item
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, QUARTER, Period, day_period
from portal.rules.numbers import ZERO
from portal.rules.products import Product

UNREPORTED = gettext_noop("No availability was reported, so the obligation counts as met.")
PARTLY_REPORTED = gettext_noop("Quarters with no availability reported count as met.")
EXCUSED = gettext_noop("A deviation was excused under Art. 28(2)(a).")
CARRIED = gettext_noop("Your share of the shortfall at the station group that took over the obligation.")


@dataclass(frozen=True)
class Delivery:
    """aFRR at one station group, direction and hour."""

    holdings: list[Holding]
    missing: Decimal
    note: str


def deliveries(day: date) -> dict[tuple[int, str, datetime], Delivery]:
    period = day_period(day)
    carried = defaultdict(list)
    for holding in ledger.holdings(period, product=Product.AFRR):
        carried[holding.group_id, holding.direction, holding.start].append(holding)
    if not carried:
        return {}
    reports = Availability.objects.filter(start__gte=period.start, start__lt=period.end)
    available = {row[:3]: row[3] for row in reports.values_list("group", "direction", "start", "mw")}
    excused = {
        (excuse.group_id, excuse.direction, start)
        for excuse in Excuse.objects.filter(start__lt=period.end, end__gt=period.start)
        for start in Period(excuse.start, excuse.end).starts(QUARTER)
    }
    found = {}
    for (group, direction, hour), holdings in carried.items():
        owed = sum((holding.mw for holding in holdings), ZERO)
        keys = [(group, direction, start) for start in Period(hour, hour + HOUR).starts(QUARTER)]
        reported = [available.get(key) for key in keys]
        missing = rules.missing_in_hour(owed, (available.get(key) for key in keys if key not in excused))
        if missing != rules.missing_in_hour(owed, reported):
            note = EXCUSED
        else:
            note = {0: "", len(keys): UNREPORTED}.get(reported.count(None), PARTLY_REPORTED)
        found[group, direction, hour] = Delivery(holdings, missing, note)
    return found


def items(day: date, terms: Edition) -> Iterator[Item]:
    obligations = {row.pk: row for row in Obligation.objects.filter(day=day, ended_at=None).order_by("start", "pk")}
    if not obligations:
        return
    afrr = list(deliveries(day).values())
    notes = {
        holding.obligation_id: delivery.note for delivery in afrr for holding in delivery.holdings if delivery.note
    }
    for won in obligations.values():
        charge = rules.payment(won.mw, won.price, won.article, notes.get(won.pk, ""))
        named = Behind(won.group_id, "" if won.origin.startswith(DEAL_ORIGIN) else won.bid, won.origin)
        place = won.party_id, won.start, won.zone, won.product, won.direction
        yield Item(*place, charge, won.bid, won.url, named, won.price != won.marginal_price)
    for held, charge, named in shortfalls(afrr, terms):
        won = obligations[held.obligation_id]
        yield Item(won.party_id, won.start, won.zone, won.product, won.direction, charge, won.bid, won.url, named)


def shortfalls(afrr: Iterable[Delivery], terms: Edition) -> Iterator[tuple[Holding, Charge, Behind]]:
    for delivery in afrr:
        for held, missing in share(delivery.missing, delivery.holdings):
            note = "" if held.carrier_id == held.payee_id else CARRIED
            yield held, rules.shortfall(missing, held.marginal_price, terms, note), behind(held, delivery.holdings)
