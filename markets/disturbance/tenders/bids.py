"""The mFRR-D tenders, as the bidding core knows them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop, override

from markets.bidding.market import Kept, Market, Place, Record, Sender
from markets.bidding.rules.changes import Change
from markets.bidding.rules.prices import Range
from markets.disturbance.models import Lot, Tender, TenderBid
from markets.disturbance.tenders import queries, stored
from markets.disturbance.tenders.rules import entry
from markets.disturbance.tenders.rules.entry import Offer
from markets.disturbance.tenders.rules.table import TENDER_BIDS, offer_in
from portal.history import audit
from portal.models import Organisation
from portal.reading import Table
from portal.rules.markettime import Period, day_of, label, legal
from portal.rules.numbers import money, plain
from portal.rules.products import Market as Kind
from portal.rules.products import Product
from portal.rules.refusals import Refusal
from qualification import register


class Tenders(Market[Offer]):
    name, title = "tenders", _("mFRR-D capacity bids")
    help = _("Bids in a monthly tender or an extra purchase. Each is for every hour of its segment.")
    products, layout, model = (Product.MFRR_D,), TENDER_BIDS, TenderBid
    key, day_lookup = ("tender__name", "ref"), "tender__start"
    lookups = {
        "tender": "tender__name",
        "segment": "lot__segment__name",
        "station_group": "group__code",
        "direction": "lot__direction",
    }
    searched = ("ref", "group__code", "tender__name")
    sent = audit.Event(
        "tender.bids.sent",
        gettext_noop("Bids in %(tender)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn"),
    )
    removed = audit.Event("tender.bids.removed", gettext_noop("Removed %(count)s mFRR-D capacity bids"))

    def offers_in(self, table: Table) -> tuple[list[Offer], list[Refusal]]:
        offers = (offer_in(row.values, row.number) for row in table.rows)
        return list({offer.key: offer for offer in offers}.values()), []

    def records(self, offer: Offer) -> list[Record]:
        cells = {name: str(value or "") for name, value in asdict(offer).items() if name in TENDER_BIDS.names}
        figures = {"mw": plain(offer.mw), "min_mw": plain(offer.min_mw), "price": money(offer.price)}
        return [{"id": offer.ref, **cells, **figures}]

    def load(self, bids: QuerySet[TenderBid]) -> list[Kept]:
        rows = bids.select_related("tender", "lot__segment", "group").order_by("pk")
        return [Kept(bid.pk, bid.version, stored.offer_of(bid)) for bid in rows]

    def fields(self, offers: Sequence[Offer], sender: Sender) -> Iterator[dict[str, Any]]:
        books = {tender.name: _Book(tender, sender) for tender in _tenders(offers)}
        return (books[offer.tender].fields(offer) for offer in offers)

    def concerning(self, offers: Sequence[Offer]) -> Q:
        return Q(tender__name__in={offer.tender for offer in offers})

    def review(self, offers: Sequence[Offer], standing: Mapping[Any, Offer], sender: Sender) -> Change[Offer]:
        books = {tender.name: _Book(tender.lock(), sender) for tender in _tenders(offers)}
        change = Change.of((books[one.tender].spelled(one) for one in offers if one.tender in books), standing)
        unknown = gettext_noop("There is no tender called %(tender)s")
        change.refusals += [
            one.refusal(unknown, "47(1)", "tender", tender=one.tender) for one in offers if one.tender not in books
        ]
        for name, book in books.items():
            sent, resulting = (
                [one for one in some if one.tender == name] for some in (change.sent, change.resulting())
            )
            change.refusals += book.faults(sent, resulting)
        return change

    def bar(self, party: Organisation, product: str, at: datetime) -> Refusal | None:
        """Who may not bid energy could not meet an obligation, and so may not bid for one either (Art. 46(1)(b))."""
        if barred := super().bar(party, product, at):
            return barred
        barred = register.bar(party, product, Kind.ENERGY, at)
        return barred and replace(barred, article="46(1)(b)")

    def about(self, change: Change[Offer]) -> dict[str, Any]:
        return {"tender": ", ".join(sorted({offer.tender for offer in change.placed + change.withdrawn}))}

    def lock_undecided(self, bids: QuerySet[TenderBid], at: datetime) -> QuerySet[TenderBid]:
        for tender in Tender.objects.filter(published_at=None).order_by("pk"):
            tender.lock()  # a result that is being stored goes first
        return bids.filter(tender__published_at=None)

    def offered(self, party: Organisation, period: Period) -> Iterator[tuple[Place, Decimal]]:
        return stored.offered(stored.undecided().filter(party=party), period)

    def since(self, day: date) -> Q:
        return Q(tender__end__gt=legal(day))

    def recent_prices(self, offer: Offer, sender: Sender) -> Range | None:
        return sender.once(queries.recent_prices, sender.at).get(offer.direction)

    def listed(self, day: date | None) -> QuerySet[TenderBid]:
        return queries.hours_on(day)

    def as_json(self, rows: list[Any]) -> Iterable[dict[str, Any]]:
        return map(queries.hour_as_json, rows)

    def day_url(self, day: date) -> str:
        return reverse("tenders")

    def url(self, offer: Offer) -> str:
        return reverse("tender", args=[offer.tender])


TENDERS = Tenders()


def _tenders(offers: Sequence[Offer]) -> QuerySet[Tender]:
    return Tender.objects.filter(name__in={offer.tender for offer in offers}).order_by("pk")


class _Book:
    """A tender as one provider meets it."""

    def __init__(self, tender: Tender, sender: Sender) -> None:
        self.tender, self.sender = tender, sender
        self.hours = stored.hours_of(tender)
        self.days = {name: sorted(set(map(day_of, starts))) for name, starts in self.hours.items()}
        self.groups = {day: sender.groups(day) for day in set().union(*self.days.values())}
        lots = Lot.objects.filter(segment__tender=tender).select_related("segment")
        self.lots = {(lot.segment.name, lot.zone, lot.direction): lot for lot in lots}
        with override("nb"):  # a table may name a segment as either language's page shows it
            self.names = {lot.segment.title.casefold(): lot.segment.name for lot in lots}
        self.names |= {name.casefold(): name for name in self.hours}

    def spelled(self, offer: Offer) -> Offer:
        return replace(offer, segment=self.names.get(offer.segment.casefold(), offer.segment))

    def faults(self, sent: Sequence[Offer], resulting: Sequence[Offer]) -> Iterator[Refusal]:
        tender, terms, placed = self.tender, self.tender.terms, [offer for offer in sent if offer.mw]
        if tender.closed or self.sender.at >= tender.closes_at:
            message = gettext_noop(
                "The gate of %(tender)s closed at %(gate)s. Bids cannot be placed, changed or withdrawn"
            )
            gate = label(tender.closes_at)
            yield from (offer.refusal(message, "47(3)", "tender", tender=tender.name, gate=gate) for offer in sent)
            return
        if not placed:
            return
        for offer in placed:
            yield from entry.check_figures(offer, terms)
            yield from self._misplaced(offer)
        yield from entry.check_limit_groups(resulting)
        sound = [offer for offer in resulting if not any(self._misplaced(offer))]
        yield from entry.check_volumes(
            sound, self.hours, self.groups, stored.committed(self.sender.party, self.tender), terms
        )

    def _misplaced(self, offer: Offer) -> Iterator[Refusal]:
        if offer.segment not in self.hours:
            message = gettext_noop("The tender has no segment %(segment)s. It has: %(segments)s")
            yield offer.refusal(message, "48(1)(d)", "segment", segment=offer.segment, segments=", ".join(self.hours))
            return
        by_day = {day: self.groups[day].get(offer.station_group) for day in self.days[offer.segment]}
        if faults := list(entry.check_group(offer, by_day)):
            yield from faults
        elif (lot := self._lot_of(offer)) not in self.lots:
            message = gettext_noop("The invitation buys nothing %(direction)s in %(zone)s for %(segment)s")
            yield offer.refusal(message, "47(1)(a)", "direction", segment=lot[0], zone=lot[1], direction=lot[2])

    def _lot_of(self, offer: Offer) -> tuple[str, str, str]:
        return offer.segment, self.groups[self.days[offer.segment][0]][offer.station_group].zone, offer.direction

    def fields(self, offer: Offer) -> dict[str, Any]:
        group = self.groups[self.days[offer.segment][0]][offer.station_group]
        own = {name: getattr(offer, name) for name in stored.ATTRIBUTES if name != "ref"}
        return {"tender": self.tender, "lot": self.lots[self._lot_of(offer)], "group_id": group.id, **own}
