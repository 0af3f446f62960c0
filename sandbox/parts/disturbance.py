"""mFRR-D: a tender for each month, energy bids that cover the awards, and a disturbance every third day."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal

from markets.activation.bids import book
from markets.activation.models import Order, Purpose
from markets.disturbance.delivery import activations, failures
from markets.disturbance.delivery.rules.activations import in_price_order
from markets.disturbance.models import Lot, Tender
from markets.disturbance.tenders import awards, services
from markets.disturbance.tenders.rules import calendar
from markets.obligations import ledger
from markets.obligations.models import Obligation
from markets.oversight import endings
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, add_months, day_of, day_period, legal
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refused
from portal.scheduling import schedule
from qualification import register
from sandbox import parties
from sandbox.models import Simulated, Simulation
from sandbox.parts.capacity import players
from sandbox.simulation import HISTORY_HOURS, dice, every_day, opening_day, send, span, try_send

Record = dict[str, object]

NIGHTS = "weekday nights"
# Upward MW by segment and zone.
VOLUMES = {"weekday days": {"NO1": 60, "NO2": 80}, NIGHTS: {"NO2": 80}, "weekends": {"NO1": 40, "NO2": 60}}
# The zone, the class, the background and the reason for the class.
DISTURBANCES = (
    ("NO2", Purpose.BALANCING, "An importing cable tripped.", "The system was short, and the mFRR bids were used up."),
    ("NO1", Purpose.SYSTEM, "A line into the zone tripped.", "It relieved an overload, and the system was in balance."),
)


def seed(at: datetime) -> None:
    """Tenders begin months before delivery, so those that are under way are run here, each step at its own time."""
    month = day_of(at).replace(day=1)
    while month <= calendar.earliest_month(at, terms_for(month)):
        invited = min(legal(add_months(month, -2) + DAY, time(9)), at)
        tender = _invite(month, invited)
        _bid(tender.name, invited)
        if tender.closes_at <= at:
            awards.close(tender.name, tender.closes_at)
        if tender.binding_until <= at:
            awards.publish_at_deadline(tender.name, tender.binding_until)
        month = add_months(month, 1)
    # No energy bid can exist for the days before the history, so those are neither owed nor paid.
    before = Obligation.objects.filter(product=Product.MFRR_D, day__lt=day_of(at) + 2 * DAY)
    endings.end(before, at=legal(day_of(at).replace(day=1)) - HOUR)


def _invite(month: date, at: datetime) -> Tender:
    segments = [
        replace(plan, volumes={(zone, Direction.UP.value): Decimal(mw) for zone, mw in VOLUMES[plan.name].items()})
        for plan in calendar.USUAL_SEGMENTS
    ]
    gate, due = (legal(month - days * DAY, time(12)) for days in (10, 7))
    return services.invite(month=month, segments=segments, closes_at=gate, binding_until=due, by=parties.staff(), at=at)


def _invite_next(today: date, at: datetime) -> None:
    if (month := calendar.earliest_month(at, terms_for(today))) not in services.months():
        _invite(month, at)


def _plan_bids(since: datetime, until: datetime) -> list[tuple[str, datetime]]:
    """Also for the tenders and extra purchases that a visitor announces."""
    invited = list(Tender.objects.filter(invited_at__range=(since, until)).values_list("name", "invited_at"))
    return invited if invited and Simulation.objects.exists() else []


def _bid(name: str, at: datetime) -> None:
    tender, simulated = Tender.objects.get(name=name), set(Simulated.objects.values_list("party", flat=True))
    lots = list(Lot.objects.filter(segment__tender=tender).select_related("segment"))
    for party in players(day_of(tender.closes_at)):
        group = next(iter(register.groups_on(day_of(tender.start), party).values()), None)
        roll = dice("tender", name, party.code)
        records = [
            {"id": f"d{n}-{step}", "tender": name, "segment": lot.segment.name, "station_group": group.code}
            | {"direction": lot.direction, "activation_time": 5, "deactivation_time": 15}
            | {"mw": mw, "price": Decimal(cents + roll.randint(0, 30)).scaleb(-2), **more}
            for n, lot in enumerate(lots, 1)
            if group and group.zone == lot.zone
            for step, (mw, cents, more) in zip("abc", _steps(lot, party.pk in simulated), strict=False)
        ]
        try_send("tender-bids", records, by=parties.acting_for(party), at=at)


def _steps(lot: Lot, simulated: bool) -> Iterator[tuple[int, int, Record]]:
    """MW, cents and attributes. The visitor's own providers win a little at night, which leaves their days free."""
    if simulated:
        half = max(int(lot.mw) // 2, 10)
        yield half, 120, {}
        yield half, 190, {}
        yield half, 260, {"min_mw": half, "activation_time": 12, "max_duration": 120, "rest": 480}
    elif lot.segment.name == NIGHTS:
        yield 20, 70, {}


def _energy_bids(today: date, at: datetime) -> None:
    day = today + DAY
    if day < opening_day():  # each quarter with a bid costs a heartbeat and a selection
        idle = Obligation.objects.filter(day=day, product=Product.MFRR_D)
        kept = span(day, HISTORY_HOURS[0] - 1, HISTORY_HOURS[1])  # from the hour of the disturbance
        endings.end(idle.exclude(start__gte=kept["start"], start__lt=kept["end"]), at=at)
    owed: dict[tuple[int, str, datetime], Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(day_period(day), product=Product.MFRR_D):
        owed[held.group_id, held.direction, held.start] += held.mw
    prices = book.day_ahead(day_period(day)) if owed else {}
    for party in players(day) if prices else ():
        groups = {group.id: group for group in register.groups_on(day, party).values()}
        margin, records = dice("mFRR-D bids", day, party.code).randint(150, 400), list[Record]()
        for (group_id, direction, hour), mw in owed.items():
            group, sign = groups.get(group_id), 1 if direction == Direction.UP else -1
            own = (
                [prices.get((group.zone, start)) for start in Period(hour, hour + HOUR).starts(QUARTER)]
                if group
                else []
            )
            if group and (known := [sign * price for price in own if price is not None]):
                records.append(
                    {"id": f"d-{direction}-{group.code}", "product": Product.MFRR_D, "station_group": group.code}
                    | {"direction": direction, "start": hour, "end": hour + HOUR, "mw": max(mw, 10)}
                    | {"price": sign * (max(known) + margin)}
                )
        try_send("energy-bids", records, by=parties.acting_for(party), at=at)


def _disturb(today: date, at: datetime) -> None:
    if today.toordinal() % 3:
        return
    for zone, purpose, background, why in DISTURBANCES[:: 1 if today.toordinal() % 2 else -1]:
        usable = [choice.step for choice in activations.merit_order(zone, Direction.UP, at) if not choice.barred]
        if volumes := in_price_order(usable, Decimal(dice("disturbance", today).randint(45, 75))):
            told = {"purpose": purpose, "background": background, "justification": why}
            with suppress(Refused):  # a visitor's own orders may be leaving
                activations.activate(
                    zone=zone, direction=Direction.UP, volumes=volumes, **told, by=parties.staff(), at=at
                )
            return


def _measure(today: date, at: datetime) -> None:
    """The last bid of each disturbance in NO2 delivers four fifths, which shows a clawback."""
    period = day_period(today - DAY)
    played = failures.orders_in(period).filter(state=Order.State.CONFIRMED, party__in=players(today - DAY))
    orders = [order for order in played.select_related("bid__group") if order.quarter in period]
    levels: dict[tuple[str, str, datetime], Decimal] = defaultdict(Decimal)
    for order in orders:
        weak = order is orders[-1] and order.bid.zone == "NO2"
        for start in (start for start in (order.quarter, order.quarter + QUARTER) if start < order.end):
            levels[order.bid.group.code, order.bid.direction, start] += order.mw * (Decimal("0.8") if weak else 1)
    records: list[Record] = [
        {"station_group": code, "product": Product.MFRR_D, "direction": direction}
        | {"start": start, "end": start + QUARTER, "mw": mw}
        for (code, direction, start), mw in levels.items()
    ]
    send("delivery", records, by=parties.staff(), at=at)


schedule.register(schedule.Duty("sandbox-tender-bids", _plan_bids, _bid, order=10))
every_day("sandbox-tender", time(9), _invite_next)
every_day("sandbox-mfrr-d-bids", time(13, 35), _energy_bids)
every_day("sandbox-disturbance", time(5, 17), _disturb)
every_day("sandbox-mfrr-d-delivery", time(0, 35), _measure)
