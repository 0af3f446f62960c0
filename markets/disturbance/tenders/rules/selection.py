"""One segment's selection: staff's departures first, the shared engine for the rest, and then the prices (Art. 50)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from markets.clearing.rules import clear, explain
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import gettext_noop

Json = dict[str, Any]
Where = tuple[str, str]  # zone and direction
Why = tuple[str, dict[str, str], str]  # an untranslated message, its arguments and an article

GROUNDS = {
    "limits": "50(2)(a)",
    "technical": "50(2)(b)",
    "location": "50(2)(c)",
    "volume": "50(2)(d)",
    "dimensioning": "50(2)(e)",
    "bottleneck": "50(4)",
    "price": "50(6)",
    "split": "48(2)",
}
REJECTIONS = ("price", "split")
_BELOW_PRICE = ("indivisible", "minimum", "not-needed")


@dataclass(frozen=True)
class Departure:
    ground: str
    mw: Decimal  # what is accepted; for a bottleneck, the most that may be
    reason: str


@dataclass(frozen=True)
class Candidate:
    id: int
    group_id: int
    where: Where
    mw: Decimal
    min_mw: Decimal
    price: Decimal
    departure: Departure | None = None

    @property
    def is_decided(self) -> bool:
        return self.departure is not None and self.departure.ground != "bottleneck"

    @property
    def available_mw(self) -> Decimal:
        mw = min(self.mw, self.departure.mw) if self.departure else self.mw
        return mw if mw >= self.min_mw else ZERO


@dataclass(frozen=True)
class Award:
    mw: Decimal
    price: Decimal | None  # what is paid
    article: str  # under which it is paid
    why: Why


@dataclass(frozen=True)
class Selection:
    case: Json
    result: Json
    awards: dict[int, Award]  # for every bid
    prices: dict[Where, Decimal]  # marginal, where a bid set one


def behind_bottlenecks(bids: Sequence[Candidate], room: Mapping[tuple[int, str], Departure]) -> list[Candidate]:
    """`room` is what is left by group and direction. Staff's choices use it first, and then the cheapest bids."""
    left = {place: limit.mw // 1 for place, limit in room.items()}
    cut = {}
    for bid in sorted(bids, key=lambda bid: (not bid.is_decided, bid.price)):
        if (place := (bid.group_id, bid.where[1])) in left:
            if not bid.is_decided and left[place] < bid.available_mw:
                cut[bid.id] = replace(bid, departure=replace(room[place], mw=left[place]))
            left[place] = max(left[place] - cut.get(bid.id, bid).available_mw, ZERO)
    return [cut.get(bid.id, bid) for bid in bids]


def as_selected(bids: Sequence[Candidate], case: Json) -> list[Candidate]:
    """Behind the bottlenecks that there were when this case was made, whatever has been entered since."""
    had = {bid["id"]: Decimal(bid["mw"]) for bid in case["bids"]}
    return [
        bid if bid.is_decided or mw == bid.mw else replace(bid, departure=Departure("bottleneck", mw, ""))
        for bid in bids
        for mw in [had.get(str(bid.id), ZERO)]
    ]


def case_of(demand: Mapping[Where, Decimal], bids: Sequence[Candidate], *, extra: bool) -> Json:
    """`bids` are in order of receipt. Those that staff have decided are left out, and so is the demand they meet."""
    left = dict(demand)
    for bid in bids:
        if bid.is_decided:
            left[bid.where] = max(left[bid.where] - bid.available_mw, ZERO)
    return {
        "market": "capacity",
        "hours": 1,
        "pricing": "pay-as-bid" if extra else "marginal",
        "zones": sorted({zone for zone, _direction in demand}),
        "demand": [
            {"zone": zone, "direction": direction, "start": 0, "end": 1, "mw": plain(mw)}
            for (zone, direction), mw in left.items()
        ],
        "bids": [
            {"id": str(bid.id), "zone": bid.where[0], "direction": bid.where[1], "hour": 0}
            | {"mw": plain(bid.available_mw), "min_mw": plain(bid.min_mw), "price": plain(bid.price)}
            for bid in bids
            if bid.available_mw and not bid.is_decided
        ],
    }


def select(
    demand: Mapping[Where, Decimal], bids: Sequence[Candidate], *, extra: bool, time_limit_s: float
) -> Selection:
    case = case_of(demand, bids, extra=extra)
    result = clear(case, time_limit_s=time_limit_s)
    reasons = explain(case, result)
    taken = {
        bid.id: bid.available_mw if bid.is_decided else Decimal(result["accepted"].get(str(bid.id), 0)) for bid in bids
    }
    prices = {} if extra else _marginal_prices(bid for bid in bids if taken[bid.id])
    awards = {}
    for bid in bids:
        marginal = prices.get(bid.where)
        if marginal is not None and marginal >= bid.price:
            price, article = marginal, "50(3)"
        else:
            price, article = bid.price, "51" if extra else "50(3)(a)"
        if bid.departure and (bid.is_decided or taken[bid.id] == bid.available_mw < bid.mw):
            why = _departed(bid.departure, taken[bid.id])
        else:
            why = _by_merit(bid, taken[bid.id], reasons[str(bid.id)].code)
        awards[bid.id] = Award(taken[bid.id], price if taken[bid.id] else None, article, why)
    return Selection(case, result, awards, prices)


def _marginal_prices(accepted: Iterable[Candidate]) -> dict[Where, Decimal]:
    prices: dict[Where, Decimal] = defaultdict(Decimal)
    for bid in accepted:
        if not (bid.departure and bid.departure.ground == "location"):
            prices[bid.where] = max(prices[bid.where], bid.price)
    return dict(prices)


def _departed(departure: Departure, mw: Decimal) -> Why:
    if departure.ground == "bottleneck":
        message = gettext_noop("A bottleneck leaves room for %(mw)s MW of it: %(reason)s")
    elif departure.ground in REJECTIONS:
        message = gettext_noop("Rejected: %(reason)s")
    elif mw:
        message = gettext_noop("%(mw)s MW chosen for its properties: %(reason)s")
    else:
        message = gettext_noop("Passed over, without compensation: %(reason)s")
    return message, {"mw": plain(mw), "reason": departure.reason}, GROUNDS[departure.ground]


def _by_merit(bid: Candidate, mw: Decimal, code: str) -> Why:
    """The engine's own sentences quote its price, which a departure may have raised since."""
    if mw == bid.mw:
        message = gettext_noop("Accepted in full")
    elif mw:
        message = gettext_noop("%(accepted)s of %(mw)s MW were needed")
    elif code == "later":
        message = gettext_noop("Bids at the same price that were received earlier were served first")
    elif code in _BELOW_PRICE and bid.min_mw > 1:
        message = gettext_noop("Its least volume of %(min_mw)s MW was more than was needed at this price")
    else:
        message = gettext_noop("The volume was met by cheaper bids, or by bids chosen for their properties")
    return message, {"accepted": plain(mw), "mw": plain(bid.mw), "min_mw": plain(bid.min_mw)}, "50(1)"
