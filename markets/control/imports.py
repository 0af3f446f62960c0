"""Staff import what the station groups delivered, of aFRR, mFRR and mFRR-D alike."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache

from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.activation.energy import afrr
from markets.activation.models import Delivery
from markets.disturbance.delivery import corrections
from portal.access import Actor
from portal.history import changes
from portal.imports import Stored
from portal.reading import Row, Table
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, refuse_any
from qualification import register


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
    corrections.after_delivery(days, at)
    return Stored(
        gettext("Delivery for %(count)s quarters.") % {"count": len(rows)}, f"{reverse('orders')}?day={min(days)}"
    )
