"""Placing, changing and withdrawing bids in a tender. The form and the table both come through `place`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop, override

from markets.disturbance.models import Lot, Tender, TenderBid
from markets.disturbance.tenders import stored
from markets.disturbance.tenders.rules import entry
from markets.disturbance.tenders.rules.entry import Offer
from markets.disturbance.tenders.rules.table import offer_in
from portal import audit
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Table
from portal.rules.markettime import day_of, label
from portal.rules.numbers import ZERO
from portal.rules.products import Market, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification import register
from qualification.models import Exclusion

State = TenderBid.State
SENT = audit.Event(
    "tender.bids.sent", gettext_noop("Bids in %(tender)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn")
)
REMOVED = audit.Event("tender.bids.removed", gettext_noop("Removed %(count)s mFRR-D capacity bids"))


def bar(party: Organisation, at: datetime) -> Refusal | None:
    """Who may not bid energy could not meet an obligation, and so may not bid for one either (Art. 46(1)(b))."""
    if barred := register.bar(party, Product.MFRR_D, Market.CAPACITY, at):
        return barred
    barred = register.bar(party, Product.MFRR_D, Market.ENERGY, at)
    return barred and replace(barred, article="46(1)(b)")


def submit(*, table: Table, by: Actor, at: datetime) -> Stored:
    offers = defaultdict(list)
    for row in table.rows:
        offers[row["tender"].upper()].append(offer_in(row.values, row.number))
    return place(offers=offers, by=by, at=at)


def withdraw(*, bid: TenderBid, by: Actor, at: datetime) -> Stored:
    return place(offers={bid.tender.name: [replace(stored.offer_of(bid), mw=ZERO)]}, by=by, at=at)


@transaction.atomic
def place(*, offers: Mapping[str, Sequence[Offer]], by: Actor, at: datetime) -> Stored:
    """`offers` are by the tender's name. Stores all of them or none; `at` is the time of receipt."""
    require_right(by, Right.BID)
    by.party.lock()
    known = Tender.objects.filter(name__in=offers).order_by("pk")
    tenders = {tender.name: tender.lock() for tender in known}
    counts, faults, warnings = Counter[str](), list[Refusal](), list[Refusal]()
    for name, sent in offers.items():
        if name not in tenders:
            message = gettext_noop("There is no tender called %(tender)s")
            faults += [offer.refusal(message, "47(1)", "tender", tender=name) for offer in sent]
            continue
        try:
            counts.update(_place_in(tenders[name], sent, warnings, by, at))
        except Refused as refused:
            faults += refused.refusals
    refuse_any(faults)
    summary = _("%(new)s new, %(changed)s changed, %(withdrawn)s withdrawn and %(unchanged)s unchanged bids.") % counts
    return Stored(summary, known[0].get_absolute_url(), warnings)


def _place_in(tender: Tender, sent: Sequence[Offer], warnings: list[Refusal], by: Actor, at: datetime) -> Counter[str]:
    if tender.closed or at >= tender.closes_at:
        message = gettext_noop("The gate of %(tender)s closed at %(gate)s. Bids cannot be placed, changed or withdrawn")
        gate = label(tender.closes_at)
        raise Refused(*(offer.refusal(message, "47(3)", "tender", tender=tender.name, gate=gate) for offer in sent))
    book = _Book(tender, by.party)
    news = {offer.ref: book.spelled(offer) for offer in sent}
    refuse_any(book.faults(news, at))
    counts, ended, fresh = Counter[str](), defaultdict[str, list[int]](list), []
    for ref, offer in news.items():
        old = book.bids.get(ref)
        if old and offer == stored.offer_of(old):
            counts["unchanged"] += 1  # and so keeps its place in the queue
        elif old or offer.mw:
            counts["withdrawn" if not offer.mw else "changed" if old else "new"] += 1
            ended[State.REPLACED if offer.mw else State.WITHDRAWN] += [old.pk] if old else []
            fresh += [book.row_for(offer, at)] if offer.mw else []
        else:
            warnings.append(offer.refusal(gettext_noop("There is no bid %(id)s to withdraw"), "", "id", id=ref))
    for state, keys in ended.items():
        TenderBid.objects.filter(pk__in=keys).update(state=state, ended_at=at)
    TenderBid.objects.bulk_create(fresh)
    if ended:
        data = {name: counts[name] for name in ("new", "changed", "withdrawn")}
        SENT.record(by=by, at=at, subject=tender, data={"tender": tender.name, **data})
    return counts


class _Book:
    """A tender as one provider meets it."""

    def __init__(self, tender: Tender, party: Organisation) -> None:
        self.tender, self.party = tender, party
        self.hours = stored.hours_of(tender)
        self.days = {name: sorted(set(map(day_of, starts))) for name, starts in self.hours.items()}
        self.groups = {day: register.groups_on(day, party) for day in set().union(*self.days.values())}
        lots = Lot.objects.filter(segment__tender=tender).select_related("segment")
        self.lots = {(lot.segment.name, lot.zone, lot.direction): lot for lot in lots}
        with override("nb"):  # a table may name a segment as either language's page shows it
            self.names = {lot.segment.title.casefold(): lot.segment.name for lot in lots}
        self.names |= {name.casefold(): name for name in self.hours}
        self.bids = {bid.ref: bid for bid in stored.standing().filter(tender=tender, party=party)}

    def spelled(self, offer: Offer) -> Offer:
        return replace(offer, segment=self.names.get(offer.segment.casefold(), offer.segment))

    def faults(self, news: Mapping[str, Offer], at: datetime) -> Iterator[Refusal]:
        terms, placed = self.tender.terms, [offer for offer in news.values() if offer.mw]
        if not placed:
            return
        if barred := bar(self.party, at):
            yield replace(barred, row=placed[0].row)
        for offer in placed:
            yield from entry.check_figures(offer, terms)
            yield from self._misplaced(offer)
        resulting = [stored.offer_of(bid) for ref, bid in self.bids.items() if ref not in news] + placed
        yield from entry.check_limit_groups(resulting)
        sound = [offer for offer in resulting if not any(self._misplaced(offer))]
        yield from entry.check_volumes(sound, self.hours, self.groups, stored.committed(self.party, self.tender), terms)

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

    def row_for(self, offer: Offer, at: datetime) -> TenderBid:
        return TenderBid(
            party=self.party,
            tender=self.tender,
            lot=self.lots[self._lot_of(offer)],
            group_id=self.groups[self.days[offer.segment][0]][offer.station_group].id,
            received_at=at,
            **{name: getattr(offer, name) for name in stored.ATTRIBUTES},
        )


def remove_excluded(exclusion: Exclusion, by: Actor, at: datetime) -> None:
    if (exclusion.product, exclusion.market) != (Product.MFRR_D, Market.CAPACITY):
        return
    exclusion.party.lock()
    for tender in Tender.objects.filter(published_at=None).order_by("pk"):
        tender.lock()  # a result that is being stored goes first
    why = [gettext_noop("Removed, since the provider was excluded from this market"), {}, exclusion.article]
    if count := stored.undecided().filter(party=exclusion.party).update(state=State.REMOVED, ended_at=at, reason=why):
        REMOVED.record(by=by, at=at, party=exclusion.party, data={"count": count})
