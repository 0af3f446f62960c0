"""What became of each bid, and why, in words that give away no other provider's bid."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext, gettext_noop

from markets.activation.availability import OUTPRICED
from markets.activation.bids.rules.market import gate_closes
from markets.activation.models import EnergyBid, Order, Outcome
from markets.activation.rules.articles import article_for
from markets.activation.selection.rules.reasons import REASONS
from markets.bidding.models import reason
from portal.calendar.clock import terms_for
from portal.rules.editions import Edition
from portal.rules.markettime import QUARTER, day_of
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Product
from portal.text.wording import cited, sentence

# code: (message, article), beyond those of the selection
OWN_REASONS = {
    "heartbeat": (gettext_noop("Unavailable, since the heartbeat was not answered"), "68(4)"),
    "set-aside": (gettext_noop("Unavailable: %(reason)s"), ""),
    "capped": (gettext_noop("Accepted for the %(mw)s MW that were available: %(reason)s"), ""),
    "failed": (gettext_noop("Unavailable, since an earlier order for it failed"), "63(4)"),
    "no-target": (gettext_noop("The bid that its conditional link names was cancelled"), "62(11)(a)"),
    "taken": (gettext_noop("Its technical link is activated in the next quarter already"), "62(11)(b)"),
    "passed-over": (gettext_noop("Passed over, since the provider had just failed an order"), "63(4)"),
    "picked": (gettext_noop("Ordered by the control room: %(reason)s"), "63(3)"),
    "called": (gettext_noop("Ordered in price order: %(reason)s"), "63(1)"),
    "order-refused": (gettext_noop("The order of %(mw)s MW was refused"), "73(1)"),
    "order-unanswered": (gettext_noop("The order of %(mw)s MW was not answered"), "73(1)"),
    "unused": (gettext_noop("No activation called on it"), "63(1)"),
    "held": (gettext_noop("Held until the day-ahead prices exist"), "61(1)"),
    "held-up": (gettext_noop("Its price proved not to be above the day-ahead price"), "62(6)(b)"),
    "held-down": (gettext_noop("Its price proved not to be below the day-ahead price"), "62(6)(c)"),
}


@dataclass(frozen=True, slots=True)
class Fate:
    status: str  # a key of `STATUSES`
    accepted_mw: Decimal | None  # None until the quarter's bids are selected
    reason: str


UNAVAILABLE = {"heartbeat", "set-aside", "failed", "no-target", "taken", "passed-over", "blocked"}
UNAVAILABLE |= {"technical", "duration", "resting", "conditional", "group"}
STATUSES = {
    "open": gettext_noop("Open"),
    "held": gettext_noop("Held"),
    "binding": gettext_noop("Binding"),
    "accepted": gettext_noop("Accepted"),
    "partly accepted": gettext_noop("Partly accepted"),
    "order refused": gettext_noop("Order refused"),
    "order unanswered": gettext_noop("Order not answered"),
    "rejected": gettext_noop("Not selected"),
    "unavailable": gettext_noop("Unavailable"),
    "replaced": gettext_noop("Replaced"),
    "withdrawn": gettext_noop("Withdrawn"),
    "removed": gettext_noop("Removed"),
    "refused": gettext_noop("Refused"),
}


def worded(code: str, args: Mapping[str, Any], terms: Edition | None = None, product: str = Product.MFRR) -> str:
    message, article = OWN_REASONS.get(code) or REASONS[code]
    if args.get("reason") == OUTPRICED:
        args = {**args, "reason": gettext(OUTPRICED)}
    article = article_for(product, article or args.get("article", ""))
    return cited(sentence(message, args), terms.cite(article) if terms else article)


def fates(bids: Sequence[EnergyBid], at: datetime) -> dict[int, Fate]:
    """By the bid's row. Give it a page of bids: it costs two queries."""
    found = Fates(at, {bid.party_id for bid in bids}).of(bids)
    return {bid.pk: fate for bid, fate in zip(bids, found, strict=True)}


class Fates:
    """For batch after batch of bids. It reads each quarter once, and words each reason once."""

    FIELDS = ("pk", "start", "party_id", "product", "direction", "state", "mw", "removal")  # all that a bid must have

    def __init__(self, at: datetime, parties: Collection[int] | None = None) -> None:
        self.at, self.whose = at, {} if parties is None else {"party__in": parties}
        self.starts: set[datetime] = set()
        self.reasons: dict[str, list[Any]] = {}
        self.orders: dict[int, list[Order]] = defaultdict(list)
        self.known: dict[tuple[Any, ...], Fate] = {}

    def of(self, bids: Sequence[Any]) -> list[Fate]:
        if starts := {bid.start for bid in bids} - self.starts:
            self._read(starts)
        return list(map(self._one, bids))

    def _read(self, starts: set[datetime]) -> None:
        self.starts |= starts
        outcomes, reasons = Outcome.objects.filter(start__in=starts, **self.whose), self.reasons
        for found in outcomes.order_by("run").values_list("reasons", flat=True):
            # The scheduled run's reason stands, unless a later run took the bid.
            reasons |= {key: why for key, why in found.items() if key not in reasons or why[0] in _TAKEN}
        for order in Order.objects.filter(quarter__in=starts, **self.whose).order_by("pk"):
            self.orders[order.bid_id].append(order)

    def _one(self, bid: Any) -> Fate:
        why, orders = self.reasons.get(str(bid.pk)), self.orders.get(bid.pk, [])
        if orders or bid.removal:
            return _fate(bid, why, orders, self.at)
        # With a reason, the quarter matters only for the day's terms.
        alike = day_of(bid.start) if why else bid.start, bid.product, bid.direction, bid.state, str(why)
        return self.known.get(alike) or self.known.setdefault(alike, _fate(bid, why, orders, self.at))


_TAKEN = {"accepted", "marginal", "partly", "partly-unproven", "capped"}


def _fate(bid: EnergyBid, why: list[Any] | None, orders: list[Order], at: datetime) -> Fate:
    terms = terms_for(day_of(bid.start))
    if orders:
        mw, last = sum((order.mw for order in orders), ZERO), orders[-1]
        if last.failed:
            why = [f"order-{last.state}", {"mw": plain(last.mw)}]
        elif last.run_id is None or why is None:
            by_price = last.in_merit_order and bid.product == Product.MFRR_D
            why = ["called" if by_price else "picked", {"reason": last.reason or last.get_purpose_display()}]
        status = "accepted" if mw == bid.mw else "partly accepted"
        status = f"order {last.state}" if last.failed else status
        return Fate(status, mw, worded(why[0], why[1], terms, bid.product))
    if bid.state == EnergyBid.State.REFUSED:
        return Fate(bid.state, None, worded(f"held-{bid.direction}", {}, terms))
    if bid.state != EnergyBid.State.STANDING:
        return Fate(bid.state, None, worded("held", {}) if bid.state == EnergyBid.State.HELD else reason(bid.removal))
    if why:
        return Fate("unavailable" if why[0] in UNAVAILABLE else "rejected", ZERO, worded(why[0], why[1], terms))
    if at >= bid.start + QUARTER:
        return Fate("rejected", ZERO, worded("unused", {}, terms, bid.product))
    closed = at >= gate_closes(Product(bid.product), bid.start, terms)
    return Fate("binding" if closed else "open", None, "")
