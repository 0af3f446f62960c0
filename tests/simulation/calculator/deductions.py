"""Capacity that was not offered, and orders that were not delivered (Art. 30, 44, 57, 73 and 86)."""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations, pairwise
from typing import NamedTuple

from tests.simulation.calculator import capacity
from tests.simulation.calculator.energy import gave_energy, marked, profile, touched
from tests.simulation.calculator.facts import QUARTER_H, SIGN, Line, hour_of, hours
from tests.simulation.cast import DAY, GROUPS, HOUR, MINUTE, QUARTER, day_of, owner, steps

UNLIMITED = Fraction(10**6)
GATE = 45 * MINUTE
# By ENTSO-E's code list.
RAN_AS = {"scheduled": "SA", "direct": "DA", "faster": "DA"}
AVAILABLE_AFTER = {"A67": {"SA", "DA"}, "A69": {"SA"}, "A70": {"DA"}, "A71": {"DA"}, "A72": {"SA"}}


class Failed(NamedTuple):
    """The MW of an order that were not delivered, by whose fault it is."""

    own: Fraction
    by_grid: Fraction


class Position:
    """What one provider must deliver of a product, in a zone, direction and quarter."""

    def __init__(self, facts, marginal, party, product, zone, direction, quarter):
        self.facts, self.marginal, self.party, self.quarter = facts, marginal, party, quarter
        self.product, self.zone, self.direction = product, zone, direction
        self.groups = [group for group in GROUPS if owner(group) == party and facts.zone(group, quarter) == zone]
        self.carried = self._carried(quarter)
        self.owed = sum(mw for _award, _group, mw in self.carried)

    def _carried(self, quarter):
        return [
            (award, group, mw)
            for award in self.facts.awards
            if (award.product, award.direction, award.start) == (self.product, self.direction, hour_of(quarter))
            for group, mw in award.held.items()
            if owner(group) == self.party and self.facts.zone(group, quarter) == self.zone
        ]

    def owed_by(self, group):
        return sum(mw for _award, holder, mw in self.carried if holder == group)

    def shared(self, kind, mwh, factor, carried=None):
        """A charge falls on the winners pro rata, each at its own marginal price."""
        carried = carried or self.carried
        for award, _group, mw in carried if mwh else ():
            share, price = mw / sum(one[2] for one in carried), capacity.deducted_at(self.facts, award, self.marginal)
            yield self.line(award.winner, kind, -mwh * share * price * factor)

    def unawarded(self, mwh, factor):
        price = self.marginal[self.product, self.zone, self.direction, hour_of(self.quarter)]
        return self.line(self.party, "non-delivery", -mwh * price * factor)

    def line(self, party, kind, amount):
        return Line(party, kind, self.product, self.zone, self.direction, self.quarter, amount)

    # What the grid and the provider's own faults leave

    def _limits(self, verb, group):
        return [act for act in self.facts.did(verb, self.quarter, group=group) if act.direction in ("", self.direction)]

    def grid_limit(self, group):
        approved = {act.name for act in self.facts.did("decide-disconnection", approve="yes")}
        limits = [act for act in self._limits("disconnection", group) if act.name in approved]
        limits += [act for act in self._limits("mark", group) if act.kind == "grid" and not act.ref]
        return min((Fraction(act.mw) for act in [*limits, *self._limits("bottleneck", group)]), default=UNLIMITED)

    def _own_limit(self, group):
        """A disconnection that is only claimed sets bids aside from the next quarter, at the provider's risk."""
        approved = {act.name for act in self.facts.did("decide-disconnection", approve="yes")}
        limits = [
            act for act in self._limits("disconnection", group) if act.name not in approved and act.at < self.quarter
        ]
        limits += [act for act in self._limits("mark", group) if act.kind in ("fault", "provider") and not act.ref]
        return min((Fraction(act.mw) for act in limits), default=UNLIMITED)

    def cover(self, group, grid):
        """The MW of a group's bids that count, with or without what the grid did. What was ordered was on offer."""
        place = group, self.product, self.direction, self.quarter
        bids = [bid for bid in self.facts.bids if (bid.group, bid.product, bid.direction, bid.start) == place]
        bids.sort(key=lambda bid: (bid.shift_only, SIGN[bid.direction] * (bid.price or 0)))
        left = {bid: 0 if (self.party, self.quarter) in self.facts.silent else bid.mw for bid in bids}
        self._set_aside(left, self._own_limit(group), ("fault", "provider"), after_gate=False)
        if grid:
            self._set_aside(left, self.grid_limit(group), ("grid",), after_gate=True)
        stretches = [failed for _length, failed in self.failures([group])] if grid else []
        largest = defaultdict(Fraction)
        for bid in filter(self._counts, bids):
            ordered = sum(
                order.mw - max((failed[order].by_grid for failed in stretches if order in failed), default=0)
                for order in self.facts.orders
                if order.bid.id == bid.id and gave_energy(order)
            )
            name = bid.exclusive or bid.id
            largest[name] = max(largest[name], left[bid], ordered)
        return sum(largest.values())

    def _set_aside(self, left, limit, kinds, after_gate):
        """The best-priced bids keep their MW. One that is out takes with it those that depend on it (Art. 62(9))."""
        used = defaultdict(Fraction)
        for bid in left:
            name = bid.exclusive or bid.id
            room = limit - sum(mw for other, mw in used.items() if other != name)
            mw = min(left[bid], room, *(Fraction(mark.mw) for mark in marked(self.facts, bid, *kinds) if mark.ref))
            since = self._outpriced_since(bid)
            outpriced = since is not None and (since >= self.quarter - GATE) == after_gate
            left[bid] = 0 if mw < bid.min_mw or outpriced else mw
            used[name] = max(used[name], left[bid])
        for earlier, later in combinations(left, 2):
            if earlier.inclusive and earlier.inclusive == later.inclusive and not (left[earlier] and left[later]):
                left[earlier] = left[later] = 0
            if earlier.multipart and earlier.multipart == later.multipart and not left[earlier]:
                left[later] = 0

    def _outpriced_since(self, bid):
        """When a day-ahead price that came before the selection left the bid on its wrong side (Art. 62(6))."""
        prices = self.facts.did("day-ahead", self.quarter, zone=self.zone)
        known = [act for act in prices if act.at < self.quarter - 7.5 * MINUTE]
        if known and bid.price is not None and SIGN[bid.direction] * (bid.price - known[-1].price) <= 0:
            return known[-1].at
        return None

    def _counts(self, bid):
        direct = bid.direct and bid.max_quarters != 1
        last = not self._carried(self.quarter + QUARTER)  # of an unbroken obligation (Art. 32(1)(d))
        return not bid.shift_only and (direct or last) and self._conditions_met(bid)

    def _conditions_met(self, bid):
        """It is available, or is out only because the TSO activated the bid that it names."""
        ran = {}
        for ref, _code in bid.conditions:
            named = [
                other
                for other in self.facts.bids
                if (other.party, other.ref) == (bid.party, ref) and bid.start - 2 * QUARTER <= other.start < bid.start
            ]
            if not named:
                return False
            target = max(named, key=lambda other: other.start)
            orders = [order for order in self.facts.orders if order.bid.id == target.id and order.confirmed]
            ran[ref] = {RAN_AS[order.process] for order in orders if order.process in RAN_AS}
        if any(code == "A56" and not ran[ref] for ref, code in bid.conditions):
            return False
        needs = [(ref, code) for ref, code in bid.conditions if code >= "A67"]
        return not needs or any(code == "A68" or ran[ref] & AVAILABLE_AFTER[code] for ref, code in needs)

    # Capacity that was not offered

    def missing(self):
        """The MW without cover, and how many of them the grid answers for."""
        missing = max(self.owed - sum(self.cover(group, grid=True) for group in self.groups), 0)
        shut_in = sum(
            max(
                self.cover(group, grid=False) - self.cover(group, grid=True),
                self.owed_by(group) - self.grid_limit(group),
            )
            for group in self.groups
        )
        return missing, min(missing, shut_in)

    def shortfall(self):
        missing, excused = self.missing()
        gate = self.quarter - GATE
        if not any(act.at < gate for act in self.facts.did("day-ahead", self.quarter, zone=self.zone)):
            excused = missing  # the TSO never opened the zone
        if self.product == "mFRR-D":
            reports = self.facts.did(
                "deviation", self.quarter, who=self.party, zone=self.zone, direction=self.direction
            )
            excused = min(missing, excused + sum(act.mw for act in reports if act.at <= self.quarter - 48 * HOUR))
        yield from self.shared("shortfall", excused * QUARTER_H, 1)
        yield from self.shared("shortfall", (missing - excused) * QUARTER_H, 2)

    def unavailable_afrr(self):
        for group in self.groups:
            place = {"direction": self.direction}
            available = self.facts.latest("availability", "mw", self.quarter, station_group=group, **place)
            if available is not None and not self.facts.did("excuse", self.quarter, group=group, **place):
                carried = [one for one in self.carried if one[1] == group]
                for line in self.shared("shortfall", max(self.owed_by(group) - available, 0) * QUARTER_H, 1, carried):
                    yield line._replace(start=hour_of(self.quarter))  # charged, and so disputed, by the hour

    # Orders that were not delivered

    def failures(self, groups=None):
        """By stretch of the quarter: its hours, and what failed of each order. The earliest is served first."""
        orders = [
            order
            for order in self.facts.orders
            if (order.bid.product, order.bid.direction) == (self.product, self.direction)
            and order.bid.group in (groups or self.groups)
            and profile(order).overlap(self.quarter)
        ]
        end = self.quarter + QUARTER
        edges = {min(max(edge, self.quarter), end) for order in orders for edge in profile(order)[:2]}
        for since, until in pairwise(sorted(edges)):
            running = [order for order in orders if profile(order).start <= since < profile(order).end]
            failed = {}
            for group in self.groups:
                own = [order for order in running if order.bid.group == group]
                place = {"station_group": group, "product": self.product, "direction": self.direction}
                measured = self.facts.latest("delivery", "mw", self.quarter, **place)
                level, excuse = UNLIMITED if measured is None else measured, self._beyond_the_grid(group, own)
                for order in sorted(own, key=lambda order: (order.ordered_at, order.id)):
                    given = min(order.mw, level) * order.confirmed
                    by_grid = min(order.mw - given, excuse)
                    level, excuse = level - given, excuse - by_grid
                    failed[order] = Failed(order.mw - given - by_grid, by_grid)
            yield hours(until - since), failed

    def _beyond_the_grid(self, group, orders):
        """What was ordered above the grid's limit on the group or on a bid, and the provider could have given."""
        able = min(sum(order.mw for order in orders), self._own_limit(group))
        room = 0
        for order in orders:
            marks = self._limits("mark", group)
            room += min([order.mw, *(mark.mw for mark in marks if (mark.kind, mark.ref) == ("grid", order.bid.ref))])
        return max(able - min(room, self.grid_limit(group)), 0)

    def non_delivery(self):
        charged = self.missing()[1]  # as a shortfall, and so not again
        for length, failed in self.failures():
            own, by_grid = sum(one.own for one in failed.values()), sum(one.by_grid for one in failed.values())
            within = min(own, self.owed)
            yield from self.shared("non-delivery", within * length, 25)
            yield self.unawarded((own - within) * length, 2)
            yield self.unawarded(max(by_grid - charged, 0) * length, 1)


def _positions(facts, marginal):
    places = set()
    for award in facts.awards:
        for group in award.held if day_of(award.start) in facts.days else ():
            for quarter in steps(award.start, award.start + HOUR):
                places.add((owner(group), award.product, facts.zone(group, quarter), award.direction, quarter))
    for order in facts.orders:
        bid = order.bid
        for quarter in touched(order):
            places.add((bid.party, bid.product, facts.zone(bid.group, quarter), bid.direction, quarter))
    return {place: Position(facts, marginal, *place) for place in sorted(places)}


def _disturbance_failures(facts, marginal, positions):
    """A failure belongs to the quarter of its bid. Gives the lines of Art. 86(3), and then the clawbacks."""
    shares = defaultdict(Fraction)
    for place, position in positions.items():
        for length, failed in position.failures() if position.product == "mFRR-D" else ():
            owed = defaultdict(Fraction)  # the MW that failed, by the quarter of a bid that had an obligation
            for order, (own, _by_grid) in failed.items():
                home = positions[*place[:-1], order.bid.start]
                if not home.owed:
                    yield home.unawarded(own * length, 2)
                elif own:
                    owed[home.quarter] += own
            by_grid = sum(one.by_grid for one in failed.values())
            yield position.unawarded(max(by_grid - position.missing()[1], 0) * length, 1)
            if not owed:
                continue
            home = positions[*place[:-1], max(owed)]
            for winner in {award.winner for award, _group, _mw in home.carried}:
                part = sum(mw for award, _group, mw in home.carried if award.winner == winner) / home.owed
                won = _won(facts, winner, home.zone, home.direction, home.quarter)
                whole = sum(award.mw for award in won if award.start == hour_of(home.quarter))
                key = home.quarter, winner, home.zone, home.direction
                shares[key] = max(shares[key], min(sum(owed.values()), home.owed) * part / whole)
    taken = defaultdict(Fraction)
    for (quarter, winner, zone, direction), share in sorted(shares.items()):
        for award in _won(facts, winner, zone, direction, quarter):
            if day_of(quarter) - 7 * DAY < day_of(award.start) <= day_of(quarter) and share > taken[id(award)]:
                amount = (share - taken[id(award)]) * award.mw * capacity.paid(facts, award, marginal)
                taken[id(award)] = share
                yield Line(winner, "clawback", "mFRR-D", zone, direction, quarter, -amount)


def _won(facts, winner, zone, direction, instant):
    """The mFRR-D awards of the groups that lie in this zone now, wherever they lay then."""
    return [
        award
        for award in facts.awards
        if (award.winner, award.product, award.direction) == (winner, "mFRR-D", direction)
        and facts.zone(award.group, instant) == zone
    ]


def _waits_for_staff(facts, line):
    """Until they have decided whether one of the provider's groups in the zone was disconnected."""
    decided = {act.name for act in facts.did("decide-disconnection")}

    def reaches(quarter):
        return day_of(quarter) == line.day if line.kind == "clawback" else quarter == line.start

    return line.product != "aFRR" and any(
        (owner(act.group), facts.zone(act.group, line.start)) == (line.party, line.zone)
        and act.direction in ("", line.direction)
        and any(map(reaches, steps(act.start, act.end)))
        for act in facts.did("disconnection")
        if act.name not in decided
    )


def charges(facts, marginal):
    return [line for line in _charges(facts, marginal) if not _waits_for_staff(facts, line)]


def _charges(facts, marginal):
    positions = _positions(facts, marginal)
    for position in positions.values():
        if facts.is_held(position.product, position.zone, position.quarter, direction=position.direction):
            continue
        if position.owed:
            yield from position.unavailable_afrr() if position.product == "aFRR" else position.shortfall()
        if position.product == "mFRR":
            yield from position.non_delivery()
    yield from _disturbance_failures(facts, marginal, positions)
