"""Sums a day after each of its runs. Days from before an upgrade are caught up, the oldest first."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import astuple, fields
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.db.models import Count, Sum

from markets.activation import published
from markets.activation.energy import delivered
from markets.activation.energy.rules.profiles import block_energy
from markets.activation.models import Heartbeat, Order
from markets.rules.charges import Kind
from portal.rules.markettime import day_period
from portal.rules.numbers import quantity
from portal.storage import bulk
from settlement.models import Run, latest_run, lines_of
from settlement.records import energy, needs, prices
from settlement.records.models import Conduct, EnergyOffers, EnergyPrices, NeedDay, Recorded, Trade

AT_A_TIME = 20  # so that years of them do not stand in front of an auction
DEDUCTIONS = (Kind.SHORTFALL, Kind.NON_DELIVERY, Kind.CLAWBACK, Kind.REPAYMENT)
MARKET = ("day", "party", "product", "zone", "direction")
TRADED = ("capacity_mwh", "capacity_eur", "energy_mwh", "energy_eur", "shortfall_mwh", "deductions_eur")
FROM_TRADES = ("capacity_mwh", "shortfall_mwh", "deductions_eur")
COUNTED = (
    *("orders", "refused", "unanswered", "timed", "answer_s", "ordered_mwh", "undelivered_mwh", "unmeasured_mwh"),
    *("heartbeats", "heartbeats_answered", *FROM_TRADES),
)

Figures = dict[str, Any]


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    waiting = Run.objects.filter(recorded=None).order_by("pk").values_list("day", "number", "at")[:AT_A_TIME]
    for day, number, at in waiting:
        yield f"{day}/{number}", max(at, since)


def _trades(run: Run) -> dict[tuple[int, str, str, str], Figures]:
    found: dict[Any, Figures] = defaultdict(lambda: dict.fromkeys(TRADED, 0))
    lines = lines_of(run).filter(kind__in=[Kind.CAPACITY, Kind.BUY_BACK, Kind.ENERGY, *DEDUCTIONS])
    rows = lines.values_list("party", "product", "zone", "direction", "kind").annotate(Sum("quantity"), Sum("amount"))
    for *key, kind, mwh, eur in rows:
        figures = found[tuple(key)]
        if kind in DEDUCTIONS:
            figures["deductions_eur"] -= eur
            figures["shortfall_mwh"] -= mwh if kind == Kind.SHORTFALL else 0
        else:
            name = "energy" if kind == Kind.ENERGY else "capacity"
            figures[f"{name}_mwh"] += mwh
            figures[f"{name}_eur"] += eur
    return found


def _conduct(day: date, trades: dict[tuple[int, str, str, str], Figures]) -> dict[int, Figures]:
    found: dict[int, Figures] = defaultdict(lambda: dict.fromkeys(COUNTED, 0) | {"slowest_s": None})
    for (party, *_market), figures in trades.items():
        for name in FROM_TRADES:
            found[party][name] += figures[name]
    period = day_period(day)
    orders = list(published.orders_in(period))
    for order in (order for order in orders if order.quarter in period):
        own = found[order.party_id]
        own["orders"] += 1
        own["refused"] += order.state == Order.State.REFUSED
        own["unanswered"] += order.state == Order.State.UNANSWERED
        if order.answered_at and not order.by_telephone:
            seconds = max(0, round((order.answered_at - order.ordered_at).total_seconds()))
            own["timed"] += 1
            own["answer_s"] += seconds
            own["slowest_s"] = max(seconds, own["slowest_s"] or 0)
    for part in (part for part in delivered.parts(orders) if part.quarter in period):
        own, failed = found[part.order.party_id], sum(block_energy(part.failed).values())
        own["ordered_mwh"] += quantity(part.delivered_mwh + failed)
        own["undelivered_mwh"] += quantity(failed) if failed else 0
        own["unmeasured_mwh"] += 0 if part.measured or part.order.failed else quantity(part.mwh)
    beats = Heartbeat.objects.filter(quarter__gte=period.start, quarter__lt=period.end, unsent=False)
    for party, sent, answered in beats.values_list("party").annotate(Count("pk"), n=Count("answered_at")):
        found[party] |= {"heartbeats": sent, "heartbeats_answered": answered}
    return found


def run(key: str, at: datetime) -> None:
    day = date.fromisoformat(key.partition("/")[0])
    done = Recorded.objects.filter(run__day=day)
    if (last := latest_run(day)) is None or done.filter(run=last).exists():
        return
    trades = _trades(last)
    conduct = _conduct(day, trades)
    offers = [
        (day, *key, *astuple(own), abs(trades[key]["energy_mwh"]) if key in trades else 0)
        for key, own in energy.of_day(day).items()
    ]
    # The selections of a past day never change.
    needed = [] if NeedDay.objects.filter(day=day).exists() else needs.of_day(day)
    priced = prices.of_day(day)
    with transaction.atomic():
        runs = list(Run.objects.select_for_update(no_key=True).filter(day=day, number__lte=last.number).order_by("pk"))
        if done.filter(run__number__gte=last.number).exists():
            return
        Recorded.objects.bulk_create((Recorded(run=one) for one in runs), ignore_conflicts=True)
        for model in (Trade, Conduct, EnergyOffers, EnergyPrices):
            model.objects.filter(day=day).delete()
        EnergyPrices.objects.bulk_create(priced)
        if not NeedDay.objects.filter(day=day).exists():
            NeedDay.objects.bulk_create(needed)
        bulk.insert(EnergyOffers, (*MARKET, *(field.name for field in fields(energy.Offered)), "activated"), offers)
        bulk.insert(Trade, (*MARKET, *TRADED), ((day, *market, *own.values()) for market, own in trades.items()))
        rows = ((day, party, *own.values()) for party, own in conduct.items())
        bulk.insert(Conduct, ("day", "party", *COUNTED, "slowest_s"), rows)
