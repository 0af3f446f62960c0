"""The daily capacity auctions: when they are due, and what a result stores."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.bidding import auctions
from markets.capacity import case, gates, prices, room, stored, waiting
from markets.capacity.case import Entrant, Prepared
from markets.capacity.fallback import queries as fallback
from markets.capacity.fallback.models import Fallback
from markets.capacity.models import Auction, Clearing, Flow, Outcome, Proof, WaitingResult, ZoneResult
from markets.capacity.purchases.models import EXTRA
from markets.capacity.rules.terms import MARKETS
from markets.capacity.statistics import services as statistics
from markets.clearing import rules as engine
from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.rules.markettime import DAY, day_of, days, hours, iso
from portal.rules.numbers import ZERO
from portal.rules.products import Product
from portal.rules.tsos import NORWAY
from portal.scheduling import schedule
from portal.scheduling.schedule import NotYet
from portal.storage import bulk

RESULT = auctions.Announcement(
    audit.Event("capacity.auction.published", gettext_noop("Published the %(product)s auction for %(day)s")),
    won=gettext_noop("The %(product)s auction for %(day)s accepted %(mwh)s MW-hours of yours, for EUR %(eur)s"),
    lost=gettext_noop("The %(product)s auction for %(day)s accepted none of your bids"),
    short=gettext_noop("The %(product)s auction for %(day)s fell %(mwh)s MW-hours short of the demand"),
    timed_out=gettext_noop("Time ran out in the %(product)s auction for %(day)s; the best verified result stands"),
)

DUTY = "capacity-auction"
STEPS = (fallback.shape, room.sold_meanwhile, room.behind_bottlenecks)


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for product, market in MARKETS.items():
        for day, window in gates.windows(product, days(day_of(since) + DAY, day_of(until) + DAY)).items():
            if since < window.end <= until:
                # The job of the usual gate may be done by the time that staff extend it.
                extended = window != market.window(day, terms_for(day))
                yield f"{day}/{product}" + (f"/{iso(window.end)}" if extended else ""), window.end


def due(key: str) -> "CapacityAuction | None":
    text, product, *_extension = key.split("/")
    auction = CapacityAuction(product, date.fromisoformat(text))
    return None if auction.manual or prices.current(product, auction.day) else auction


@dataclass
class CapacityAuction(auctions.Auction[tuple[Prepared, dict[str, Any]]]):
    product: str
    day: date
    time_limit_s: float | None = None
    steps: Sequence[case.Step] = STEPS
    then: Callable[[], None] = lambda: None  # runs in the transaction that publishes
    waited: WaitingResult | None = None  # stands in for the solver, unless an input has changed since
    released: bool = False  # staff have seen `waited`, and let it pass

    def __post_init__(self) -> None:
        self.manual = self._rows().filter(manual=True).exists()

    def _rows(self) -> QuerySet[Auction]:
        return Auction.objects.filter(product=self.product, day=self.day)

    def _afrr(self) -> Clearing | None:
        return prices.current(Product.AFRR, self.day) if self.product == Product.MFRR else None

    def gate(self) -> datetime:
        return gates.window(self.product, self.day).end

    def lock(self) -> bool:
        (self.row,) = gates.lock([(self.day, self.product)])
        if prices.current(self.product, self.day):
            return True
        if self.row.manual != self.manual or (self.product == Product.MFRR and not self._afrr()):
            raise NotYet
        return bool(self.waited) and self.waited not in waiting.open_results(self.product, self.day)

    def close(self, at: datetime) -> None:
        self._rows().update(closed=True)

    def inputs(self) -> object:
        bids = stored.standing(self.day).filter(product=self.product).values_list("pk", flat=True)
        borders = case.borders(self.product, self.day, {start: n for n, start in enumerate(hours(self.day))})
        return list(bids), self._rows().values_list("closed", "extended_to").get(), self._afrr(), borders

    def solve(self) -> tuple[Prepared, dict[str, Any]]:
        prepared = case.prepare(self.product, self.day, self.steps)
        if self.waited and self.waited.case == prepared.case:
            return prepared, self.waited.result
        return prepared, auctions.clear(prepared.case, self.time_limit_s)

    def publish(self, solved: tuple[Prepared, dict[str, Any]], at: datetime) -> None:
        if not self.row.closed:  # staff put off the gate just after it closed
            raise NotYet
        prepared, result = solved
        same = self.waited is not None and result is self.waited.result
        excess = None if same and self.released else waiting.screen(prepared, result)
        if excess and at < waiting.latest(self.product, self.day):
            waiting.hold(self.row, prepared, result, excess, at)
            return
        how = WaitingResult.End.LAPSED if excess else WaitingResult.End.RELEASED
        if waiting.end(self.row, how if same else WaitingResult.End.REPLACED, at):
            self._wake_mfrr(at)
        _publish(self.row, prepared, result, at)
        if excess:
            waiting.tell_unseen(self.row, excess, at)
        self.then()

    def _wake_mfrr(self, at: datetime) -> None:
        """Its own job is tried again at each tick, but a sandbox's clock moves on an hour at a time."""
        if self.product == Product.AFRR and gates.window(Product.MFRR, self.day).end <= at:
            schedule.add(DUTY, f"{self.day}/{Product.MFRR}/{iso(at)}", at)


def _publish(auction: Auction, prepared: Prepared, result: dict[str, Any], at: datetime) -> None:
    clearing = Clearing.objects.create(
        auction=auction,
        published_at=at,
        status=result["status"],
        cost=Decimal(result["cost"]),
        bound=Decimal(result["bound"]).quantize(Decimal("0.01"), "ROUND_FLOOR") if "bound" in result else None,
        shortage=Decimal(result["shortage"]),
        raised=Decimal(result["raised"]),
    )
    Proof.objects.create(clearing=clearing, case=prepared.case, result=result)
    starts = hours(prepared.day)
    price = {
        (zone, direction, start): Decimal(value)
        for zone, directions in result["prices"].items()
        for direction, values in directions.items()
        for start, value in zip(starts, values, strict=True)
    }
    won = _store_outcomes(clearing, prepared, result, price)
    ledger.award(won, at=at)
    _store_public_figures(clearing, prepared, result, price, won)
    statistics.record_prices(clearing)
    statistics.record_bids(clearing)
    changes.touch([prepared.day], gettext_noop("A capacity auction was published"), at=at)
    _tell(clearing, prepared, result, won, at)
    _end_waiting(clearing, at)


def _end_waiting(clearing: Clearing, at: datetime) -> None:
    """The auction waits no longer, and deductions from extra purchases follow the new prices."""
    auction = clearing.auction
    if not Auction.objects.filter(pk=auction.pk).filter(Q(manual=True) | Q(clearings__current=False)).exists():
        return
    Auction.objects.filter(pk=auction.pk).update(manual=False)
    Fallback.objects.filter(auction=auction, ended_at=None).update(ended_at=at)
    marginal = prices.prices_set(clearing)
    extra = Obligation.objects.filter(day=auction.day, product=auction.product, origin__startswith=EXTRA)
    for bought in extra.filter(ended_at=None):
        bought.marginal_price = marginal.get((bought.zone, bought.direction, bought.start))
        bought.save(update_fields=["marginal_price"])


Prices = dict[tuple[str, str, datetime], Decimal]


def _as_json(why: engine.Reason) -> dict[str, Any]:
    return {"code": why.code, "message": why.message, "args": why.args, "article": why.article}


def _store_outcomes(clearing: Clearing, prepared: Prepared, result: dict[str, Any], price: Prices) -> list[Obligation]:
    reasons = engine.explain(prepared.case, result)
    judged: list[tuple[Entrant, engine.Reason, Decimal]] = [(entrant, why, ZERO) for entrant, why in prepared.left_out]
    judged += [
        (entrant, reasons[key], Decimal(result["accepted"].get(key, 0))) for key, entrant in prepared.entrants.items()
    ]
    winners = {entrant.bid.pk: entrant.bid for entrant, _, mw in judged if mw}
    pages = {pk: bid.get_absolute_url() for pk, bid in winners.items()}
    outcomes, won = [], []
    for entrant, why, mw in judged:
        bid, reason = entrant.bid, _as_json(why) | ({"cut": _as_json(entrant.cut)} if entrant.cut else {})
        for slot in entrant.slots:
            paid = price[entrant.zone, bid.direction, slot.start]
            outcomes.append((clearing.pk, slot.row, mw, paid, reason))
            if mw:
                won.append(
                    Obligation(
                        party_id=bid.party_id,
                        product=bid.product,
                        zone=entrant.zone,
                        direction=bid.direction,
                        group_id=bid.group_id,
                        day=bid.day,
                        start=slot.start,
                        mw=mw,
                        price=paid,
                        marginal_price=paid,
                        article=MARKETS[bid.product].payment,
                        origin=f"clearing:{clearing.pk}",
                        bid=bid.ref,
                        url=pages[bid.pk],
                    )
                )
    bulk.insert(Outcome, ("clearing", "hour", "accepted_mw", "price", "reason"), outcomes)
    return won


def _store_public_figures(
    clearing: Clearing, prepared: Prepared, result: dict[str, Any], price: Prices, won: list[Obligation]
) -> None:
    starts = hours(prepared.day)
    names = ("price", "demand", "procured", "shortage")
    figures: dict[tuple[str, str, datetime], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(names, ZERO))
    for place, value in price.items():
        if value:
            figures[place]["price"] = value
    for row in prepared.case["demand"]:
        for start in starts[row["start"] : row["end"]]:
            figures[row["zone"], row["direction"], start]["demand"] = Decimal(row["mw"])
    for row in result["shortages"]:
        figures[row["zone"], row["direction"], starts[row["hour"]]]["shortage"] = Decimal(row["mw"])
    for obligation in won:
        figures[obligation.zone, obligation.direction, obligation.start]["procured"] += obligation.mw
    zones = ((clearing.pk, *place, *values.values()) for place, values in figures.items())
    bulk.insert(ZoneResult, ("clearing", "zone", "direction", "start", *names), zones)
    flows = (
        (clearing.pk, row["from"], row["to"], row["direction"], starts[row["hour"]], Decimal(row["mw"]))
        for row in result["flows"]
    )
    bulk.insert(Flow, ("clearing", "from_zone", "to_zone", "direction", "start", "mw"), flows)


def _tell(clearing: Clearing, prepared: Prepared, result: dict[str, Any], won: list[Obligation], at: datetime) -> None:
    product, day = prepared.product, prepared.day
    about, url = {"product": product, "day": day}, f"{reverse('capacity-results')}?day={day}&product={product}"
    bidders = {entrant.bid.party_id for entrant in [*prepared.entrants.values(), *(e for e, _ in prepared.left_out)]}
    RESULT.tell_bidders(bidders, won, about, at=at, url=url, article=MARKETS[product].results)
    RESULT.tell_staff(NORWAY, clearing, result, about, url=reverse("capacity-auction", args=[product, day]), at=at)
