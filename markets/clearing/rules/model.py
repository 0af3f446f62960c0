"""The auction as a mixed-integer program, in as tight a form as stays small."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from markets.clearing.rules.case import DIRECTIONS, Bid, Case, Flow, LimitGroup, Node, flows_on
from markets.clearing.rules.program import Builder, Floats, Indices, Mask, Program, Terms, dot
from markets.clearing.rules.selection import Selection


@dataclass(frozen=True)
class Model:
    """Only choices and blocks are integer in `program`: the other columns nearly always come out whole."""

    program: Program
    shortage: Floats  # the weights of the first objective
    raised: Floats  # and of the second
    volumes: list[Terms]  # of each bid
    flows: dict[Flow, int]
    area: Indices  # of each row that covers a demand, a number for its zone and direction; -1 for other rows
    hour: Indices  # likewise
    offer: Indices  # of each column, a label that a bid's, a curve's or a limit group's columns share
    limited: Mask  # the columns that say when a limit group is on
    nothing: Floats  # the solution that buys nothing

    @property
    def covers(self) -> Mask:
        return self.area >= 0

    def score(self, x: Floats) -> tuple[float, float, float]:
        """The lesser is the better."""
        return dot(self.shortage, x), dot(self.raised, x), dot(self.program.cost, x)

    def selection(self, x: Floats) -> Selection:
        values = [round(value) for value in x.tolist()]
        accepted = [sum(values[column] * mw for column, mw in terms) for terms in self.volumes]
        return Selection(accepted, {flow: values[column] for flow, column in self.flows.items() if values[column]})


def build_model(case: Case) -> Model:
    builder = Builder()
    cover: dict[Node, Terms] = defaultdict(list)
    wanted: Counter[tuple[str, int]] = Counter()
    for node, mw in case.demand.items():
        wanted[node.direction, node.hour] += mw

    volumes = []
    curves: dict[tuple[str, int], Terms] = defaultdict(list)
    members: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for bid in case.bids:
        terms = _bid(builder, bid, max(wanted[node.direction, node.hour] for node in bid.nodes))
        volumes.append(terms)
        for node in bid.nodes:
            cover[node] += terms
        if terms and bid.curve:
            curves[bid.curve, bid.hour].append((terms[0][0], 1))
        if terms and bid.limit_group:
            members[bid.limit_group][bid.hour].append(terms[0][0])
    for terms in curves.values():
        if len(terms) > 1:
            builder.row(terms, upper=1)
    bid_columns = len(builder.variables)
    for name, choices in members.items():
        _limit_group(builder, case.limit_groups[name], choices)
    limited = [column for choices in members.values() for taken in choices.values() for column in taken]
    limited += range(bid_columns, len(builder.variables))
    offer_rows = len(builder.limits)

    flows, raised = {}, []
    for way, border in case.borders.items():
        use = []
        for flow in flows_on(way):
            if most := min(border.raised, wanted[flow.direction, flow.hour]):
                flows[flow] = builder.column(most, border.cost, integer=False)
                cover[flow.importer].append((flows[flow], 1))
                cover[flow.exporter].append((flows[flow], -1))
                use.append((flows[flow], 1))
        limit = min(border.raised, sum(wanted[flow.direction, flow.hour] for flow in flows_on(way)))
        if limit > border.normal:
            raised.append(builder.column(limit - border.normal, integer=False))
            use.append((raised[-1], -1))
        if len(use) > 1:
            builder.row(use, upper=min(border.normal, limit))

    shortage, places = [], {}
    zones = {zone: n for n, zone in enumerate(case.zones)}
    for node in case.nodes():
        if mw := case.demand.get(node, 0):
            shortage.append(builder.column(mw, integer=False))
            cover[node].append((shortage[-1], 1))
        if cover[node]:
            places[len(builder.limits)] = 2 * zones[node.zone] + DIRECTIONS.index(node.direction), node.hour
            builder.row(cover[node], lower=mw)

    program = builder.program()
    rows = range(len(builder.limits))
    area, hour = np.array([places.get(row, (-1, -1)) for row in rows]).T
    return Model(
        program=program,
        shortage=program.counting(shortage),
        raised=program.counting(raised),
        volumes=volumes,
        flows=flows,
        area=area,
        hour=hour,
        offer=program.components(np.array(rows) < offer_rows, np.ones_like(program.integer))[1],
        limited=program.counting(limited) > 0,
        nothing=program.counting(shortage) * program.upper,
    )


def _bid(builder: Builder, bid: Bid, wanted: int) -> Terms:
    """The bid's volume. Where taking the bid at all is a choice, that is the first term."""
    if not wanted and not bid.limit_group:  # a group's bid can be of use by bridging two runs
        return []
    cost, most = bid.price * len(bid.nodes), max(bid.min_mw, min(bid.mw, wanted))
    if bid.min_mw == 1 and not bid.curve and not bid.limit_group:
        return [(builder.column(most, cost, integer=bid.is_block), 1)]
    taken = builder.column(1, cost * bid.min_mw, integer=True)
    if most == bid.min_mw:
        return [(taken, most)]
    more = builder.column(most - bid.min_mw, cost, integer=bid.is_block)
    builder.row([(more, 1), (taken, bid.min_mw - most)], upper=0)
    return [(taken, bid.min_mw), (more, 1)]


def _limit_group(builder: Builder, group: LimitGroup, choices: dict[int, list[int]]) -> None:
    """With a column for the start of each run, these rows leave no fractional corners."""
    on, start = {}, {}
    for hour, taken in sorted(choices.items()):
        on[hour] = taken[0] if len(taken) == 1 else builder.column(1, integer=True)
        if len(taken) > 1:
            for column in taken:
                builder.row([(column, 1), (on[hour], -1)], upper=0)
            builder.row([(on[hour], -1), *((column, 1) for column in taken)], lower=0)
        if hour - 1 in on:
            start[hour] = builder.column(1, integer=False)
            builder.row([(start[hour], 1), (on[hour], -1), (on[hour - 1], 1)], lower=0)
            builder.row([(start[hour], 1), (on[hour], -1)], upper=0)
        else:
            start[hour] = on[hour]
        if all(h in on for h in range(hour - group.max_duration, hour)):
            recent = [(column, 1) for h, column in start.items() if h > hour - group.max_duration]
            builder.row([*recent, (on[hour], -1)], lower=0)
        resting = [(column, 1) for h, column in start.items() if h > hour - group.rest]
        if hour - group.rest in on:
            resting.append((on[hour - group.rest], 1))
        if len(resting) > 1:
            builder.row(resting, upper=1)
