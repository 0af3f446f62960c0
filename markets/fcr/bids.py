"""FCR, as the bidding core knows it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from markets.bidding.hourly import HourlyMarket
from markets.bidding.market import Sender
from markets.bidding.rules.changes import Change
from markets.bidding.rules.hourly import largest
from markets.bidding.rules.prices import Range, Usual
from markets.fcr import auctions, book, intervals, queries
from markets.fcr.grid import FcrPage
from markets.fcr.models import Auction, Bid, Rate
from markets.fcr.rules import tables
from markets.fcr.rules.offers import Offer, form_faults, gate_fault
from markets.fcr.rules.terms import BIDDING, FIRST, SEK
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.models import Organisation
from portal.rules.markettime import Period, day_of, label
from portal.rules.numbers import plain
from portal.rules.products import Fcr
from portal.rules.refusals import Refusal
from portal.rules.tsos import SWEDEN, section
from qualification.units import approved
from qualification.units.rules.terms import PRODUCTS


class FcrMarket(HourlyMarket[Offer]):
    name, title, duty, country = "fcr", _("FCR bids"), "fcr-auction", SWEDEN
    agents = ()  # Sweden's terms have none
    help = _("For any auction that is open. A bid's rows share its id.")
    products, layout, model, offer, page = PRODUCTS, tables.BIDS, Bid, Offer, FcrPage
    lookups = {
        "auction": "auction__stage",
        "product": "auction__product",
        "zone": "portfolio__zone",
        "side": "portfolio__side",
    }
    repeats = True
    usual = Usual(least=100, paid_as_bid=True)
    searched = ("ref", "auction__product", "portfolio__zone")
    sent = audit.Event(
        "fcr.bids.placed",
        gettext_noop("FCR bids for %(days)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn"),
    )

    def with_offers(self, bids: QuerySet[Bid]) -> list[tuple[Bid, Offer]]:
        return book.with_offers(bids)

    def fields(self, offers: Sequence[Offer], sender: Sender) -> Iterator[dict[str, Any]]:
        locked, portfolios = book.lock(map(_auction_of, offers)), book.portfolios(sender.party)
        for offer in offers:
            where = {"auction": locked[_auction_of(offer)], "portfolio": portfolios[offer.zone, offer.side]}
            yield {"day": offer.day, "currency": offer.currency, "block": offer.block, **where}

    def review(self, offers: Sequence[Offer], standing: Mapping[Any, Offer], sender: Sender) -> Change[Offer]:
        change, rows = Change.of(offers, standing), {offer.key: offer.row for offer in offers}
        touched = change.placed + change.ended
        locked = book.lock(map(_auction_of, touched))
        for offer in touched:
            closed = locked[_auction_of(offer)].closed
            if late := gate_fault(offer.auction, offer.day, sender.at, terms_for(offer.day), closed=closed):
                change.refusals.append(late.at_row(rows[offer.key]))
        if (kronor := [offer for offer in change.placed if offer.currency == SEK]) and not Rate.on(day_of(sender.at)):
            message = gettext_noop("The TSO has published no exchange rate yet, so bids must be in EUR")
            change.refusals.append(kronor[0].refusal(message, section("3.1"), "currency"))
        for day in sorted({offer.day for offer in change.placed}):
            change.refusals += _faults(day, change, sender.party)
        return change

    def confirm(self, change: Change[Offer], sender: Sender) -> None:
        limits = {day: approved.on(day) for day in {offer.day for offer in change.placed + change.ended}}
        misfits, warnings = intervals.faults(
            change.placed, book.portfolios(sender.party), sender.party, limits, change.ended
        )
        change.refusals += misfits
        change.warnings += warnings

    def bar(self, party: Organisation, product: str, at: datetime) -> Refusal | None:
        barred = super().bar(party, product, at)
        return barred and replace(barred, article=section("1.1"))

    def about(self, change: Change[Offer]) -> dict[str, Any]:
        return {"days": self.days_of(change)}

    def lock_undecided(self, bids: QuerySet[Bid], at: datetime) -> QuerySet[Bid]:
        pending = bids.filter(auction__published_at=None)
        book.lock(pending.values_list("day", "auction__stage", "auction__product"))
        return pending

    def recent_prices(self, offer: Offer, sender: Sender) -> Range | None:
        return sender.once(queries.recent_prices, offer.product, day_of(sender.at))

    def euro(self, currency: str, sender: Sender) -> Decimal:
        rate = sender.once(Rate.on, day_of(sender.at)) if currency == SEK else None
        return rate.sek_per_eur if rate else Decimal(1)

    def windows(self, day: date) -> Callable[[Mapping[str, Any]], Period]:
        return lambda row: book.window(row["auction"], day)

    def opens(self, day: date) -> datetime:
        return book.window(FIRST, day).start

    def listed(self, day: date | None) -> QuerySet[Any]:
        return queries.in_force(day)

    def as_json(self, rows: list[Any]) -> Iterable[dict[str, Any]]:
        return map(queries.as_json, rows)

    def day_url(self, day: date) -> str:
        return f"{reverse('fcr-bids')}?day={day}"

    def gates(self, since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
        for day, stage, product in Auction.objects.filter(published_at=None).values_list("day", "stage", "product"):
            yield f"{day}/{stage}/{product}", book.window(stage, day).end

    def auction(self, key: str) -> auctions.FcrAuction:
        day, stage, product = key.split("/")
        return auctions.FcrAuction(date.fromisoformat(day), stage, product)


FCR = FcrMarket()


def _auction_of(offer: Offer) -> tuple[date, str, str]:
    return offer.day, offer.auction, offer.product


def _faults(day: date, change: Change[Offer], party: Organisation) -> Iterator[Refusal]:
    limits, portfolios, sent = approved.on(day), book.portfolios(party), defaultdict(list)
    for offer in (offer for offer in change.placed if offer.day == day):
        yield from form_faults(offer, terms_for(day))
        portfolio = portfolios.get((offer.zone, offer.side))
        if portfolio is None or not (limit := limits.of(portfolio.pk, offer.product)):
            message = gettext_noop("You have no %(side)s in %(zone)s that is prequalified for %(product)s on %(day)s")
            yield offer.refusal(message, section("1.1"), "zone", None, **_about(offer), day=day)
            continue
        for slot in offer.slots:
            sent[portfolio.pk, offer.product, slot.start].append((offer, slot))
        if offer.block and offer.product == Fcr.N:
            lasting = limits.of(portfolio.pk, offer.product, 60 * len(offer.slots))
            if lasting < offer.slots[0].mw <= limit:
                message = gettext_noop("Only %(mw)s MW of your units have energy for %(hours)s hours of FCR-N")
                yield offer.refusal(message, section("2.4"), "block", mw=plain(lasting), hours=len(offer.slots))
    ended = Bid.objects.filter(party=party, day=day, ref__in=[one.ref for one in change.ended if one.day == day])
    taken = book.taken(day, party, ended.filter(ended_at=None).values_list("pk", flat=True))
    for place, parts in sent.items():
        if (total := taken[place] + sum(slot.mw for _offer, slot in parts)) > (limit := limits.of(*place[:2])):
            offer, slot = largest(parts)
            message = gettext_noop(
                "At %(time)s your bids and obligations of %(product)s in %(zone)s come to %(mw)s MW, "
                "and your %(side)s there is approved for %(limit)s MW"
            )
            sums = {"time": label(slot.start), "mw": plain(total), "limit": plain(limit)}
            yield offer.refusal(message, BIDDING, "mw", slot, **_about(offer), **sums)


def _about(offer: Offer) -> dict[str, str]:
    return {"product": offer.product, "zone": offer.zone, "side": offer.side}
