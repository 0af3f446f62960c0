"""The inputs of a made-up national day, written straight to their tables. Import it inside `scratch()`."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from markets.activation.models import Delivery, EnergyBid, Order, RegulatedPrice
from markets.obligations import ledger
from markets.obligations.models import Availability, Obligation
from markets.prices.models import DayAheadPrice
from portal import bulk, options
from portal.models import Organisation
from portal.rules.markettime import QUARTER, hours, quarters
from qualification.register import add_group
from sandbox import parties
from settlement.imbalance import options as fees
from settlement.imbalance.models import Metering, Responsibility, Trade
from settlement.imbalance.rules.trades import EXCHANGE

ZONES = ("NO1", "NO2", "NO3", "NO4", "NO5")
GROUPS_PER_BSP = 10
RAMP = timedelta(minutes=10)


def add_parties(brps: int) -> list[Organisation]:
    return [parties.add_provider(f"Party {n}", parties.gln(n)) for n in range(brps)]


def fill(day: date, *, brps: int, bsps: int, at: datetime) -> None:
    roll, everyone = Random(1), add_parties(brps)
    for fee in (fees.PRODUCTION_FEE, fees.CONSUMPTION_FEE, fees.IMBALANCE_FEE):
        options.change(option=fee, value="0.21", valid_from=day, by=parties.staff(), at=at)
    _prices(day, roll, at)
    for n, party in enumerate(everyone):
        _balance(day, party, everyone[n - 1], everyone[(n + 1) % brps], roll)
    for party in everyone[:bsps]:
        for n in range(GROUPS_PER_BSP):
            _group(day, party, n, roll, at)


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
    types = ("production", "consumption")
    Responsibility.objects.bulk_create(
        Responsibility(party=party, retailer=party.code, grid_area=zone, zone=zone, type=kind, valid_from=day)
        for zone in ZONES
        for kind in types
    )
    metered = ((*place, kind, "", _figure(roll, 5, 30, 6)) for place in places for kind in types)
    bulk.insert(Metering, ("party", "zone", "start", "type", "grid_area", "mwh"), metered)
    trades = (
        (*place, *trade)
        for place in places
        for trade in ((EXCHANGE, 0, _figure(roll, 1, 20, 1)), (seller.pk, 5, 0), (buyer.pk, 0, 5))
    )
    bulk.insert(Trade, ("party", "zone", "start", "counterparty", "bought", "sold"), trades)


def _group(day: date, party: Organisation, n: int, roll: Random, at: datetime) -> None:
    """It holds 10 MW in half of the hours. One group in five sells aFRR, and the others bid in every quarter."""
    zone, direction, mw = ZONES[(party.pk + n) % 5], ("up", "down")[n % 2], Decimal(10)
    product, code = "mFRR" if n % 5 else "aFRR", f"G{party.pk}-{n}"
    size: dict[str, Any] = {"up_mw": mw, "down_mw": mw, "volumes": {(product, direction): mw}}
    group = add_group(party=party, code=code, name=code, zone=zone, **size, valid_from=day, by=parties.staff(), at=at)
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
    _order(roll.sample([bid for bid in bids if bid.start in {one.start for one in won}], 3), common, roll)


def _order(bids: Sequence[EnergyBid], common: dict[str, Any], roll: Random) -> None:
    Order.objects.bulk_create(
        Order(
            party=bid.party,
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
            state=Order.State.CONFIRMED,
        )
        for bid in bids
    )
    Delivery.objects.bulk_create(
        Delivery(**common, start=bid.start, mw=5 if roll.random() < 0.95 else 4) for bid in bids
    )
