"""Simulated providers answer a call for extra bids, so that a visitor who makes one has something to decide."""

from contextlib import suppress
from datetime import datetime
from decimal import Decimal

from markets.capacity.purchases import calls, services
from markets.capacity.purchases.models import Call
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.refusals import Refused
from portal.scheduling import schedule
from qualification import register
from qualification.models import StationGroup
from sandbox import parties
from sandbox.models import Simulated, Simulation
from sandbox.simulation import dice


def _plan(since: datetime, until: datetime) -> list[tuple[str, datetime]]:
    waiting = list(Call.objects.filter(decided_at=None, closes_at__gt=since).values_list("pk", flat=True))
    return [(str(pk), since) for pk in waiting] if waiting and Simulation.objects.exists() else []


def _bid(key: str, at: datetime) -> None:
    call, simulated = Call.objects.get(pk=key), Organisation.objects.filter(pk__in=Simulated.objects.values("party"))
    there = [group.id for group in register.groups_on(day_of(call.start)).values() if group.zone == call.zone]
    for group in StationGroup.objects.filter(pk__in=there, party__in=simulated).select_related("party"):
        price = Decimal(dice("call", key, group.code).randint(2000, 6000)).scaleb(-2)
        if mw := min(call.mw, services.free_mw(group, call.product, call.direction, call.period)):
            with suppress(Refused):  # a visitor may have excluded it
                calls.bid(call=call, group=group, mw=mw, price=price, by=parties.acting_for(group.party), at=at)


schedule.register(schedule.Duty("sandbox-extra-bids", _plan, _bid))
