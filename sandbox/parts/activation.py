"""Simulated energy bids, the need of each quarter, a few failed orders, and measured delivery."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from math import ceil
from random import Random

from markets.activation import published
from markets.activation.bids import book
from markets.activation.bids.rules.figures import MFRR
from markets.activation.bids.rules.market import on_step
from markets.activation.models import Need, Order
from markets.capacity.prices import current
from markets.documents import mailbox
from markets.documents.models import Message
from markets.obligations import ledger
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, HOUR, QUARTER, day_period, hours, quarters
from portal.rules.numbers import cents
from portal.rules.products import Direction, Product
from portal.rules.zones import country
from qualification import register
from qualification.rules.group import Group
from sandbox import mischief, parties, producer
from sandbox.models import Simulated
from sandbox.nordic import SHAPES
from sandbox.parts.capacity import bidders, players
from sandbox.simulation import dice, every_day, in_trading_hours, send, try_send

Record = dict[str, object]
Owed = Mapping[tuple[int, str, datetime], Decimal]

_PLANTS = {plant.code for plant in producer.PLANTS}


def _owed(day: date, product: str) -> Owed:
    """MW by station group, direction and hour."""
    owed: dict[tuple[int, str, datetime], Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(day_period(day), product=product):
        owed[held.group_id, held.direction, held.start] += held.mw
    return owed


def _bids(
    day: date, group: Group, owed: Owed, prices: Mapping[published.Place, Decimal], roll: Random
) -> Iterator[Record]:
    """In NO2 a group offers a cheap step and a dear one. The rest offer one, which keeps the sandbox quick."""
    size, norwegian, stepped = SHAPES[group.zone].demand_mw, country(group.zone) == "NO", group.zone == "NO2"
    size = 0 if group.code in _PLANTS else size  # the producer offers what it owes, and no more
    terms = terms_for(day)
    slip = roll.choice(hours(day)) if norwegian and roll.random() < (0.15 if size else 0.03) else None  # left uncovered
    for direction, sign in ((Direction.UP, 1), (Direction.DOWN, -1))[: 2 if norwegian else 1]:
        near, far = roll.randint(2, 14), roll.randint(18, 45)
        for hour in hours(day):
            if not (size or (group.id, direction, hour) in owed):
                continue
            own = [prices[place] for n in range(4) if (place := (group.zone, hour + n * QUARTER)) in prices]
            if len(own) < 4:
                continue
            # Bids lie beyond the Nordic mean too, so that few quarters trade bids against each other for gain.
            nordic = [prices[zone, hour] for zone in SHAPES if (zone, hour) in prices]
            edge = (max if sign > 0 else min)(*own, cents(sum(nordic, Decimal(0)) / len(nordic)))
            first = size // (5 if stepped else 1)
            rest = max(ceil(owed.get((group.id, direction, hour), 0)) - first, 0) // (2 if hour == slip else 1)
            steps = (
                [("near", first, near), ("far", max(rest, size // 3), far)] if stepped else [("all", first + rest, far)]
            )
            for name, mw, margin in steps:
                asked = edge + sign * (margin + Decimal(roll.randint(0, 400)).scaleb(-2))
                yield {
                    "id": f"{direction}-{name}",
                    "product": Product.MFRR,
                    "station_group": group.code,
                    "direction": direction,
                    "start": hour,
                    "end": hour + HOUR,
                    "mw": max(mw, terms[MFRR.smallest]),
                    "price": on_step(asked, direction, terms),
                }


def _needs(day: date) -> Iterator[Record]:
    """Each zone's imbalance wanders, and a small one is left to aFRR."""
    roll = dice("need", day)
    for zone, shape in SHAPES.items():
        percent = 0
        for start in quarters(day):
            percent = percent * 8 // 10 + roll.randint(-20, 21)
            percent = percent if country(zone) == "NO" else max(percent, 0)  # nobody abroad bids downward
            large = abs(percent) >= (15 if zone == "NO2" else 25 if country(zone) == "NO" else 45)
            mw = shape.demand_mw * percent // 100 if large else 0  # a quarter that is left out would count as late
            yield {"zone": zone, "start": start, "end": start + QUARTER, "mw": mw}


def _afternoon(today: date, at: datetime) -> None:
    day = today + DAY
    if current(Product.MFRR, day) is None:
        return  # the gate was before the sandbox began, and what is not delivered would have no price to be settled at
    prices, owed = book.day_ahead(day_period(day)), _owed(day, Product.MFRR)
    for party in bidders(day):
        roll, records = dice("energy bids", day, party.code), list[Record]()
        # Its first group, and any other that carries an obligation.
        for n, group in enumerate(register.groups_on(day, party).values()):
            if n == 0 or any(key[0] == group.id for key in owed):
                records += (bid | {"id": f"{bid['id']}{n or ''}"} for bid in _bids(day, group, owed, prices, roll))
        try_send("energy-bids", in_trading_hours(day, records), by=parties.acting_for(party), at=at)
    if not Need.objects.filter(start__in=quarters(day)).exists():  # staff's own figures are left as they are
        send("need", in_trading_hours(day, _needs(day)), by=parties.staff(), at=at)


def _measure(today: date, at: datetime) -> None:
    """Yesterday's orders were nearly all delivered in full, and some of the aFRR capacity was used."""
    day = today - DAY
    roll, period = dice("delivery", day), day_period(day)
    played = {party.pk for party in players(day)}
    groups = {group.id: group for group in register.groups_on(day).values() if group.party_id in played}
    levels: dict[tuple[int, str, str, datetime], Decimal] = defaultdict(Decimal)
    orders = published.orders_in(period).filter(state=Order.State.CONFIRMED, bid__product=Product.MFRR)
    for group_id, zone, direction, quarter, end, mw in orders.values_list(
        "bid__group", "bid__zone", "bid__direction", "quarter", "end", "mw"
    ):
        for start in (quarter, quarter + QUARTER):
            if start < end and start in period:
                levels[group_id, Product.MFRR, direction, start] += mw * mischief.delivered(zone, roll.random())
    for (group_id, direction, hour), mw in _owed(day, Product.AFRR).items():
        start = hour + roll.randrange(4) * QUARTER
        levels[group_id, Product.AFRR, direction, start] = mw * roll.randint(5, 60) / 100
    records: list[Record] = [
        {"station_group": groups[group_id].code, "product": product, "direction": direction}
        | {"start": start, "end": start + QUARTER, "mw": mw}
        for (group_id, product, direction, start), mw in levels.items()
        if group_id in groups and country(groups[group_id].zone) == "NO"
    ]
    send("delivery", records, by=parties.staff(), at=at)
    mailbox.confirm(Message.objects.filter(party__in=Simulated.objects.values("party")), at=at)


def finish(at: datetime) -> None:
    """The visitor's software starts with an empty mailbox."""
    mailbox.confirm(Message.objects.all(), at=at)


every_day("sandbox-energy-bids", time(13, 30), _afternoon)
every_day("sandbox-delivery", time(0, 30), _measure)
