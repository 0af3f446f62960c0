"""Closes a gate, clears the auction, verifies the result and publishes it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.capacity import case, gates, prices, stored
from markets.capacity.case import Entrant, Prepared
from markets.capacity.models import Auction, Clearing, Flow, Outcome, Proof, ZoneResult
from markets.capacity.rules.terms import MARKETS
from markets.clearing import progress
from markets.clearing import rules as engine
from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal import audit, bulk, changes, intake, notices
from portal.clock import terms_for
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, day_of, days, hours, iso
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Product
from portal.rules.tsos import NORWAY
from portal.schedule import NotYet

PUBLISHED = audit.Event("capacity.auction.published", gettext_noop("Published the %(product)s auction for %(day)s"))


# Told of each new result, in the transaction that publishes it.
ON_PUBLISH: list[Callable[[Clearing, datetime], None]] = []


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for product, market in MARKETS.items():
        for day, window in gates.windows(product, days(day_of(since) + DAY, day_of(until) + DAY)).items():
            if since < window.end <= until:
                # The job of the usual gate may be done by the time that staff extend it.
                extended = window != market.window(day, terms_for(day))
                yield f"{day}/{product}" + (f"/{iso(window.end)}" if extended else ""), window.end


def run(key: str, at: datetime) -> None:
    text, product, *_extension = key.split("/")
    day = date.fromisoformat(text)
    if not (prices.current(product, day) or Auction.objects.filter(product=product, day=day, manual=True).exists()):
        clear(product, day, at=at, time_limit_s=settings.AUCTION_TIME_LIMIT_S)


def clear(
    product: str,
    day: date,
    *,
    at: datetime,
    time_limit_s: float,
    hooks: Sequence[case.Hook] | None = None,
    then: Callable[[], None] = lambda: None,
) -> Clearing | None:
    """Gives the new result, or None if another came first. Raises NotYet where it must be tried again.

    `then` runs in the transaction that publishes.
    """
    before = _inputs(product, day)
    gate = gates.window(product, day).end
    if at < gate or (product == Product.MFRR and not prices.current(Product.AFRR, day)):
        raise NotYet
    intake.await_requests(before=gate)
    with transaction.atomic():
        (auction,) = gates.lock([(day, product)])
        if _inputs(product, day) != before:
            raise NotYet
        Auction.objects.filter(pk=auction.pk).update(closed=True)
    # Solved outside any transaction, since SQLite has one writer.
    standing = _standing_ids(product, day)
    prepared = case.prepare(product, day, hooks)
    with progress.shown(product, day) as show:
        result = engine.clear(prepared.case, time_limit_s=time_limit_s, on_progress=show)
    with transaction.atomic():
        gates.lock([(day, product)])
        if prices.current(product, day):
            return None
        if (_standing_ids(product, day), _inputs(product, day)) != (standing, before):  # staff stepped in meanwhile
            raise NotYet
        clearing = publish(auction=auction, prepared=prepared, result=result, at=at)
        then()
        return clearing


def _inputs(product: str, day: date) -> tuple[object, ...]:
    """What staff can change while the solver runs, besides the bids."""
    state = Auction.objects.filter(product=product, day=day).values_list("extended_to", "manual").first()
    return state or (None, False), prices.current(Product.AFRR, day) if product == Product.MFRR else None


def _standing_ids(product: str, day: date) -> list[int]:
    return list(stored.standing(day).filter(product=product).values_list("pk", flat=True))


@transaction.atomic
def publish(*, auction: Auction, prepared: Prepared, result: dict[str, Any], at: datetime) -> Clearing:
    if faults := engine.verify(prepared.case, result):
        raise RuntimeError(f"the result fails its check and is not published: {'; '.join(map(str, faults[:5]))}")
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
    changes.touch([prepared.day], gettext_noop("A capacity auction was published"), at=at)
    _tell(clearing, prepared, won, at)
    for handler in ON_PUBLISH:
        handler(clearing, at)
    return clearing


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


def _tell(clearing: Clearing, prepared: Prepared, won: list[Obligation], at: datetime) -> None:
    about = {"product": prepared.product, "day": prepared.day}
    bidders = {entrant.bid.party_id for entrant in [*prepared.entrants.values(), *(e for e, _ in prepared.left_out)]}
    for party in Organisation.objects.filter(pk__in=bidders):
        own = [obligation for obligation in won if obligation.party_id == party.pk]
        totals = {"mwh": plain(sum((o.mw for o in own), ZERO)), "eur": money(sum((o.mw * o.price for o in own), ZERO))}
        notices.notify(
            party,
            gettext_noop("The %(product)s auction for %(day)s accepted %(mwh)s MW-hours of yours, for EUR %(eur)s")
            if own
            else gettext_noop("The %(product)s auction for %(day)s accepted none of your bids"),
            about | totals,
            at=at,
            url=f"{reverse('capacity-results')}?day={prepared.day}&product={prepared.product}",
            article=MARKETS[prepared.product].results,
        )
    url = reverse("capacity-auction", args=[prepared.product, prepared.day])
    for tso in Organisation.objects.filter(tso=None, country=NORWAY):
        PUBLISHED.record(by=None, at=at, party=tso, subject=clearing, data=about)
        if clearing.shortage:
            message = gettext_noop("The %(product)s auction for %(day)s fell %(mwh)s MW-hours short of the demand")
            notices.notify(
                tso, message, about | {"mwh": plain(clearing.shortage)}, at=at, url=url, mail_to={Role.MARKET}
            )
        if clearing.status != "optimal":
            message = gettext_noop(
                "Time ran out in the %(product)s auction for %(day)s; the best verified result stands"
            )
            notices.notify(tso, message, about, at=at, url=url, mail_to={Role.MARKET})
