"""Simulated providers in all twelve zones, and a TSO that publishes demand, borders and day-ahead prices."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from random import Random

from markets.capacity import demand, gates
from markets.capacity.rules.terms import MARKETS
from markets.obligations import ledger
from markets.prices.models import Border, DayAheadPrice
from portal.models import Organisation
from portal.rules.markettime import DAY, HOUR, LEGAL, day_period, days, hours
from portal.rules.products import Direction, Market, Product
from portal.rules.zones import BORDERS, country
from qualification import register
from qualification.rules.group import Group
from sandbox import mischief, parties, producer
from sandbox.models import Simulated
from sandbox.nordic import NTC, SHAPES, level
from sandbox.simulation import dice, every_day, in_trading_hours, opening_day, send, span, try_send

Record = dict[str, object]

OWN = [producer.CODE, *(code for code, _group in parties.PROVIDERS.values())]  # those that a visitor can play
HOME_ZONES = ("NO3", "NO5")  # the producer's. In NO1 it is a small seller
STOOD_IN_FOR = [SHAPES[zone].company for zone in HOME_ZONES]


def seed(at: datetime) -> None:
    producer.create(at=at)
    for n, (zone, shape) in enumerate(SHAPES.items(), 1):
        party = parties.add_provider(shape.company, parties.gln(n), country(zone))
        Simulated.objects.create(party=party)
        mw = Decimal(4 * shape.demand_mw)
        products = parties.NORWEGIAN_PRODUCTS if country(zone) == "NO" else tuple(MARKETS)
        register.add_group(
            party=party,
            code=f"{country(zone)}KG8{n:04}",
            name=f"{shape.company.split()[0]} {shape.technology}",
            zone=zone,
            technology=shape.technology,
            up_mw=mw,
            down_mw=mw,
            volumes={(product, direction): mw for product in products for direction in Direction},
            valid_from=parties.SINCE,
            by=parties.staff(),
            at=at,
        )


def players(day: date) -> list[Organisation]:
    """The providers that the sandbox plays on this delivery day. The visitor's own are played in the history only."""
    simulated = Organisation.objects.filter(pk__in=Simulated.objects.values("party"))
    own = Organisation.objects.filter(code__in=OWN)
    return list((simulated | own if day <= opening_day() else simulated).order_by("pk"))


def bidders(day: date) -> list[Organisation]:
    """In the history the producer bids in place of the providers of its home zones, to keep the first start short."""
    resting = STOOD_IN_FOR if day <= opening_day() else ()
    return [party for party in players(day) if party.name not in resting]


def _euros(cents: int) -> Decimal:
    return Decimal(max(1, cents)).scaleb(-2)


def _is_bought(zone: str, product: str, direction: str) -> bool:
    """Abroad the sandbox buys upward mFRR and downward aFRR alone, which halves the work of a day there."""
    return country(zone) == "NO" or (product == Product.MFRR) == (direction == Direction.UP)


def _demand(day: date, product: str) -> Iterator[Record]:
    roll = dice("demand", day, product)
    for zone, shape in SHAPES.items():
        for direction, share in ((Direction.UP, 100), (Direction.DOWN, 70)):
            mw = shape.demand_mw * share * roll.randint(85, 115) // (10_000 if product == Product.MFRR else 40_000)
            spans = ((0, 6, 75), (6, 22, 100), (22, 24, 75)) if _is_bought(zone, product, direction) else ()
            for first, last, percent in spans:
                place = {"product": product, "zone": zone, "direction": direction}
                yield place | span(day, first, last) | {"mw": mw * percent // 100}


def _borders(day: date) -> Iterator[Record]:
    roll = dice("borders", day)
    for pair in BORDERS:
        if not SHAPES.keys() >= set(pair):  # a zone that was added, and that nobody is simulated in
            continue
        for a, b in (pair, pair[::-1]):
            # A fifth of the real size, as the demand is.
            ntc = NTC.get(frozenset(pair), 500) * roll.choice([100, 100, 90, 70]) // 500
            cost = 10 + max(0, SHAPES[b].day_ahead - SHAPES[a].day_ahead) * roll.randint(0, 12)
            yield {
                "from": a,
                "to": b,
                **span(day, 0, 24),
                "ntc": ntc,
                "atc": ntc * roll.randint(5, 30) // 100,
                "cost": _euros(cost),
            }


def _bids(day: date, product: str, group: Group, roll: Random) -> Iterator[Record]:
    shape = SHAPES[group.zone]
    size = shape.demand_mw // (1 if product == Product.MFRR else 4) // (2 if group.zone == "NO2" else 1)
    usual = shape.capacity_price * (1 if product == Product.MFRR else 2)
    for direction in (way for way in Direction if _is_bought(group.zone, product, way)):

        def bid(name: str, first: int, last: int, percent: int, price: int, direction: str = direction) -> Record:
            cents = usual * price * level((first + last) // 2, direction) * roll.randint(85, 115) // 10_000
            place = {"product": product, "station_group": group.code, "direction": direction}
            figures = {"mw": max(1, size * percent // 100), "price": _euros(cents)}
            return {"id": f"{product}-{direction}-{name}", **place, **span(day, first, last), **figures}

        for first, last in ((0, 6), (6, 10), (10, 16), (16, 19), (19, 24)):
            # One bid is enough where the visitor does not compete, and it keeps the sandbox quick.
            if group.zone == "NO2":
                yield bid("base", first, last, 60, 75)
                yield bid("peak", first, last, 70, 125)
            else:
                yield bid("base", first, last, 125, 100)
        if product == Product.MFRR and country(group.zone) == "NO":
            first = roll.choice([6, 8, 14, 16])
            block = bid("block", first, first + 4, 20, 95)
            yield block | {"block": "yes", "min_mw": block["mw"]}
        if group.zone == "NO2" and direction == Direction.UP:
            yield bid("shared", 7, 10, 15, 100) | {"link": "unit-2"}


def _portfolio(day: date, product: str, roll: Random) -> Iterator[Record]:
    """The last day has every group, for the visitor to copy. Before it, they take turns to meet the demand."""
    last = day == opening_day()
    for zone in producer.ZONES:
        for direction in Direction:
            plants = [
                plant for plant in producer.PLANTS if plant.zone == zone and (product, direction) in plant.volumes
            ]
            wanted = SHAPES[zone].demand_mw * (115 if direction == Direction.UP else 80) // 100
            wanted //= 1 if product == Product.MFRR else 4
            wanted = wanted if zone in HOME_ZONES else 1
            plants = plants if last or zone in HOME_ZONES else sorted(plants, key=lambda plant: plant.mw)[:4]
            for plant in roll.sample(plants, len(plants)):
                if wanted > 0 or last:
                    yield from producer.capacity_bids(day, plant, product, direction, roll)
                    wanted -= producer.offered_mw(plant, product)


def _noon(today: date, at: datetime) -> None:
    staff, day = parties.staff(), today + 2 * DAY
    for product in MARKETS:
        # Staff's own figures for a day are left as they are.
        fresh = [later for later in days(day, today + 8 * DAY) if not demand.of_day(product, later).exists()]
        if at < gates.window(product, day).end:
            wanted = [record for later in fresh for record in in_trading_hours(later, _demand(later, product))]
            send("demand", wanted, by=staff, at=at)
    if not Border.objects.filter(start__in=hours(day)).exists():
        send("borders", list(_borders(day)), by=staff, at=at)
    everyones = register.groups_on(day).values()
    for party in bidders(day):
        roll = dice("bids", day, party.code)
        groups = [group for group in everyones if group.party_id == party.pk][:1]
        for product in MARKETS:
            if register.bar(party, product, Market.CAPACITY, at):
                continue
            usual = (mischief.withheld(day, g.zone, bid) for g in groups for bid in _bids(day, product, g, roll))
            records = _portfolio(day, product, roll) if party.code == producer.CODE else usual
            try_send("capacity-bids", in_trading_hours(day, records), by=parties.acting_for(party), at=at)


def _day_ahead(today: date, at: datetime) -> None:
    day = today + DAY
    if DayAheadPrice.objects.filter(start__in=hours(day)).exists():
        return
    roll = dice("day-ahead", day)
    weather = roll.randint(80, 125)
    records: list[Record] = [
        {"zone": zone, "start": start, "end": start + HOUR}
        | {
            "price": _euros(
                shape.day_ahead
                * weather
                * (100 + level(start.astimezone(LEGAL).hour))
                * roll.randint(96, 104)
                // 20_000
            )
        }
        for zone, shape in SHAPES.items()
        for start in hours(day)
    ]
    send("day-ahead", records, by=parties.staff(), at=at)


def _availability(today: date, at: datetime) -> None:
    """Yesterday's aFRR was nearly all there, and some of it was not."""
    day = today - DAY
    codes = {group.id: group.code for group in register.groups_on(day).values()}
    holdings = ledger.holdings(day_period(day), product=Product.AFRR)
    for party in players(day):
        roll = dice("availability", day, party.code)
        owed: dict[tuple[int, str, datetime], Decimal] = defaultdict(Decimal)
        for held in holdings:
            if held.carrier_id == party.pk:
                owed[held.group_id, held.direction, held.start] += held.mw
        records: list[Record] = [
            {"station_group": codes[group], "direction": direction, "start": start, "end": start + HOUR, "mw": mw // 2}
            for (group, direction, start), mw in owed.items()
            if roll.random() < 0.05 and group in codes
        ]
        try_send("availability", records, by=parties.acting_for(party), at=at)


every_day("sandbox-capacity", time(12), _noon)
every_day("sandbox-day-ahead", time(13), _day_ahead)
every_day("sandbox-availability", time(0, 30), _availability)
