"""Takes bids from the grid, a table or the API, and removes those of an excluded provider."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import Max, QuerySet
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_noop as _

from markets.fcr import book, fitting
from markets.fcr.models import Bid, BidHour, Rate
from markets.fcr.rules.offers import Offer, Slot, form_faults, gate_fault, offers_in
from markets.fcr.rules.terms import BIDDING, SEK
from portal import audit, bulk
from portal.access import TRADERS, Actor
from portal.clock import terms_for
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row
from portal.rules.markettime import day_of, label
from portal.rules.numbers import plain
from portal.rules.products import Fcr, Market
from portal.rules.refusals import Refusal, refuse_any
from portal.rules.tsos import section
from qualification import register
from qualification.models import Exclusion
from qualification.units import approved
from qualification.units.models import Portfolio

PLACED = audit.Event(
    "fcr.bids.placed", _("FCR bids for %(days)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn")
)
Standing = dict[tuple[date, str], tuple[Bid, Offer]]


def with_offers(bids: QuerySet[Bid]) -> list[tuple[Bid, Offer]]:
    """In order of receipt."""
    slots = defaultdict(list)
    hours = BidHour.objects.filter(bid__in=bids).order_by("start")
    for pk, start, mw, price in hours.values_list("bid", "start", "mw", "price"):
        slots[pk].append(Slot(start, mw, price))
    pairs = []
    for bid in bids.select_related("auction", "portfolio").order_by("received_at", "pk"):
        head = (bid.auction.stage, bid.auction.product, bid.portfolio.zone, bid.portfolio.side, bid.currency, bid.block)
        pairs.append((bid, Offer(bid.ref, bid.day, *head, slots[bid.pk])))
    return pairs


def standing(party: Organisation, days: Iterable[date]) -> Standing:
    bids = Bid.objects.filter(party=party, day__in=list(days), state=Bid.State.STANDING)
    return {(bid.day, bid.ref): (bid, offer) for bid, offer in with_offers(bids)}


def submit(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    offers, faults = offers_in(rows)
    return place(offers=offers, faults=faults, by=by, at=at)


@transaction.atomic
def place(*, offers: Sequence[Offer], faults: Sequence[Refusal] = (), by: Actor, at: datetime) -> Stored:
    """A bid that is sent again unchanged keeps its place in the queue."""
    by.require(TRADERS)
    party = by.party
    party.lock()
    days = {offer.day for offer in offers}
    before, portfolios = standing(party, days), book.portfolios(party)
    olds = {(offer.day, offer.ref): before.get((offer.day, offer.ref)) for offer in offers}
    changes = [(offer, old) for offer in offers if (old := olds[offer.day, offer.ref]) is None or old[1] != offer]
    unknown = [offer for offer, old in changes if not (old or offer.slots)]
    changes = [(offer, old) for offer, old in changes if old or offer.slots]
    touched = [(offer, one) for offer, old in changes for one in (offer.slots and offer, old and old[1]) if one]
    auctions = book.lock((one.day, one.auction, one.product) for _offer, one in touched)
    found = list(faults)
    for offer, one in touched:
        closed = auctions[one.day, one.auction, one.product].closed
        if late := gate_fault(one.auction, one.day, at, terms_for(one.day), closed=closed):
            found += [] if (late := late.at_row(offer.row)) in found[-1:] else [late]
    fresh, ended = [offer for offer, _old in changes if offer.slots], [old[0] for _offer, old in changes if old]
    limits = {day: approved.on(day) for day in {offer.day for offer, _old in changes}}
    refuse_any([*found, *_faults(fresh, ended, portfolios, limits, party, at)])

    again = {(offer.day, offer.ref) for offer in fresh}
    for state, replaced in ((Bid.State.REPLACED, True), (Bid.State.WITHDRAWN, False)):
        if pks := [bid.pk for bid in ended if ((bid.day, bid.ref) in again) == replaced]:
            Bid.objects.filter(pk__in=pks).update(state=state, ended_at=at)
    earlier = Bid.objects.filter(party=party, day__in=days).values_list("day", "ref").annotate(Max("version"))
    versions = {(day, ref): version for day, ref, version in earlier}
    stored = Bid.objects.bulk_create(
        Bid(
            party=party,
            auction=auctions[offer.day, offer.auction, offer.product],
            day=offer.day,
            ref=offer.ref,
            version=versions.get((offer.day, offer.ref), 0) + 1,
            portfolio=portfolios[offer.zone, offer.side],
            currency=offer.currency,
            block=offer.block,
            received_at=at,
            user=by.user,
        )
        for offer in fresh
    )
    pairs = zip(stored, fresh, strict=True)
    slots = ((bid.pk, slot.start, slot.mw, slot.price) for bid, offer in pairs for slot in offer.slots)
    bulk.insert(BidHour, ("bid", "start", "mw", "price"), slots)
    misfits, warnings = fitting.faults(fresh, portfolios, party, limits, [old[1] for _offer, old in changes if old])
    refuse_any(misfits)
    warnings += [
        offer.refusal(_("There is no bid %(id)s to withdraw on %(day)s"), "", day=offer.day) for offer in unknown
    ]
    counts = Counter({"new": 0, "changed": 0, "withdrawn": 0})
    counts.update("withdrawn" if not offer.slots else "changed" if old else "new" for offer, old in changes)
    if changes:
        PLACED.record(by=by, at=at, data={**counts, "days": ", ".join(map(str, sorted(days)))})
    return Stored(
        gettext("%(new)s new, %(changed)s changed, %(withdrawn)s withdrawn") % counts,
        f"{reverse('fcr-bids')}?day={min(days)}" if days else "",
        warnings,
    )


def _faults(
    offers: list[Offer],
    ended: list[Bid],
    portfolios: dict[tuple[str, str], Portfolio],
    approvals: dict[date, approved.Approved],
    party: Organisation,
    at: datetime,
) -> Iterator[Refusal]:
    for product in {offer.product for offer in offers}:
        if barred := register.bar(party, product, Market.CAPACITY, at):
            yield Refusal(barred.message, barred.args, section("1.1"))
    if (kronor := [offer for offer in offers if offer.currency == SEK]) and not Rate.on(day_of(at)):
        message = _("The TSO has published no exchange rate yet, so bids must be in EUR")
        yield kronor[0].refusal(message, section("3.1"), "currency")
    for day, limits in approvals.items():
        taken = book.taken(day, party, [bid.pk for bid in ended])
        for offer in (offer for offer in offers if offer.day == day):
            yield from form_faults(offer, terms_for(day))
            portfolio = portfolios.get((offer.zone, offer.side))
            about = {"product": offer.product, "zone": offer.zone, "side": offer.side}
            if portfolio is None or not (limit := limits.of(portfolio.pk, offer.product)):
                message = _("You have no %(side)s in %(zone)s that is prequalified for %(product)s on %(day)s")
                yield offer.refusal(message, section("1.1"), "zone", None, **about, day=day)
                continue
            over: dict[object, Refusal] = {}
            for slot in offer.slots:
                taken[place := (portfolio.pk, offer.product, slot.start)] += slot.mw
                if taken[place] > limit:
                    message = _(
                        "At %(time)s your bids and obligations of %(product)s in %(zone)s come to %(mw)s MW, "
                        "and your %(side)s there is approved for %(limit)s MW"
                    )
                    sums = {"time": label(slot.start), "mw": plain(taken[place]), "limit": plain(limit)}
                    over.setdefault(slot.row, offer.refusal(message, BIDDING, "mw", slot, **about, **sums))
            yield from over.values()
            if offer.block and offer.product == Fcr.N and not over:
                lasting = limits.of(portfolio.pk, offer.product, 60 * len(offer.slots))
                if offer.slots[0].mw > lasting:
                    message = _("Only %(mw)s MW of your units have energy for %(hours)s hours of FCR-N")
                    yield offer.refusal(message, section("2.4"), "block", mw=plain(lasting), hours=len(offer.slots))


def remove_excluded(exclusion: Exclusion, by: Actor, at: datetime) -> None:
    """The auctions are locked first, so a bid is either removed or cleared."""
    bids = Bid.objects.filter(party=exclusion.party, auction__product=exclusion.product, state=Bid.State.STANDING)
    pending = bids.filter(auction__published_at=None)
    if book.lock(pending.values_list("day", "auction__stage", "auction__product")):
        pending.update(state=Bid.State.REMOVED, ended_at=at)
