"""Stores the tables that the activation market imports."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from functools import cache

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from markets.activation.energy import afrr
from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import Delivery, Need
from markets.activation.staff import require_operator
from portal import changes
from portal.access import Actor
from portal.clock import terms_for
from portal.imports import Stored
from portal.reading import Row, Table
from portal.rules.markettime import day_of, label
from portal.rules.refusals import Refusal, refuse_any
from qualification import register

# Called with the days whose delivery was measured, in the import's transaction.
ON_DELIVERY: list[Callable[[set[date], datetime], None]] = []


def store_need(*, table: Table, by: Actor, at: datetime) -> Stored:
    require_operator(by)
    rows = table.periods()
    coming = [row for row in rows if row["start"] - terms_for(day_of(at))[ORDER_LEAD] > at]
    Need.objects.bulk_create(
        (Need(zone=row["zone"], start=row["start"], mw=row["mw"]) for row in coming),
        update_conflicts=True,
        unique_fields=["start", "zone"],
        update_fields=["mw"],
    )
    warnings = []
    if len(coming) < len(rows):
        first = min(rows, key=lambda row: row["start"])
        message = gettext_noop(
            "%(count)s values from %(start)s are left out, since their orders have been sent. Use a direct activation"
        )
        args = {"count": len(rows) - len(coming), "start": label(first["start"])}
        warnings.append(Refusal(message, args, "65(1)(a)", first.number, "start"))
    return Stored(_("Need for %(count)s zone-quarters.") % {"count": len(coming)}, reverse("control-room"), warnings)


def store_delivery(*, table: Table, by: Actor, at: datetime) -> Stored:
    groups = cache(register.groups_on)
    rows = table.periods()

    def unknown(row: Row) -> Iterator[Refusal]:
        if row["station_group"] not in groups(day := day_of(row["start"])):
            message = gettext_noop("There is no station group %(group)s on %(day)s")
            yield Refusal(message, {"group": row["station_group"], "day": day}, row=row.number, column="station_group")

    refuse_any({fault.row: fault for row in rows for fault in unknown(row)}.values())
    measured = []
    for row in rows:
        group = groups(day_of(row["start"]))[row["station_group"]]
        values = {name: row[name] for name in ("product", "direction", "start", "mw")}
        measured.append(Delivery(party_id=group.party_id, group_id=group.id, **values))
    Delivery.objects.bulk_create(
        measured, update_conflicts=True, unique_fields=["start", "group", "product", "direction"], update_fields=["mw"]
    )
    days = {day_of(row["start"]) for row in rows}
    changes.touch(days, gettext_noop("Measured delivery"), at=at)
    afrr.report_late(measured, at=at)
    for handler in ON_DELIVERY:
        handler(days, at)
    return Stored(_("Delivery for %(count)s quarters.") % {"count": len(rows)}, f"{reverse('orders')}?day={min(days)}")
