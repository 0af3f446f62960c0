"""A selection, what follows from it (figures and the prices of Art. 67), and its JSON."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from markets.clearing.rules.fields import written

from .case import PER_COST, Case, megawatts, per_mwh


@dataclass(frozen=True)
class Selection:
    """Tenths of a MW, without zeros."""

    accepted: dict[str, int]
    flows: dict[tuple[str, str], int]
    unmet: dict[str, int]

    def figures(self, case: Case) -> tuple[int, int, int]:
        cost = sum(case.bids[name].sign * case.bids[name].price * mw for name, mw in self.accepted.items())
        return sum(map(abs, self.unmet.values())), cost, sum(self.flows.values())


def euros(cost: int) -> str:
    return written(Fraction(cost, PER_COST))


def served(case: Case, flows: dict[tuple[str, str], int]) -> dict[tuple[str, int], set[str]]:
    """For a zone and a sign, the zones that one more MW from such a bid could serve."""
    onward: dict[str, list[str]] = {zone: [] for zone in case.zones}
    for a, b in {*case.atc, *((b, a) for a, b in flows)}:
        if case.atc.get((a, b), 0) - flows.get((a, b), 0) + flows.get((b, a), 0) > 0:
            onward[a].append(b)
    found: dict[tuple[str, int], set[str]] = {(zone, sign): {zone} for zone in case.zones for sign in (1, -1)}
    for zone in case.zones:
        queue = [zone]
        for here in queue:
            for there in onward[here]:
                if there not in found[zone, 1]:
                    found[zone, 1].add(there)
                    found[there, -1].add(zone)
                    queue.append(there)
    return found


def zone_prices(case: Case, selection: Selection) -> dict[tuple[str, int], int]:
    """Cents, by zone and sign."""
    dearest: dict[tuple[str, int], int] = {}  # times the sign, so that the highest is marginal in both directions
    for name in selection.accepted:
        bid = case.bids[name]
        price = bid.sign * bid.price
        dearest[bid.zone, bid.sign] = max(price, dearest.get((bid.zone, bid.sign), price))
    prices = {}
    for (zone, sign), reach in served(case, selection.flows).items():
        offered = [dearest[other, sign] for other in reach if (other, sign) in dearest]
        prices[zone, sign] = sign * max([sign * case.zones[zone].day_ahead, *offered])
    return prices


def written_prices(case: Case, selection: Selection) -> dict[str, dict[str, str]]:
    prices = zone_prices(case, selection)
    return {zone: {"up": per_mwh(prices[zone, 1]), "down": per_mwh(prices[zone, -1])} for zone in case.zones}


def write_result(
    case: Case, unavailable: dict[str, str], selection: Selection, bound: tuple[int, int] | None
) -> dict[str, Any]:
    """Without a bound on unmet need and cost, the selection is called optimal."""
    unmet, cost, flow = selection.figures(case)
    return {
        "status": "feasible" if bound else "optimal",
        **({"bound": {"unmet_mw": megawatts(bound[0]), "cost": euros(bound[1])}} if bound else {}),
        "unmet_mw": megawatts(unmet),
        "cost": euros(cost),
        "flow_mw": megawatts(flow),
        "accepted": {name: megawatts(mw) for name, mw in sorted(selection.accepted.items())},
        "unavailable": dict(sorted(unavailable.items())),
        "unmet": {zone: megawatts(mw) for zone, mw in sorted(selection.unmet.items())},
        "flows": [{"from": a, "to": b, "mw": megawatts(mw)} for (a, b), mw in sorted(selection.flows.items())],
        "prices": written_prices(case, selection),
    }
