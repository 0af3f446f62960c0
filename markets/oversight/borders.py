"""Staff set the borders. A later import replaces the same quarter, but never a figure that has been used.

The capacity auctions use a day's NTC and cost, and each quarter's selection uses its ATC.
"""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.capacity.models import Auction, Clearing
from markets.prices.models import Border
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.imports import Stored
from portal.models import Role
from portal.reading import Table
from portal.reading.faults import Faults
from portal.rules.markettime import day_of, day_period, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.storage import bulk

Key = tuple[datetime, str, str]
_KEY = ("start", "from_zone", "to_zone")


@transaction.atomic
def enter_borders(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.require({Role.MARKET})
    table = table.by_period()
    days = set(map(day_of, set(table["start"])))
    # An auction that is being published goes first. One that is being solved sees the change, and solves again.
    list(Auction.objects.filter(day__in=days, closed=True).order_by("day", "product").select_for_update(no_key=True))
    cleared = set(Clearing.objects.filter(current=True, auction__day__in=days).values_list("auction__day", flat=True))
    auctioned = _check_auctioned(table, cleared)
    last_selected = at + terms_for(day_of(at))[ORDER_LEAD]
    coming = table.only([index for index, start in enumerate(table["start"]) if start > last_selected])
    warnings = _left_out(table, last_selected) if coming.count < table.count else []
    if not coming.count:
        refuse_any(warnings)
    late = [day_of(key[0]) in cleared and key not in auctioned for key in coming.cells("start", "from", "to")]
    if any(late):
        first = coming.row(late.index(True))
        message = gettext_noop(
            "The capacity auctions for %(day)s were cleared without this border, so only its ATC applies"
        )
        warnings.append(Refusal(message, {"day": day_of(first["start"])}, "14(3)", first.number, "ntc"))
    rows = zip(*(coming[name] for name in ("start", "from", "to", "ntc", "atc", "cost")), late, strict=True)
    bulk.insert(Border, (*_KEY, "ntc", "atc", "cost", "energy_only"), rows, replace_on=_KEY)
    summary = gettext("%(count)s quarters of border capacity.") % {"count": coming.count}
    return Stored(summary, f"{reverse('borders')}?day={min(days)}", warnings)


def _check_auctioned(table: Table, cleared: set[date]) -> set[Key]:
    """Refuses a change to what the auctions used, and gives the quarters that they did use."""
    used: dict[Key, tuple[Decimal, Decimal]] = {}
    for period in map(day_period, cleared):
        rows = Border.objects.filter(start__gte=period.start, start__lt=period.end, energy_only=False)
        used |= {row[:3]: row[3:] for row in rows.values_list(*_KEY, "ntc", "cost")}
    faults = Faults()
    message = gettext_noop(
        "The capacity auctions for %(day)s were cleared with NTC %(ntc)s and cost %(cost)s. Only the ATC can change now"
    )
    for number, row in (
        zip(table.numbers, table.cells("start", "from", "to", "ntc", "cost"), strict=True) if used else ()
    ):
        if (old := used.get(row[:3], row[3:])) != row[3:] and number not in faults.rows:
            args = {"day": day_of(row[0]), "ntc": plain(old[0]), "cost": plain(old[1])}
            faults.add(number, Refusal(message, args, "14(3)", column="ntc" if old[0] != row[3] else "cost"))
    if faults.rows:
        raise Refused(*faults.listed())
    return set(used)


def _left_out(table: Table, last_selected: datetime) -> list[Refusal]:
    past = [index for index, start in enumerate(table["start"]) if start <= last_selected]
    first = table.row(min(past, key=table["start"].__getitem__))
    message = gettext_noop("%(count)s quarters from %(start)s cannot be set, since their orders have been sent")
    return [Refusal(message, {"count": len(past), "start": label(first["start"])}, "65(1)(a)", first.number, "start")]
