"""The inputs of a made-up national day, written straight to their tables. Import it inside `scratch()`."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from markets.activation.models import Delivery, EnergyBid, Order, RegulatedPrice
from markets.obligations import ledger
from markets.obligations.models import Availability, Obligation
from markets.prices.models import DayAheadPrice
from portal.calendar import options
from portal.models import Organisation
from portal.rules.markettime import QUARTER, hours, quarters
from portal.rules.numbers import cents
from portal.storage import bulk
from qualification.models import StationGroup
from qualification.register import add_group
from sandbox import parties
from settlement import stored
from settlement.imbalance import options as fees
from settlement.imbalance.models import Metering, Responsibility, Trade
from settlement.imbalance.rules.trades import EXCHANGE
from settlement.models import Run, Total, lines_of
from settlement.rules.lines import Entry, sums

ZONES = ("NO1", "NO2", "NO3", "NO4", "NO5")
TYPES = ("production", "consumption")
GROUPS_PER_BSP, MW = 10, Decimal(10)
FIRST_NUMBER = 50_000  # clear of the sandbox's own parties
RAMP = timedelta(minutes=10)


def add_parties(brps: int) -> list[Organisation]:
    return [parties.add_provider(f"Party {n}", parties.gln(FIRST_NUMBER + n)) for n in range(brps)]


def add_market(first: date, *, brps: int, bsps: int, at: datetime) -> list[Organisation]:
    """BRPs that produce and consume in every zone. The first of them are BSPs too."""
    everyone = add_parties(brps)
    Responsibility.objects.bulk_create(
        Responsibility(party=party, retailer=party.code, grid_area=zone, zone=zone, type=kind, valid_from=first)
        for party in everyone
        for zone in ZONES
        for kind in TYPES
    )
    for party in everyone[:bsps]:
        for n in range(GROUPS_PER_BSP):
            code, zone = f"G{party.pk}-{n}", ZONES[(party.pk + n) % 5]
            size: dict[str, Any] = {"up_mw": MW, "down_mw": MW, "volumes": {service(n): MW}}
            add_group(party=party, code=code, name=code, zone=zone, **size, valid_from=first, by=parties.staff(), at=at)
    return everyone


def service(n: int) -> tuple[str, str]:
    """The product and direction of a provider's group number n. One in five sells aFRR."""
    return "mFRR" if n % 5 else "aFRR", ("up", "down")[n % 2]


def groups_of(party: Organisation) -> list[StationGroup]:
    return list(StationGroup.objects.filter(party=party).order_by("pk"))


def trade(day: date, everyone: Sequence[Organisation], *, at: datetime, with_orders: bool = False) -> None:
    roll = Random(day.toordinal())
    for n, party in enumerate(everyone):
        _balance(day, party, everyone[n - 1], everyone[(n + 1) % len(everyone)], roll)
        for number, group in enumerate(groups_of(party)):
            _group(day, party, group, number, roll, at, with_orders)


def fill(day: date, *, brps: int, bsps: int, at: datetime) -> None:
    """All that settling the day needs."""
    for fee in (fees.PRODUCTION_FEE, fees.CONSUMPTION_FEE, fees.IMBALANCE_FEE):
        options.change(option=fee, value="0.21", valid_from=day, by=parties.staff(), at=at)
    _prices(day, Random(1), at)
    trade(day, add_market(day, brps=brps, bsps=bsps, at=at), at=at, with_orders=True)


def repeat_lines(settled: Run, days: Sequence[date]) -> None:
    """Gives each of these days the lines of a day that was really settled."""
    lines = [entry for _pk, entry in stored.entries(lines_of(settled))]
    for day in days:
        _store(day, [line._replace(start=line.start + (day - settled.day)) for line in lines], settled.at)


def _store(day: date, lines: Sequence[Entry], at: datetime) -> None:
    run = Run.objects.create(day=day, number=1, status="provisional", at=at, changes_seen=0, added=0, dropped=0)
    stored.add(run, lines)
    Total.objects.bulk_create(
        Total(run=run, party_id=party_id, product=product, kind=kind, **asdict(total))
        for (party_id, product, kind), total in sums(lines).items()
    )


def add_lines(day: date, everyone: Sequence[Organisation], *, at: datetime) -> None:
    """A settled day, with a made-up line for each party, zone and quarter."""
    roll = Random(day.toordinal())
    prices = {(start, zone): _figure(roll, 20, 90, 2) for start in quarters(day) for zone in ZONES}
    blank: Any = dict.fromkeys(Entry._fields, "")
    usual = Entry(**blank)._replace(kind="imbalance", factor=Decimal(1), unit="MWh", article="100")
    lines = [
        usual._replace(party_id=party.pk, start=start, zone=zone, quantity=mwh, price=price, amount=cents(mwh * price))
        for party in everyone
        for (start, zone), price in prices.items()
        for mwh in [_figure(roll, -9, 9, 3)]
    ]
    _store(day, lines, at)


def _figure(roll: Random, low: int, high: int, places: int) -> Decimal:
    return Decimal(roll.randint(low * 10**places, high * 10**places)).scaleb(-places)


def _prices(day: date, roll: Random, at: datetime) -> None:
    places = [(start, zone) for start in quarters(day) for zone in ZONES]
    bulk.insert(DayAheadPrice, ("start", "zone", "price"), ((*place, _figure(roll, 30, 50, 2)) for place in places))
    RegulatedPrice.objects.bulk_create(
        RegulatedPrice(start=start, zone=zone, direction=direction, price=_figure(roll, low, low + 30, 2), at=at)
        for start, zone in places
        for direction, low in (("up", 60), ("down", -10))
    )


def _balance(day: date, party: Organisation, seller: Organisation, buyer: Organisation, roll: Random) -> None:
    """In every zone and quarter it produces, consumes, and trades on the exchange and with two other BRPs."""
    places = [(party.pk, zone, start) for zone in ZONES for start in quarters(day)]
    metered = ((*place, kind, "", _figure(roll, 5, 30, 6)) for place in places for kind in TYPES)
    bulk.insert(Metering, ("party", "zone", "start", "type", "grid_area", "mwh"), metered)
    trades = (
        (*place, *trade)
        for place in places
        for trade in ((EXCHANGE, 0, _figure(roll, 1, 20, 1)), (seller.pk, 5, 0), (buyer.pk, 0, 5))
    )
    bulk.insert(Trade, ("party", "zone", "start", "counterparty", "bought", "sold"), trades)


def _group(
    day: date, party: Organisation, group: StationGroup, n: int, roll: Random, at: datetime, with_orders: bool
) -> None:
    """It holds 10 MW in half of the hours. Unless it sells aFRR, it bids in every quarter."""
    (product, direction), zone, code, mw = service(n), ZONES[(party.pk + n) % 5], group.code, MW
    common = {"party": party, "group": group, "product": product, "direction": direction}
    won = []
    for hour in hours(day)[n : n + 12]:
        price = _figure(roll, 2, 20, 2)
        figures = {"mw": mw, "price": price, "marginal_price": price, "article": "43(1)" if n % 5 else "28(1)"}
        won.append(Obligation(**common, **figures, zone=zone, day=day, start=hour, origin="benchmark", bid=code))
    ledger.award(won, at=at)
    if product == "aFRR":
        held = [one.start + k * QUARTER for one in won for k in range(4)]
        available = ((party.pk, group.pk, direction, start, 10 if roll.random() < 0.98 else 6) for start in held)
        bulk.insert(Availability, ("party", "group", "direction", "start", "mw"), available)
        Delivery.objects.bulk_create(Delivery(**common, start=start, mw=_figure(roll, 0, 6, 3)) for start in held)
        return
    bids = EnergyBid.objects.bulk_create(
        EnergyBid(
            **common,
            ref=code,
            zone=zone,
            start=start,
            mw=mw if roll.random() < 0.98 else 7,
            min_mw=1,
            price=_figure(roll, 50, 60, 2) - (0 if direction == "up" else 30),
            direct=True,
            received_at=at,
        )
        for start in quarters(day)
    )
    if with_orders:
        ordered = roll.sample([bid for bid in bids if bid.start in {one.start for one in won}], 3)
        order(ordered, Order.State.CONFIRMED)
        Delivery.objects.bulk_create(
            Delivery(**common, start=bid.start, mw=5 if roll.random() < 0.95 else 4) for bid in ordered
        )


def order(bids: Iterable[EnergyBid], state: Order.State) -> None:
    Order.objects.bulk_create(
        Order(
            party_id=bid.party_id,
            number=str(bid.pk),
            bid=bid,
            process="scheduled",
            purpose="balancing",
            mw=5,
            **dict.fromkeys(("quarter", "start", "answer_by"), bid.start),
            end=bid.start + QUARTER,
            ramp_up=RAMP,
            ramp_down=RAMP,
            ordered_at=bid.start - QUARTER / 2,
            state=state,
        )
        for bid in bids
    )
