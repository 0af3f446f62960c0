"""Blocks and ramps, the mFRR price, and what energy is paid (Art. 27, 63-67, 71, 72, 79 and 85)."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from tests.simulation.calculator.facts import QUARTER_H, SIGN, Line, hours
from tests.simulation.cast import GROUPS, MINUTE, QUARTER, ZONES, owner, steps

BEST = {"up": max, "down": min}


class Profile(NamedTuple):
    """Each ramp is centred on its end of the block."""

    start: object
    end: object
    ramp_up: object
    ramp_down: object

    def overlap(self, quarter):
        """Hours of the block."""
        return max(hours(min(self.end, quarter + QUARTER) - max(self.start, quarter)), 0)

    def ramped(self, quarter):
        """Hours at full power that the ramped profile amounts to."""

        def since(middle, length, until):
            gone, whole = hours(until - middle + length / 2), hours(length)
            return 0 if gone <= 0 else gone * gone / whole / 2 if gone < whole else gone - whole / 2

        # The power never turns the other way, so in a very short block the slower ramp is steeper.
        slowest = min(self.ramp_up, self.ramp_down) + 2 * (self.end - self.start)
        up, down = min(self.ramp_up, slowest), min(self.ramp_down, slowest)

        def until(instant):
            return since(self.start, up, instant) - since(self.end, down, instant)

        return until(quarter + QUARTER) - until(quarter) if self.end > self.start else 0


def profile(order):
    quarter, ramp = order.bid.start, 10 * MINUTE
    if order.process == "scheduled":
        found = Profile(quarter, quarter + QUARTER, ramp, ramp)
    elif order.process == "direct":
        found = Profile(order.ordered_at + 7.5 * MINUTE, quarter + 2 * QUARTER, ramp, ramp)
    else:
        found = Profile(*order.named)
    if order.stopped_at:  # a minute to prepare, and four to ramp down (Art. 66(3)(a))
        return found._replace(end=max(found.start, order.stopped_at + 3 * MINUTE), ramp_down=4 * MINUTE)
    return found


def gave_energy(order):
    """Or would have, had it been delivered: it was not stopped before its block began."""
    return profile(order).end > profile(order).start


def is_ordinary(order):
    """Such an order sets the price, also where it is for system regulation (Art. 67(5))."""
    return order.process in ("scheduled", "direct") and order.in_merit_order


def touched(order):
    return steps(order.bid.start - QUARTER, order.bid.start + 4 * QUARTER)


def marked(facts, bid, *kinds):
    """The marks that name this bid, or all of its group's."""
    marks = facts.did("mark", bid.start, group=bid.group)
    return [
        one for one in marks if one.kind in kinds and one.direction in ("", bid.direction) and one.ref in ("", bid.ref)
    ]


def suspended(facts, bid):
    """The prices of a multipart or inclusive group hang together."""
    together = [
        other
        for other in facts.bids
        if (other.party, other.start, other.multipart, other.inclusive)
        == (bid.party, bid.start, bid.multipart, bid.inclusive)
        and (bid.multipart or bid.inclusive)
    ]
    return any(marked(facts, one, "suspended") for one in [bid, *together])


def room(facts, quarter, runs):
    """The (from, to) where more could still flow after these runs."""
    left = defaultdict(Fraction)
    for act in facts.did("borders", quarter):
        left[act.origin, act.to] = Fraction(act.atc)
    for run in runs:
        for (a, b), mw in run.flows.items():
            left[a, b] -= mw
            left[b, a] += mw
    return {way for way, mw in left.items() if mw > 0}


def flowing(facts, quarter):
    """A direct activation flows on through the next quarter."""
    return [run for run in facts.runs if run.start == quarter or (run.direct and run.start == quarter - QUARTER)]


def reached(zone, ways):
    found = {zone}
    while more := {b for a, b in ways if a in found} - found:
        found |= more
    return found


def _priced_by(facts, order):
    """The zones whose price an order sets: those that it could have served, or that could have served in its place."""
    bid = order.bid
    if not (is_ordinary(order) and order.confirmed and gave_energy(order)) or suspended(facts, bid):
        return set()
    if order.run is None:
        return {facts.zone(bid.group, bid.start)}
    (run,) = [run for run in facts.runs if run.id == order.run]
    ways = room(facts, bid.start, [other for other in flowing(facts, bid.start) if other.id <= run.id])
    ways = {way if bid.direction == "down" else way[::-1] for way in ways if set(way) <= set(run.zones)}
    return reached(facts.zone(bid.group, bid.start), ways)


def mfrr_prices(facts):
    """By (zone, direction, quarter). A zone without a day-ahead price has none."""
    prices = {
        (zone, direction, quarter): price
        for quarter in facts.quarters("day-ahead")
        for zone in (*ZONES, "SE3")
        if (price := facts.day_ahead(zone, quarter)) is not None
        for direction in SIGN
    }
    for order in facts.orders:
        for zone in _priced_by(facts, order):
            place = zone, order.bid.direction, order.bid.start
            prices[place] = BEST[order.bid.direction](prices[place], order.bid.price)
    for act in facts.log:
        judged = act.verb == "judge-price" or (
            act.verb == "release-price" and act.price == "energy" and act.corrected_to
        )
        for quarter in steps(act.start, act.end) if judged else ():
            if (act.zone, act.direction, quarter) in prices:
                prices[act.zone, act.direction, quarter] = Fraction(getattr(act, "corrected_to", act.price))
    return prices


def _price(facts, order, zone, quarter, prices):
    bid, sign = order.bid, SIGN[order.bid.direction]
    if bid.product == "mFRR" and facts.is_held("energy", zone, quarter, direction=bid.direction):
        return None
    if suspended(facts, bid):
        return facts.day_ahead(zone, quarter)
    if bid.product == "mFRR-D":
        return bid.price
    market = prices.get((zone, bid.direction, quarter))
    if market is None or bid.price is None:
        return market
    return BEST[bid.direction](market, bid.price + sign * (order.process == "faster"))


def afrr(facts):
    """(group, direction, quarter, signed MWh)"""
    for quarter in facts.quarters("delivery"):
        for group in GROUPS:
            for direction, sign in SIGN.items():
                if mw := facts.latest(
                    "delivery", "mw", quarter, station_group=group, product="aFRR", direction=direction
                ):
                    yield group, direction, quarter, sign * mw * QUARTER_H


def payments(facts, prices):
    for order in (order for order in facts.orders if order.confirmed):
        bid, zone = order.bid, facts.zone(order.bid.group, order.bid.start)
        for quarter in touched(order):
            mwh = SIGN[bid.direction] * order.mw * profile(order).overlap(quarter)
            if mwh and (price := _price(facts, order, zone, quarter, prices)) is not None:
                yield Line(bid.party, "energy", bid.product, zone, bid.direction, quarter, mwh * price)
    for group, direction, quarter, mwh in afrr(facts):
        place = facts.zone(group, quarter), direction, quarter
        if place in prices and not facts.is_held("energy", place[0], quarter, direction=direction):
            yield Line(owner(group), "energy", "aFRR", *place, mwh * prices[place])
