"""The log of activations (Art. 80(8)), the regulator's overview of it (15(2)), and the public totals (82(2))."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, time
from decimal import Decimal
from functools import reduce
from operator import or_
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext, gettext_lazy, gettext_noop
from django_scopes import scopes_disabled

from markets.activation.energy import delivered, paid
from markets.activation.energy.rules.profiles import block_energy
from markets.activation.models import Order, Purpose
from markets.disturbance.delivery import failures
from markets.disturbance.delivery.rules.seasons import Season
from markets.disturbance.models import Classification, Tender
from markets.rules.charges import Charge
from markets.staff import operators
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, QUARTER, Period, daily, day_of, label
from portal.rules.numbers import ZERO
from portal.templatetags.portal import eur, num
from portal.text.wording import word
from portal.writing import Block, Facts, Grid, Heading, Sheet, Text, pdf_bytes, xlsx_bytes

REMINDER = time(8)


@dataclass(frozen=True)
class Activation:
    id: int
    ordered_at: datetime
    start: datetime
    end: datetime
    party: str
    station_group: str
    bid: str
    zone: str
    direction: str
    mw: Decimal
    state: str
    undelivered_mw: Decimal
    mwh: Decimal  # that is paid
    price: Decimal | None
    amount: Decimal
    purpose: str
    background: str
    justification: str
    departure: str


HEADINGS = {
    "id": gettext_lazy("Order"),
    "ordered_at": gettext_lazy("Ordered"),
    "start": gettext_lazy("Start"),
    "end": gettext_lazy("Stop"),
    "party": gettext_lazy("Provider"),
    "station_group": gettext_lazy("Station group"),
    "bid": gettext_lazy("Bid"),
    "zone": gettext_lazy("Zone"),
    "direction": gettext_lazy("Direction"),
    "mw": gettext_lazy("MW"),
    "state": gettext_lazy("Answer"),
    "undelivered_mw": gettext_lazy("Undelivered, MW"),
    "mwh": gettext_lazy("MWh"),
    "price": gettext_lazy("EUR/MWh"),
    "amount": gettext_lazy("Paid, EUR"),
    "purpose": gettext_lazy("Class"),
    "background": gettext_lazy("Background"),
    "justification": gettext_lazy("Reason for the class"),
    "departure": gettext_lazy("Why outside the price order"),
}


def orders_for(period: Period) -> QuerySet[Order]:
    """For the period's bids, of the parties in scope."""
    return failures.orders_in(period).filter(quarter__gte=period.start, quarter__lt=period.end)


def activations(period: Period) -> list[Activation]:
    return activations_of(orders_for(period))


def _around(span: Period) -> tuple[datetime, datetime]:
    """The first and last quarter whose orders can reach into it."""
    return span.start - 3 * QUARTER, span.end


def activations_of(orders: Iterable[Order]) -> list[Activation]:
    """In the same order. Other orders are read only for the quarters that these span on each day."""
    if not (wanted := list(orders)):
        return []
    quarters = defaultdict(list)
    for order in wanted:
        quarters[day_of(order.quarter)].append(order.quarter)
    spans = [Period(min(starts), max(starts) + QUARTER) for starts in quarters.values()]
    # A station group's measured level is shared with the orders that ran beside these.
    whole = Period(min(span.start for span in spans), max(span.end for span in spans))
    found = failures.orders_in(whole).filter(reduce(or_, (Q(quarter__range=_around(span)) for span in spans)))
    loaded = {order.pk: order for order in found.select_related("party", "bid__group")}
    near = Order.objects.filter(pk__in=loaded)
    ends = failures.ordered_ends(near)
    parts: dict[int, list[delivered.Part]] = defaultdict(list)
    charges: dict[int, list[Charge]] = defaultdict(list)
    shown = set(wanted)
    own = [part for part in delivered.parts(list(loaded.values())) if part.order in shown]
    for part in own:
        parts[part.order.pk] += [part] if failures.is_owed(part, ends) else []
    for part, charge in paid.charges(own):
        charges[part.order.pk] += [charge] if charge else []
    latest = {row.order_id: row for row in Classification.objects.filter(order__in=near).order_by("pk")}
    return [
        Activation(
            order.pk,
            order.ordered_at,
            order.start,
            order.end,
            order.party.name,
            order.bid.group.code,
            order.bid.ref,
            order.bid.zone,
            order.bid.direction,
            order.mw,
            order.state,
            failures.missing_mw(parts[order.pk]),
            sum((abs(charge.quantity) for charge in charges[order.pk]), ZERO),
            next((charge.price for charge in charges[order.pk]), order.bid.price),
            sum((charge.amount for charge in charges[order.pk]), ZERO),
            order.purpose,
            order.reason,
            *((why.justification, why.departure) if (why := latest.get(order.pk)) else ("", "")),
        )
        for order in (loaded[order.pk] for order in wanted)
    ]


def totals(rows: Sequence[Activation]) -> tuple[list[str], list[list[Any]]]:
    sets = defaultdict(list)
    for row in rows:
        sets[row.zone, word(row.direction), str(Purpose(row.purpose).label)].append(row)
    header = [
        gettext("Zone"),
        gettext("Direction"),
        gettext("Class"),
        gettext("Orders"),
        gettext("Not delivered in full"),
        gettext("MWh"),
        gettext("Paid by the TSO, EUR"),
    ]
    return header, [[*key, *summed(own)] for key, own in sorted(sets.items())]


def summed(rows: Sequence[Activation]) -> list[Any]:
    """The last four columns of `totals`."""
    failed = sum(bool(row.undelivered_mw) for row in rows)
    return [len(rows), failed, sum((row.mwh for row in rows), ZERO), sum((row.amount for row in rows), ZERO)]


def _worded(row: Activation) -> dict[str, Any]:
    words = {"state": str(Order.State(row.state).label), "purpose": str(Purpose(row.purpose).label)}
    return (
        asdict(row)
        | words
        | {"direction": word(row.direction), "justification": row.justification or gettext("Not given")}
    )


def _title(season: Season) -> str:
    return gettext("Activations of mFRR-D in %(period)s") % {"period": season}


def overview_xlsx(season: Season) -> bytes:
    rows = activations(season.period)
    lines = ([worded[name] for name in HEADINGS] for worded in map(_worded, rows))
    details = Sheet(gettext("Activations"), list(map(str, HEADINGS.values())), lines)
    return xlsx_bytes([details, Sheet(gettext("Totals"), *totals(rows), title=_title(season))])


def overview_pdf(season: Season, tso: Organisation, at: datetime) -> bytes:
    rows, period = activations(season.period), season.period
    facts = [
        (gettext("From"), tso.name),
        (gettext("To"), gettext("The Norwegian Energy Regulatory Authority (RME), under Art. 15(2)")),
        (gettext("Period"), f"{season.first_day} – {day_of(period.end) - DAY}"),
        (
            gettext("Drawn up"),
            label(at) if at >= period.end else gettext("%(time)s, before the period ended") % {"time": label(at)},
        ),
    ]
    blocks: list[Block] = [Facts(facts), Heading(gettext("Totals"))]
    if rows:
        blocks.append(Grid(*totals(rows), [gettext("Total"), "", "", *summed(rows)]))
    else:
        blocks.append(Text(gettext("mFRR-D was not activated in this period.")))
    for row in rows:
        blocks += _entry(row)
    return pdf_bytes(_title(season), blocks, footer=f"{tso.name}, {season}")


def _entry(row: Activation) -> Iterator[Block]:
    shown = _worded(row) | {name: label(getattr(row, name)) for name in ("ordered_at", "start", "end")}
    shown |= {name: num(getattr(row, name)) for name in ("mw", "undelivered_mw", "mwh")}
    shown |= {"price": eur(row.price), "amount": eur(row.amount)}
    yield Heading(gettext("%(ordered_at)s: %(mw)s MW %(direction)s in %(zone)s") % shown)
    yield Facts(
        [
            (
                gettext("Order"),
                gettext("No. %(id)s to %(party)s, %(station_group)s, from %(start)s to %(end)s") % shown,
            ),
            (gettext("Answer"), gettext("%(state)s. Undelivered: %(undelivered_mw)s MW") % shown),
            (gettext("Energy"), gettext("%(mwh)s MWh at %(price)s EUR/MWh: EUR %(amount)s") % shown),
            *((str(HEADINGS[name]), shown[name]) for name in list(HEADINGS)[-4:] if shown[name]),
        ]
    )


@scopes_disabled()
def public_totals(period: Period, at: datetime) -> list[dict[str, Any]]:
    """For quarters that have ended. A price becomes public only where it sets the imbalance price (Art. 97(2))."""
    totals: dict[tuple[datetime, str, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for order in failures.orders_in(period).filter(state=Order.State.CONFIRMED):
        for start, mwh in block_energy(order.profile).items():
            if start in period and start + QUARTER <= at:
                totals[start, order.bid.zone, order.bid.direction][order.purpose] += mwh
    return [
        {"start": start, "zone": zone, "direction": direction} | {f"{name}_mwh": mwh[name] for name in Purpose.values}
        for (start, zone, direction), mwh in sorted(totals.items())
    ]


def plan_reminders(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    """On the first morning after a quarter of the year in which either market ran."""
    for morning in daily(REMINDER, since, until):
        if (season := Season.of(day_of(morning))).first_day == day_of(morning):
            period = (season + -1).period
            tendered = Tender.objects.filter(start__gte=period.start, start__lt=period.end)
            if tendered.exists() or failures.orders_in(period).exists():
                yield str(season + -1), morning


@transaction.atomic
def remind(key: str, at: datetime) -> None:
    rows = activations(Season.parse(key).period)
    message = gettext_noop(
        "Send the regulator the overview of mFRR-D in %(period)s. Activations: %(count)s. "
        "Without a reason for their class: %(lacking)s"
    )
    args = {"period": key, "count": len(rows), "lacking": sum(not row.justification for row in rows)}
    for tso in operators():
        url = f"{reverse('mfrr-d-log')}?period={key}"
        notices.notify(
            tso, message, args, kind=notices.Kind.DEADLINE, at=at, url=url, article="15(2)", mail_to=[Role.MARKET]
        )
