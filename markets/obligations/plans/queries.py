"""Each station group's plan and system data beside what it must deliver, by hour."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from markets.obligations import ledger
from markets.obligations.models import CAUSE
from markets.obligations.plans import rules
from markets.obligations.plans.models import ProductionPlan, SystemData
from portal.rules.markettime import HOUR, QUARTER, Period, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Fcr
from qualification.models import GroupKind, GroupPeriod, valid_on


class State(models.TextChoices):
    FITS = "fits", _("fits")
    TIGHT = "too little room", _("too little room")
    NO_PLAN = "no plan", _("no plan")
    NO_DATA = "no system data", _("no system data")
    OUTDATED = "outdated", _("system data is older than the transfer")
    NOT_NEEDED = "not required", _("not required")


@dataclass(frozen=True)
class Hour:
    start: datetime
    party: str
    station_group: str
    up_mw: Decimal  # obligations in all products
    down_mw: Decimal
    plan_mw: Decimal | None  # the mean of the quarters
    min_mw: Decimal | None
    max_mw: Decimal | None
    droop: Decimal | None
    room: rules.Room | None
    state: State

    @property
    def verdict(self) -> str:
        return str(self.state.label)


FCR = frozenset(Fcr)


def hours_on(day: date) -> list[Hour]:
    """For the groups in scope: each hour with an obligation, a plan, system data or a transfer."""
    period = day_period(day)
    within = models.Q(start__gte=period.start, start__lt=period.end)
    plans = {row[:2]: row[2] for row in ProductionPlan.objects.filter(within).values_list("group", "start", "mw")}
    data = {(row.group_id, row.start): row for row in SystemData.objects.filter(within)}
    owed: dict[tuple[int, datetime], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(Direction, ZERO))
    for held in ledger.holdings(period):
        if held.product not in FCR:  # it has plans of its own
            owed[held.group_id, held.start][held.direction] += held.mw
    entries = ledger.entries_on(day).filter(cause__startswith=CAUSE)
    moved = {row[:2]: row[2] for row in entries.values_list("group", "obligation__start").annotate(models.Max("at"))}
    groups = {row.group_id: row for row in GroupPeriod.objects.filter(valid_on(day)).select_related("group", "party")}

    def hour(group_id: int, start: datetime) -> Hour:
        keys = [(group_id, quarter) for quarter in Period(start, start + HOUR).starts(QUARTER)]
        planned, sent = [plans[key] for key in keys if key in plans], [data[key] for key in keys if key in data]
        up, down = owed[group_id, start][Direction.UP], owed[group_id, start][Direction.DOWN]
        group, changed_at, room = groups[group_id], moved.get((group_id, start)), None
        if len(planned) == len(sent) == len(keys):
            room = rules.room(planned, [(row.min_mw, row.max_mw) for row in sent])
        if changed_at and len(sent) < len(keys):  # a transfer calls for system data from consumption too
            state = State.NO_DATA
        elif changed_at and min(row.received_at for row in sent) < changed_at:
            state = State.OUTDATED
        elif room:
            state = State.FITS if up <= room.up and down <= room.down else State.TIGHT
        elif group.kind != GroupKind.PRODUCTION or not (up or down):
            state = State.NOT_NEEDED
        else:
            state = State.NO_PLAN if len(planned) < len(keys) else State.NO_DATA
        return Hour(
            start,
            group.party.name,
            group.group.code,
            up,
            down,
            (sum(planned, ZERO) / len(planned)).quantize(Decimal("0.001")) if planned else None,
            max((row.min_mw for row in sent), default=None),
            min((row.max_mw for row in sent), default=None),
            sent[0].droop if sent else None,
            room,
            state,
        )

    places = {*owed, *moved, *((group_id, floor(start, HOUR)) for group_id, start in (*plans, *data))}
    found = [hour(group_id, start) for group_id, start in places if group_id in groups]
    return sorted(found, key=lambda row: (row.station_group, row.start))
