"""Who could have met each zone's need in a scheduled selection of mFRR energy."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from markets.activation.selection.rules.availability import unavailable_bids
from markets.activation.selection.rules.case import PER_EURO, PER_MW, SIGNS, read_case
from markets.oversight.monitoring.rules.supply import Hour, Offer, Position, residual_supply

STEP = Decimal(1) / PER_MW


def quarter(data: Mapping[str, Any], owner: Callable[[str], int]) -> dict[tuple[str, str], Hour]:
    """By zone and direction, where there was a need. An offer's price is its margin beyond the day-ahead price."""
    case = read_case(data)
    found: dict[tuple[str, str], Hour] = {}
    barred, numbers = unavailable_bids(case), {zone: n for n, zone in enumerate(case.zones)}
    for direction, sign in SIGNS.items():
        if not any(sign * zone.need > 0 for zone in case.zones.values()):
            continue
        # A need the other way is a negative demand, since it nets against a neighbour's.
        zones = {name: Hour(sign * zone.need * STEP) for name, zone in case.zones.items()}
        offers: dict[tuple[str, int], list[Offer]] = defaultdict(list)
        for bid in case.bids.values():
            if bid.sign == sign and bid.id not in barred:
                margin = Decimal(sign * (bid.price - case.zones[bid.zone].day_ahead)) / PER_EURO
                exclusive = bid.group[1] if bid.group and bid.group[0] == "exclusive" else ""
                offers[bid.zone, owner(bid.id)].append(Offer(margin, bid.mw * STEP, exclusive))
        for (zone, provider), own in offers.items():
            zones[zone].providers[provider] = Position.of(own)
        ways = ((way[::sign], atc) for way, atc in case.atc.items() if atc)
        residual_supply(list(zones.values()), tuple((numbers[a], numbers[b], atc) for (a, b), atc in ways), STEP)
        found |= {(name, direction): zone for name, zone in zones.items() if zone.demand > 0}
    return found
