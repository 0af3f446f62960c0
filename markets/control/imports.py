"""Staff import what the station groups delivered, of aFRR, mFRR and mFRR-D alike."""

from datetime import date, datetime
from functools import cache
from operator import itemgetter

from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.activation.energy import afrr
from markets.activation.models import Delivery
from markets.disturbance.delivery import corrections
from portal.access import Actor
from portal.history import changes
from portal.imports import Stored
from portal.reading import Table
from portal.reading.faults import Faults
from portal.rules.refusals import Refusal
from portal.storage import bulk
from qualification import register


def store_delivery(*, table: Table, by: Actor, at: datetime) -> Stored:
    groups, faults, table = cache(register.groups_on), Faults(), table.by_period().with_days()

    def owner(code: str, day: date) -> tuple[int, int] | Refusal:
        if group := groups(day).get(code):
            return group.party_id, group.id
        message = gettext_noop("There is no station group %(group)s on %(day)s")
        return Refusal(message, {"group": code, "day": day}, column="station_group")

    owners = faults.sift(table, owner, "station_group", "day")
    faults.refuse()
    table = table.adding(party=list(map(itemgetter(0), owners)), group=list(map(itemgetter(1), owners)))
    names = ("start", "group", "product", "direction", "party", "mw")
    bulk.insert(Delivery, names, table.cells(*names), replace_on=names[:4])
    days = set(table["day"])
    changes.touch(days, gettext_noop("Measured delivery"), at=at)
    afrr.report_late(set(table.cells("product", "day", "party")), at=at)
    corrections.after_delivery(days, at)
    summary = gettext("Delivery for %(count)s quarters.") % {"count": table.count}
    return Stored(summary, f"{reverse('orders')}?day={min(days)}")
