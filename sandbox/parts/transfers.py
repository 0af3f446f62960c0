"""Transfers in the history, one that waits for the visitor's answer, and simulated providers that answer theirs."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal

from django.db import transaction

from markets.obligations import ledger
from markets.transfers import answers, energy, services
from markets.transfers.models import Status, Transfer
from markets.transfers.rules.requests import Wish
from portal.models import Organisation
from portal.rules.markettime import DAY, HOUR, Period, day_of, day_period, floor
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refused
from portal.scheduling import schedule
from qualification import register
from qualification.rules.group import Group
from sandbox import parties
from sandbox.models import Simulated, Simulation
from sandbox.simulation import dice, every_day, try_send

FJELLKRAFT, ELVEKRAFT = (group for _code, group in parties.PROVIDERS.values())
MARGIN = Decimal(45)  # puts the receiver's bids behind the simulated ones


def _held(group: Group, product: str, period: Period) -> dict[datetime, Decimal]:
    found: dict[datetime, Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(period, product=product, groups=[group.id]):
        if held.direction == Direction.UP:
            found[held.start] += held.mw
    return found


def _ask(
    ref: str, source: Group, to_group: str, product: str, period: Period, note: str, at: datetime
) -> Transfer | None:
    """For up to 10 MW, in the last three hours that the group holds on one day of the period."""
    if not (held := _held(source, product, period)):
        return None
    day = day_of(max(held))
    hours = {hour: min(held[hour], Decimal(10)) for hour in sorted(held)[-3:] if day_of(hour) == day}
    wish = Wish(ref, day, product, Direction.UP, source.code, to_group, note=note, hours=hours)
    with suppress(Refused):
        sender = parties.acting_for(Organisation.objects.get(pk=source.party_id))
        return services.send(wishes=[wish], by=sender, at=at).transfers[0]
    return None


def _take(transfer: Transfer, at: datetime) -> None:
    receiver = parties.acting_for(transfer.receiver)
    try:
        answers.accept(transfer=transfer, by=receiver, at=at)
    except Refused:
        with suppress(Refused):
            answers.decline(transfer=transfer, reason="We have no room in these hours.", by=receiver, at=at)
    # Without day-ahead prices it cannot bid yet, and its daily bids will cover the obligation.
    with suppress(Refused):
        energy.cover(transfer=transfer, margin=MARGIN, by=receiver, at=at)


def _history(today: date, at: datetime) -> None:
    """The visitor's providers help each other each day, and send their plans."""
    day = today + DAY
    if day > day_of(Simulation.objects.get().opens_at):
        return
    groups, period, roll = register.groups_on(day), day_period(day), dice("transfers", day)
    source, target = (FJELLKRAFT, ELVEKRAFT) if day.toordinal() % 2 else (ELVEKRAFT, FJELLKRAFT)
    if transfer := _ask(f"service-{day:%m%d}", groups[source], target, Product.MFRR, period, "Unit 2 is serviced.", at):
        _take(transfer, at)
        with suppress(Refused):
            energy.withdraw_bids(transfer=transfer, by=parties.acting_for(transfer.party), at=at)
    for code in (FJELLKRAFT, ELVEKRAFT):
        by = parties.acting_for(Organisation.objects.get(pk=groups[code].party_id))
        place: dict[str, object] = {"station_group": code, "start": period.start, "end": period.end}
        plans = [place | {"start": h, "end": h + HOUR, "mw": roll.randrange(430, 560, 5)} for h in period.starts(HOUR)]
        try_send("production-plans", plans, by=by, at=at)
        try_send("system-data", [place | {"min_mw": 50, "max_mw": 1000, "droop": 6}], by=by, at=at)


def finish(at: datetime) -> None:
    """Fjellkraft is asked, by whoever in its zone holds something for long enough to let the visitor answer."""
    groups, ahead = register.groups_on(day_of(at)), Period(floor(at, HOUR) + 3 * HOUR, day_period(day_of(at) + DAY).end)
    others = [group for group in groups.values() if group.zone == groups[FJELLKRAFT].zone and group.code != FJELLKRAFT]
    for product in (Product.MFRR, Product.AFRR, Product.MFRR_D):
        for group in others:
            if _ask("trip", group, FJELLKRAFT, product, ahead, "Unit 1 has tripped. Can you take these hours?", at):
                return


def _plan_answers(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    asked = Transfer.objects.filter(status=Status.PENDING, receiver__in=Simulated.objects.values("party"))
    for pk, requested_at in asked.values_list("pk", "requested_at"):
        yield str(pk), requested_at


@transaction.atomic
def _answer(key: str, at: datetime) -> None:
    if transfer := Transfer.objects.filter(pk=key, status=Status.PENDING).first():
        _take(transfer, at)


every_day("sandbox-transfers", time(14), _history)
schedule.register(schedule.Duty("sandbox-transfer-answers", _plan_answers, _answer))
