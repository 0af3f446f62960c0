"""The daily capacity markets, as the bidding core knows them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from markets.bidding import services
from markets.bidding.hourly import HourlyMarket
from markets.bidding.market import Kept, Place, Sender
from markets.bidding.rules.changes import Change
from markets.bidding.rules.prices import Range
from markets.capacity import auctions, gates, overnight, prices, queries, stored
from markets.capacity.grid import CapacityPage
from markets.capacity.models import Bid, Clearing
from markets.capacity.rules import single, together
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.tables import CAPACITY_BIDS
from markets.capacity.rules.terms import MARKETS
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.models import Organisation
from portal.rules.markettime import DAY, HOUR, Period, day_of
from portal.rules.refusals import Refusal

_CLEARED = Exists(
    Clearing.objects.filter(current=True, auction__day=OuterRef("day"), auction__product=OuterRef("product"))
)


@dataclass(frozen=True)
class Capacity(HourlyMarket[Offer]):
    late: str = ""  # the product for which staff take bids after the gate, in a fallback (Art. 22(2)(a), 38(2)(a))

    name, title, duty = "capacity", _("Capacity bids"), auctions.DUTY
    help = _("aFRR and mFRR bids, for any day that is open. A bid's rows share its id.")
    products, layout, model, offer, page = tuple(MARKETS), CAPACITY_BIDS, Bid, Offer, CapacityPage
    repeats = True
    sent = audit.Event(
        "capacity.bids.sent",
        gettext_noop("Capacity bids for %(day)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn"),
    )
    removed = audit.Event("capacity.bids.removed", gettext_noop("Removed %(count)s capacity bids"))

    def with_offers(self, bids: QuerySet[Bid]) -> list[tuple[Bid, Offer]]:
        return stored.with_offers(bids.order_by("received_at", "pk"))

    def load(self, bids: QuerySet[Bid]) -> list[Kept]:
        return stored.kept(bids.order_by("received_at", "pk"))

    def fields(self, offers: Sequence[Offer], sender: Sender) -> Iterator[dict[str, Any]]:
        names = ["day", *(name for name in Offer.traits() if name != "station_group")]
        for offer in offers:
            group = sender.groups(offer.day)[offer.station_group]
            yield {"group_id": group.id, "zone": group.zone, **{name: getattr(offer, name) for name in names}}

    def hour_fields(self, offer: Offer) -> Iterator[dict[str, Any]]:
        step = _step(offer)
        for slot in offer.slots:
            yield {"start": slot.start, "mw": slot.mw, "min_mw": slot.min_mw or step, "price": slot.price}

    def review(self, offers: Sequence[Offer], standing: Mapping[Any, Offer], sender: Sender) -> Change[Offer]:
        for offer in offers:
            step = _step(offer)
            for slot in offer.slots:
                slot.min_mw = None if slot.min_mw == step else slot.min_mw
        sent, resulting = _by_day(offers), _by_day(Change(list(offers), standing).resulting())
        warnings = [found for day in sent for found in together.spell_links(sent[day], resulting[day])]
        change = Change.of(offers, standing)
        change.warnings += warnings
        for day in sorted(sent):
            change.refusals += self._faults(day, sent[day], standing, resulting[day], sender)
        for day, placed in _by_day(change.placed).items():
            change.warnings += overnight.warnings(sender.party, day, placed)
        return change

    def _faults(
        self, day: date, sent: list[Offer], standing: Mapping[Any, Offer], resulting: list[Offer], sender: Sender
    ) -> Iterator[Refusal]:
        terms, groups, at = terms_for(day), sender.groups(day), sender.at
        windows = {product: gates.window(product, day) for product in MARKETS}
        if self.late:
            windows[self.late] = Period(windows[self.late].start, at + HOUR)
        for offer in sent:
            old = standing.get(offer.key)
            late = list(single.check_time(offer, windows[offer.product], terms, at, stands=old is not None))
            if old and old.product != offer.product and not late:
                late += single.check_time(replace(old, row=offer.row), windows[old.product], terms, at, stands=True)
            yield from late
            if offer.slots:
                yield from single.check_group(offer, groups.get(offer.station_group))
                yield from single.check_form(offer)
                yield from single.check_hours(offer, terms)
        known = [offer for offer in resulting if offer.station_group in groups]
        yield from together.check_curves(known, groups)
        yield from together.check_links(known)
        yield from together.check_limit_groups(known)
        if open_gates := sum(at in window for window in windows.values()):
            # What a cleared bid won is among the obligations held.
            cleared = [] if open_gates == len(MARKETS) else [name for name in MARKETS if prices.current(name, day)]
            uncleared = [offer for offer in known if offer.product not in cleared]
            yield from together.check_volumes(uncleared, groups, stored.held(sender.party, day))

    def confirm(self, change: Change[Offer], sender: Sender) -> None:
        """The auctions are locked last, so that providers do not wait for each other."""
        message = gettext_noop("The auction for %(day)s was closed before these bids could be stored")
        for auction in gates.lock({(offer.day, offer.product) for offer in change.placed + change.ended}):
            if auction.closed and not (auction.manual and auction.product == self.late):
                change.refusals.append(Refusal(message, {"day": auction.day}, MARKETS[auction.product].binding))

    def about(self, change: Change[Offer]) -> dict[str, Any]:
        return {"day": self.days_of(change)}

    def lock_undecided(self, bids: QuerySet[Bid], at: datetime) -> QuerySet[Bid]:
        gates.lock(bids.exclude(_CLEARED).values_list("day", "product"))
        return bids.exclude(_CLEARED)

    def offered(self, party: Organisation, period: Period) -> Iterator[tuple[Place, Decimal]]:
        bids = Bid.objects.filter(party=party, day__range=(day_of(period.start), day_of(period.end)), ended_at=None)
        offers = (offer for _bid, offer in stored.with_offers(bids.exclude(_CLEARED)))
        return ((place, together.offered_in_all(parts)) for place, parts in together.places(offers).items())

    def recent_prices(self, offer: Offer, sender: Sender) -> Range | None:
        group = sender.groups(offer.day).get(offer.station_group)
        ranges = sender.once(prices.recent_range, offer.product, day_of(sender.at) + 2 * DAY)
        recent = ranges.get((group.zone, offer.direction)) if group else None
        return (recent.low, recent.high) if recent else None

    def windows(self, day: date) -> Callable[[Mapping[str, Any]], Period]:
        window = cache(partial(gates.window, day=day))
        return lambda row: window(row["product"])

    def opens(self, day: date) -> datetime:
        return max(market.window(day, terms_for(day)).start for market in MARKETS.values())

    def listed(self, day: date | None) -> QuerySet[Any]:
        return queries.in_force(day)

    def as_json(self, rows: list[Any]) -> Iterable[dict[str, Any]]:
        return map(queries.as_json, rows)

    def day_url(self, day: date) -> str:
        return f"{reverse('capacity-results')}?day={day}"

    def gates(self, since: datetime, until: datetime) -> Iterable[tuple[str, datetime]]:
        return auctions.plan(since, until)

    def auction(self, key: str) -> auctions.CapacityAuction | None:
        return auctions.due(key)


CAPACITY = Capacity()


def place(
    *, offers: Sequence[Offer], by: Actor, at: datetime, refusals: Sequence[Refusal] = (), late: str = ""
) -> services.Receipt:
    """For bids that came in a document, or that staff enter in a fallback."""
    return services.place_unasked(Capacity(late), offers=offers, faults=refusals, by=by, at=at)


def _step(offer: Offer) -> Decimal:
    return terms_for(offer.day)[MARKETS[offer.product].step_mw]


def _by_day(offers: Iterable[Offer]) -> defaultdict[date, list[Offer]]:
    found = defaultdict(list)
    for offer in offers:
        found[offer.day].append(offer)
    return found
