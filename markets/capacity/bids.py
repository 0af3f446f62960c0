"""Placing, changing and withdrawing capacity bids. Every channel comes through `place`."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from django.db import transaction
from django.db.models import Count, Max, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from markets.capacity import gates, overnight, prices, stored
from markets.capacity.models import Auction, Bid, BidHour
from markets.capacity.rules import single, together
from markets.capacity.rules.offers import Offer, offers_in
from markets.capacity.rules.terms import MARKETS
from portal import audit, bulk
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.clock import terms_for
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Row
from portal.rules.markettime import HOUR, Period
from portal.rules.products import Market
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification import register
from qualification.models import Exclusion
from qualification.rules.group import Group

MOST_REFUSALS = 1000
SENT = audit.Event(
    "capacity.bids.sent",
    gettext_noop("Capacity bids for %(day)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn"),
)
REMOVED = audit.Event("capacity.bids.removed", gettext_noop("Removed %(count)s capacity bids"))


@dataclass
class _Day:
    """What a submission does to one delivery day."""

    day: date
    groups: dict[str, Group]
    placed: list[Offer] = field(default_factory=list)
    replaced: list[Bid] = field(default_factory=list)
    withdrawn: list[Bid] = field(default_factory=list)
    unchanged: int = 0
    refusals: list[Refusal] = field(default_factory=list)
    warnings: list[Refusal] = field(default_factory=list)

    def counts(self) -> Counter[str]:
        changed = len(self.replaced)
        return Counter(
            new=len(self.placed) - changed, changed=changed, withdrawn=len(self.withdrawn), unchanged=self.unchanged
        )

    def auctions(self) -> set[tuple[date, str]]:
        touched: list[Offer | Bid] = [*self.placed, *self.replaced, *self.withdrawn]
        return {(self.day, bid.product) for bid in touched}


def submit(*, rows: Iterable[Row], by: Actor, at: datetime) -> Stored:
    """`rows` are those of a `capacity-bids` table, one for each hour."""
    offers, refusals = offers_in(rows)
    return place(offers=offers, by=by, at=at, refusals=refusals)


def withdraw(*, bid: Bid, by: Actor, at: datetime) -> Stored:
    ((_bid, offer),) = stored.with_offers(Bid.objects.filter(pk=bid.pk))
    return place(offers=[replace(offer, slots=[])], by=by, at=at)


@transaction.atomic
def place(
    *,
    offers: Sequence[Offer],
    by: Actor,
    at: datetime,
    refusals: Sequence[Refusal] = (),
    late: str = "",
    untouched: int = 0,
) -> Stored:
    """Stores all of them or none. `at` is the time of receipt, from `portal.intake.receiving`.

    `late` names the product for which staff take bids after the gate, in a fallback (Art. 22(2)(a), 38(2)(a)).
    `untouched` counts the bids of a grid that were left as they were, and so are not among `offers`.
    """
    require_right(by, Right.BID)
    by.party.lock()
    by_day = defaultdict(list)
    for offer in offers:
        by_day[offer.day].append(offer)
    days = [_review(day, sent, by.party, at, late) for day, sent in sorted(by_day.items())]
    found = [*refusals, *_barred(offers, by.party, at), *(refusal for day in days for refusal in day.refusals)]
    # A row that spans many hours has the same fault in each.
    refuse_any(list({(r.row, r.column, r.message): r for r in reversed(found)}.values())[::-1][:MOST_REFUSALS])
    for day in days:
        _write(day, by, at)
    for auction in gates.lock(key for day in days for key in day.auctions()):
        if auction.closed and not (auction.manual and auction.product == late):
            message = gettext_noop("The auction for %(day)s was closed before these bids could be stored")
            raise Refused(Refusal(message, {"day": auction.day}, MARKETS[auction.product].binding))
    counts = Counter[str](unchanged=untouched)
    for day in days:
        counts.update(day.counts())
    summary = _("%(new)s new, %(changed)s changed, %(withdrawn)s withdrawn and %(unchanged)s unchanged bids.") % counts
    return Stored(summary, url(days[0].day if days else None), [warning for day in days for warning in day.warnings])


def url(day: date | None) -> str:
    return reverse("capacity-results") + (f"?day={day}" if day else "")


def _barred(offers: Sequence[Offer], party: Organisation, at: datetime) -> Iterator[Refusal]:
    first = {offer.product: offer for offer in reversed(offers) if offer.slots}
    for product, offer in first.items():
        if refusal := register.bar(party, product, Market.CAPACITY, at):
            yield replace(refusal, row=offer.row, subject=offer.ref)


def _review(day: date, sent: list[Offer], party: Organisation, at: datetime, late: str) -> _Day:
    terms = terms_for(day)
    windows = {product: gates.window(product, day) for product in MARKETS}
    if late:
        windows[late] = Period(windows[late].start, at + HOUR)
    change = _Day(day, register.groups_on(day, party))
    standing = {bid.ref: (bid, offer) for bid, offer in stored.with_offers(stored.standing(day).filter(party=party))}
    resulting = {ref: offer for ref, (_bid, offer) in standing.items()}
    for offer in sent:
        bid, old = standing.get(offer.ref, (None, None))
        faults = list(single.check_time(offer, windows[offer.product], terms, at, stands=bid is not None))
        if old and old.product != offer.product and not faults:
            faults += single.check_time(replace(old, row=offer.row), windows[old.product], terms, at, stands=True)
        resulting.pop(offer.ref, None)
        if offer.slots:
            faults += single.check_group(offer, change.groups.get(offer.station_group))
            faults += single.check_form(offer)
            faults += single.check_hours(offer, terms)
            resulting[offer.ref] = offer
            _without_idle_minimum(offer, terms[MARKETS[offer.product].step_mw])
        change.refusals += faults
        if offer == old:
            change.unchanged += 1  # and so keeps its place in the queue
        elif offer.slots:
            change.placed.append(offer)
            change.replaced += [bid] if bid else []
        elif bid:
            change.withdrawn.append(bid)
        else:
            message = gettext_noop("There is no bid %(id)s on %(day)s to withdraw")
            change.warnings.append(offer.refusal(message, "", "id", day=day))
    known = [offer for offer in resulting.values() if offer.station_group in change.groups]
    change.refusals += together.check_curves(known, change.groups)
    change.refusals += together.check_links(known)
    change.refusals += together.check_limit_groups(known)
    change.warnings += overnight.warnings(party, day, change.placed)
    if open_gates := sum(at in window for window in windows.values()):
        # What a cleared bid won is among the obligations held.
        cleared = [] if open_gates == len(MARKETS) else [name for name in MARKETS if prices.current(name, day)]
        uncleared = [offer for offer in known if offer.product not in cleared]
        change.refusals += together.check_volumes(uncleared, change.groups, stored.held(party, day))
    return change


def _without_idle_minimum(offer: Offer, step: object) -> None:
    for slot in offer.slots:
        if slot.min_mw == step:
            slot.min_mw = None


def _write(change: _Day, by: Actor, at: datetime) -> None:
    if not change.auctions():
        return
    for state, ended in ((Bid.State.REPLACED, change.replaced), (Bid.State.WITHDRAWN, change.withdrawn)):
        Bid.objects.filter(pk__in=[bid.pk for bid in ended]).update(state=state, ended_at=at, ended_by=by.user)
    versions = dict(Bid.objects.filter(party=by.party, day=change.day).values_list("ref").annotate(Max("version")))
    bids = Bid.objects.bulk_create(
        Bid(
            party_id=by.party.pk,
            day=offer.day,
            ref=offer.ref,
            version=versions.get(offer.ref, 0) + 1,
            product=offer.product,
            group_id=change.groups[offer.station_group].id,
            zone=change.groups[offer.station_group].zone,
            direction=offer.direction,
            block=offer.block,
            curve=offer.curve,
            link=offer.link,
            limit_group=offer.limit_group,
            max_duration=offer.max_duration,
            rest=offer.rest,
            received_at=at,
            user=by.user,
        )
        for offer in change.placed
    )
    steps = {product: terms_for(change.day)[market.step_mw] for product, market in MARKETS.items()}
    hours = (
        (bid.pk, slot.start, slot.mw, slot.min_mw or steps[bid.product], slot.price)
        for bid, offer in zip(bids, change.placed, strict=True)
        for slot in offer.slots
    )
    bulk.insert(BidHour, ("bid", "start", "mw", "min_mw", "price"), hours)
    SENT.record(by=by, at=at, data={"day": change.day, **change.counts()})


@transaction.atomic
def remove(*, bids: QuerySet[Bid], party: Organisation, why: Refusal, by: Actor, at: datetime) -> int:
    """The TSO takes out those of a party's bids that are not yet cleared. The party can read why."""
    party.lock()
    wanted = bids.filter(party=party, state=Bid.State.STANDING)
    reason = {
        "message": why.message,
        "args": {name: str(arg) for name, arg in why.args.items()},
        "article": why.article,
    }
    count = 0
    for auction in gates.lock(wanted.values_list("day", "product")):
        if not auction.clearings.filter(current=True).exists():
            count += wanted.filter(day=auction.day, product=auction.product).update(
                state=Bid.State.REMOVED, ended_at=at, ended_by=by.user, removal=reason
            )
    if count:
        REMOVED.record(by=by, at=at, party=party, data={"count": count})
    return count


def remove_excluded(exclusion: Exclusion, by: Actor, at: datetime) -> None:
    if exclusion.market == Market.CAPACITY:
        why = Refusal(gettext_noop("Removed, since the provider was excluded from this market"), {}, exclusion.article)
        cleared = Auction.objects.filter(product=exclusion.product, clearings__current=True).values("day")
        bids = Bid.objects.filter(product=exclusion.product).exclude(day__in=cleared)
        remove(bids=bids, party=exclusion.party, why=why, by=by, at=at)


def commitments(group_ids: Collection[int], since: date) -> Iterator[register.Commitment]:
    bids = Bid.objects.filter(group__in=group_ids, day__gte=since, state=Bid.State.STANDING).order_by("day")
    for code, day, product, count in bids.values_list("group__code", "day", "product").annotate(Count("pk")):
        what = _("%(product)s capacity bids") % {"product": product}
        yield register.Commitment(code, day, what, count, url(day))
