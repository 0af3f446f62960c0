"""Why each bid was or was not accepted. A reason quotes only the bid itself and its zone's published price."""

from typing import Any

from markets.clearing.rules import Reason
from markets.clearing.rules.fields import Fields, euros
from portal.rules.refusals import gettext_noop, refuse_any

from .availability import unavailable_bids
from .case import GROUP_ARTICLES, Bid, Case, megawatts, read_case
from .checks import read_selection, result_faults
from .result import Selection, served, zone_prices

# code: (message, article). The first eight are the words of a result's `unavailable`.
REASONS = {
    "blocked": (gettext_noop("Set aside by the TSO"), "63(2)"),
    "not-direct": (gettext_noop("The run was direct, and the bid is for scheduled activation only"), "62(5)(a)"),
    "direction": (gettext_noop("The direct run had no need in the bid's direction"), "65(2)(a)"),
    "technical": (gettext_noop("A technically linked bid is still delivering a direct activation"), "62(11)(b)"),
    "duration": (gettext_noop("Activation would pass the maximum duration of %(max_minutes)s minutes"), "62(10)(b)"),
    "resting": (gettext_noop("The resting time of %(rest_minutes)s minutes is not over"), "62(10)(a)"),
    "conditional": (gettext_noop("Unavailable by its conditional link to an earlier quarter"), "62(11)(a)"),
    "group": (gettext_noop("It depends on a bid of its group that is unavailable"), "62(9)"),
    "accepted": (gettext_noop("Accepted in full"), "63(1)"),
    "marginal": (gettext_noop("%(accepted)s of %(mw)s MW accepted: the bid is at the marginal price"), "67(1)"),
    "partly": (
        gettext_noop("%(accepted)s of %(mw)s MW accepted: more would not have given a better selection"),
        "63(1)",
    ),
    "partly-unproven": (
        gettext_noop("%(accepted)s of %(mw)s MW accepted, in a run that was cut short or used the national fallback"),
        "70(2)",
    ),
    "exclusive": (gettext_noop("Another bid of its exclusive group was accepted"), GROUP_ARTICLES["exclusive"]),
    "no-need": (gettext_noop("No regulation in its direction was used where its power could reach"), "63(1)"),
    "above-price": (gettext_noop("%(bid_price)s is above the zone's up price of %(price)s"), "63(1)"),
    "below-price": (gettext_noop("%(bid_price)s is below the zone's down price of %(price)s"), "63(1)"),
    "multipart": (gettext_noop("An earlier part of its group was not accepted in full"), GROUP_ARTICLES["multipart"]),
    "inclusive": (
        gettext_noop("Its inclusive group goes together or not at all, and taking it would not have been better"),
        GROUP_ARTICLES["inclusive"],
    ),
    "indivisible": (
        gettext_noop("Indivisible: taking all %(mw)s MW would not have given a better selection"),
        "62(7)(b)",
    ),
    "minimum": (
        gettext_noop("Taking its minimum of %(min_mw)s MW would not have given a better selection"),
        "62(7)(c)",
    ),
    "tie": (gettext_noop("At the marginal price of %(price)s, but the need was met without it"), "63(1)"),
    "displaced": (
        gettext_noop("Within the price of %(price)s, but taking it would not have given a better selection"),
        "63(1)",
    ),
    "unproven": (gettext_noop("Not selected, in a run that was cut short or used the national fallback"), "70(2)"),
}


class _Explainer:
    def __init__(self, case: Case, unavailable: dict[str, str], selection: Selection, optimal: bool) -> None:
        self.case, self.unavailable, self.accepted, self.optimal = case, unavailable, selection.accepted, optimal
        self.prices = zone_prices(case, selection)
        reach = served(case, selection.flows)
        used = {(case.bids[name].zone, case.bids[name].sign) for name in selection.accepted}
        short = {(zone, 1 if mw > 0 else -1) for zone, mw in selection.unmet.items()}
        self.used, self.short = (
            {(zone, sign) for (zone, sign), others in reach.items() if any((other, sign) in found for other in others)}
            for found in (used, short)
        )

    def code(self, bid: Bid) -> str:
        if bid.id in self.unavailable:
            return self.unavailable[bid.id]
        mw = self.accepted.get(bid.id, 0)
        if mw == bid.mw:
            return "accepted"
        if not mw:
            return self._skipped(bid)
        if not self.optimal:
            return "partly-unproven"
        return "marginal" if bid.price == self.prices[bid.zone, bid.sign] else "partly"

    def _skipped(self, bid: Bid) -> str:
        side = bid.zone, bid.sign
        kind, members = (bid.group[0], self.case.groups[bid.group]) if bid.group else ("", ())
        if kind == "exclusive" and any(member.id in self.accepted for member in members):
            return "exclusive"
        if side not in self.short:  # unmet need would take a bid at any price
            if side not in self.used:
                return "no-need"
            if bid.sign * (bid.price - self.prices[side]) > 0:
                return "above-price" if bid.sign > 0 else "below-price"
        if kind == "multipart" and any(self.accepted.get(p.id) != p.mw for p in members[: members.index(bid)]):
            return "multipart"
        if not self.optimal:
            return "unproven"
        if kind == "inclusive" and len(members) > 1:
            return "inclusive"
        if bid.least > 1:
            return "indivisible" if bid.min_mw == bid.mw else "minimum"
        return "tie" if bid.price == self.prices[side] else "displaced"

    def reason(self, bid: Bid) -> Reason:
        code = self.code(bid)
        message, article = REASONS[code]
        if "%" not in message:
            return Reason(code, message, {}, article)
        known = {
            "mw": lambda: megawatts(bid.mw),
            "min_mw": lambda: megawatts(bid.min_mw),
            "accepted": lambda: megawatts(self.accepted[bid.id]),
            "bid_price": lambda: euros(bid.price),
            "price": lambda: euros(self.prices[bid.zone, bid.sign]),
            "max_minutes": lambda: str(15 * bid.max_quarters),
            "rest_minutes": lambda: str(15 * bid.rest_quarters),
        }
        return Reason(code, message, {key: value() for key, value in known.items() if f"%({key})s" in message}, article)


def explain(case: dict[str, Any], result: dict[str, Any]) -> dict[str, Reason]:
    """A reason for every bid. Raises Refused unless the result holds."""
    run = read_case(case)
    unavailable = unavailable_bids(run)
    refuse_any(result_faults(run, unavailable, result))
    selection = read_selection(run, Fields(result, "result", []))
    explainer = _Explainer(run, unavailable, selection, result["status"] == "optimal")
    return {name: explainer.reason(bid) for name, bid in run.bids.items()}
