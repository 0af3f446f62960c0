"""Imbalances, their price and the fees (Art. 95-102)."""

from collections import defaultdict
from datetime import UTC, datetime, time
from fractions import Fraction
from itertools import product

from tests.simulation.calculator import energy
from tests.simulation.calculator.facts import QUARTER_H, SIGN, Line
from tests.simulation.cast import BORDERS, BRPS, DAY, GROUPS, OSLO, ZONES, day_of, steps

TYPES = {"production": 1, "consumption": -1}


def imbalance_price(facts, prices, zone, quarter):
    if (zone, "up", quarter) not in prices:
        return None
    area = energy.reached(zone, _joined(facts, prices, quarter))
    running = [
        order
        for order in facts.orders
        if order.confirmed
        and facts.zone(order.bid.group, order.bid.start) in area
        and energy.profile(order).overlap(quarter)
        and (energy.is_ordinary(order) or (order.balancing and order.process != "period-shift"))  # balancing energy
    ]
    net = sum(SIGN[order.bid.direction] * order.mw * energy.profile(order).overlap(quarter) for order in running)
    if not net:
        return facts.day_ahead(zone, quarter)  # the value of avoided activation plus the incentive (Art. 97(1)(c))
    direction = "up" if net > 0 else "down"
    disturbance = [
        order.bid.price
        for order in running
        if (order.bid.product, order.bid.direction) == ("mFRR-D", direction)
        and facts.zone(order.bid.group, order.bid.start) == zone
        and not energy.suspended(facts, order.bid)
    ]
    return energy.BEST[direction]([prices[zone, direction, quarter], *disturbance])


def _joined(facts, prices, quarter):
    room, ways = energy.room(facts, quarter, energy.flowing(facts, quarter)), set()
    for a, b in BORDERS:
        if (a, "up", quarter) in prices and (b, "up", quarter) in prices:
            shared = {prices[a, way, quarter] for way in SIGN} & {prices[b, way, quarter] for way in SIGN}
            shared -= {facts.day_ahead(a, quarter)} & {facts.day_ahead(b, quarter)}
            if shared or {(a, b), (b, a)} <= room:
                ways |= {(a, b), (b, a)}
    return ways


def _structure(facts, quarter, **having):
    day = day_of(quarter)
    return [act for act in facts.did("structure", **having) if act.valid_from <= day < (act.valid_until or day.max)]


def _areas(facts, brp, zone, kind, quarter):
    return {act.grid_area for act in _structure(facts, quarter, who=brp, zone=zone, type=kind)}


def _readings(facts, brp, zone, kind, quarter):
    """MWh by grid area, where "" is the zone's total."""
    areas, found = _areas(facts, brp, zone, kind, quarter), {}
    for act in facts.did("metering", quarter, brp=brp, zone=zone, type=kind):
        given = {area.upper(): Fraction(mwh) / len(steps(act.start, act.end)) for area, mwh in act.mwh.items()}
        if "" in given or ("" in found and set(given) == areas):
            found = given
        elif "" not in found and set(given) <= areas:
            found |= given
    return found


def metered(facts, brp, zone, kind, quarter):
    """None if a series that is expected has not come."""
    found, areas = _readings(facts, brp, zone, kind, quarter), _areas(facts, brp, zone, kind, quarter)
    if found:
        return sum(found.values()) if "" in found or set(found) >= areas else None
    day = day_of(quarter)
    earlier = {one for act in facts.did("metering", brp=brp, zone=zone, type=kind) for one in steps(act.start, act.end)}
    lately = (one for one in earlier if day - 7 * DAY <= day_of(one) < day)
    came = any(any(_readings(facts, brp, zone, kind, one).values()) for one in lately)  # zeros end a series
    produces = any((facts.brp(group, quarter), facts.zone(group, quarter)) == (brp, zone) for group in GROUPS)
    return None if areas or (produces and kind == "production") or came else 0


def _difference(facts, area, zone, quarter):
    """Consumption less production and net import, so that losses are negative."""
    imported = facts.did("area-exchange", quarter, grid_area=area)
    if not imported:
        return None
    total = -Fraction(imported[-1].mwh) / len(steps(imported[-1].start, imported[-1].end))
    for brp in BRPS:
        for kind, sign in TYPES.items():
            if area in (areas := _areas(facts, brp, zone, kind, quarter)):
                found = _readings(facts, brp, zone, kind, quarter)
                mwh = found.get(area, found.get("") if areas == {area} else None)
                if mwh is None:
                    return None
                total -= sign * mwh
    return total


def _bought(facts, brp, zone, quarter):
    def reported(party, other):
        """A purchase replaces an earlier purchase, and stands beside a sale."""
        acts = facts.did("trades", quarter, brp=party, counterparty=other, zone=zone)
        sides = {act.side: Fraction(act.mw) for act in acts}
        return sides.get("buy", 0) - sides.get("sell", 0) if acts else None

    total = reported(brp, "exchange") or 0
    for other in BRPS:
        ours, theirs = reported(brp, other), reported(other, brp)
        if ours is None or theirs is None:
            total += (ours or 0) - (theirs or 0)
        elif ours * theirs < 0:
            total += min(ours, -theirs, key=abs)
    return total * QUARTER_H


def _adjustments(facts):
    found = defaultdict(Fraction)
    for order in (order for order in facts.orders if order.confirmed):
        bid = order.bid
        for quarter in energy.touched(order):
            mwh = SIGN[bid.direction] * order.mw * energy.profile(order).ramped(quarter)
            found[facts.brp(bid.group, quarter), facts.zone(bid.group, quarter), quarter] += mwh
    for group, _direction, quarter, mwh in energy.afrr(facts):
        found[facts.brp(group, quarter), facts.zone(group, quarter), quarter] += mwh
    ramping = {}
    for act in facts.did("ramping"):
        quarters = steps(act.start, act.end)
        ramping |= {(act.brp, act.zone, quarter): Fraction(act.mwh) / len(quarters) for quarter in quarters}
    for place, mwh in ramping.items():
        found[place] += mwh
    return found


def _fee(facts, name, day):
    settings = [act for act in facts.did("fee", name=name) if act.day <= day]
    return Fraction(max(reversed(settings), key=lambda act: act.day).value) if settings else 0


def _volumes(facts, adjustments, brp, zone, quarter):
    """MWh by the name of their fee, and None for what is not known."""
    found = {kind: metered(facts, brp, zone, kind, quarter) for kind in TYPES}
    differences = [_difference(facts, area, zone, quarter) for area in _areas(facts, brp, zone, "difference", quarter)]
    if None in (*found.values(), *differences):
        return found | {"imbalance": None}
    mwh = found["production"] - found["consumption"] + sum(differences)
    return found | {"imbalance": mwh + _bought(facts, brp, zone, quarter) - adjustments[brp, zone, quarter]}


def _fees(facts, adjustments, day):
    """One for the day, which so needs all its quarters."""
    midnight, end = (datetime.combine(one, time(), OSLO).astimezone(UTC) for one in (day, day + DAY))
    if day.weekday() == 0:
        yield from (Line(brp, "fee", "", "", "", midnight, -_fee(facts, "week", day)) for brp in BRPS)
    for name, brp, zone in product((*TYPES, "imbalance"), BRPS, ZONES):
        if level := _fee(facts, name, day):
            mwh = 0
            for quarter in steps(midnight, end):
                if (volume := _volumes(facts, adjustments, brp, zone, quarter)[name]) is None:
                    break
                mwh += abs(volume)
            else:
                yield Line(brp, "fee", "", zone, "", midnight, -mwh * level)


def charges(facts, prices):
    adjustments = _adjustments(facts)
    for zone, quarter in product(ZONES, facts.quarters("day-ahead")):
        price = imbalance_price(facts, prices, zone, quarter)
        if price is not None and not facts.is_held("energy", zone, quarter):
            for brp in BRPS:
                if mwh := _volumes(facts, adjustments, brp, zone, quarter)["imbalance"]:
                    yield Line(brp, "imbalance", "", zone, "", quarter, mwh * price)
    for day in facts.days:
        yield from _fees(facts, adjustments, day)
