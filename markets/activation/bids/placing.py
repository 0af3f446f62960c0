"""The one service through which energy bids come in, and the ways in which the TSO ends them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache

from django.db import transaction
from django.db.models import Count
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from markets.activation.bids import book
from markets.activation.bids.rules.market import MarketState
from markets.activation.bids.rules.offers import EnergyOffer, total_mw
from markets.activation.bids.rules.single import check_against_day_ahead
from markets.activation.bids.rules.submission import Channel, Review, review
from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import EnergyBid
from portal import audit, bulk, notices
from portal.access import TRADERS, Actor
from portal.accounts.agents import Right, require_right
from portal.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import QUARTER, Period, day_of, day_period, legal
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Market, Product
from portal.rules.refusals import Refusal, refuse_any
from qualification import register
from qualification.models import Exclusion
from qualification.rules.group import BRP_ARTICLE, NO_BRP, Group

State = EnergyBid.State

PLACED = audit.Event(
    "energy.bids.placed",
    gettext_noop("Energy bids by %(channel)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn"),
)
REMOVED = audit.Event("energy.bids.removed", gettext_noop("Removed %(count)s energy bids"))


@dataclass(frozen=True)
class Receipt:
    """Counts of bids, each of which is one quarter."""

    new: int
    changed: int
    withdrawn: int
    held: int

    def __str__(self) -> str:
        text = _("Bids for a quarter each: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn.") % vars(self)
        held = _("%(held)s are held until day-ahead prices exist.") % vars(self)
        return f"{text} {held}" if self.held else text


@transaction.atomic
def submit(*, offers: Sequence[EnergyOffer], channel: Channel, late: bool = False, by: Actor, at: datetime) -> Receipt:
    """Stores all of them, or raises Refused with every fault. `late` takes new bids after the gate."""
    require_right(by, Right.BID)
    party = by.party
    party.lock()
    groups = cache(lambda day: register.groups_on(day, party))
    days = {day_of(offer.start) for offer in offers}
    before = _standing(party, days, {offer.ref for offer in offers} if channel == Channel.DOCUMENT else set())

    def zone_of(code: str, day: date) -> str | None:
        return groups(day)[code].zone if code in groups(day) else None

    def prequalified(code: str, product: Product, direction: Direction, day: date) -> Decimal:
        return groups(day)[code].qualified(product, direction) if code in groups(day) else ZERO

    prices: dict[tuple[str, datetime], Decimal] = {}
    for day in days:
        prices |= book.day_ahead(day_period(day), {group.zone for group in groups(day).values()})
    market = MarketState(
        at=at, edition=terms_for, day_ahead=prices, zone_of=zone_of, prequalified=prequalified, late=late
    )
    judged = review(offers, (bid.offer for bid in before), market, channel)
    refuse_any([*_barred(party, offers, at), *_with_cause(judged.refusals, groups)])
    _store(party, judged, before, {day: groups(day) for day in days}, at)
    changed = len(judged.replaced)
    receipt = Receipt(len(judged.placed) - changed, changed, len(judged.withdrawn), len(judged.held))
    if judged.placed or judged.withdrawn:
        PLACED.record(by=by, at=at, data={"channel": channel, **vars(receipt)})
    return receipt


def _standing(party: Organisation, days: Collection[date], refs: set[str]) -> list[book.Bid]:
    mine = EnergyBid.objects.filter(party=party, ended_at=None)
    found: dict[int, book.Bid] = {}
    for day in days:
        period = day_period(day)
        near = mine.filter(start__gte=period.start - 2 * QUARTER, start__lt=period.end + 2 * QUARTER)
        found |= {bid.id: bid for bid in book.load(near)}
    if elsewhere := refs - {bid.offer.ref for bid in found.values()}:
        found |= {bid.id: bid for bid in book.load(mine.filter(ref__in=elsewhere))}
    return list(found.values())


def _barred(party: Organisation, offers: Sequence[EnergyOffer], at: datetime) -> Iterator[Refusal]:
    for product in sorted({offer.product for offer in offers if not offer.cancels}):
        if refusal := register.bar(party, product, Market.ENERGY, at):
            named = {(offer.row or offer.ref): offer for offer in offers if offer.product == product and offer.mw}
            for offer in named.values():
                article = terms_for(day_of(offer.start)).cite(refusal.article)
                yield replace(refusal, article=article, row=offer.row, subject=offer.ref)


def _with_cause(refusals: Iterable[Refusal], groups: Callable[[date], dict[str, Group]]) -> Iterator[Refusal]:
    """To the rules, a group without a BRP is one that is prequalified for nothing."""
    for refusal in refusals:
        day, code = refusal.args.get("day"), str(refusal.args.get("group"))
        group = groups(day).get(code) if isinstance(day, date) else None
        yield replace(refusal, message=NO_BRP, article=BRP_ARTICLE) if group and not group.has_brp else refusal


def _store(
    party: Organisation, judged: Review, before: list[book.Bid], groups: dict[date, dict[str, Group]], at: datetime
) -> None:
    ids = {bid.offer.key: bid.id for bid in before}
    _move((ids[offer.key] for offer in judged.replaced), State.REPLACED, at)
    _move((ids[offer.key] for offer in judged.withdrawn), State.WITHDRAWN, at)
    rows = [
        {
            "party": party.pk,
            "ref": offer.ref,
            "product": offer.product.value,
            "group": groups[day_of(offer.start)][offer.station_group].id,
            "zone": offer.zone,
            "direction": offer.direction.value,
            "start": offer.start.astimezone(UTC),
            "mw": offer.mw,
            "min_mw": offer.min_mw,
            "price": offer.price,
            "direct": offer.direct,
            "link": offer.link,
            "attributes": book.attributes_of(offer),
            "state": "held" if offer.key in judged.held else "standing",
            "received_at": at,
        }
        for offer in judged.placed
    ]
    if rows:
        bulk.insert(EnergyBid, list(rows[0]), (tuple(row.values()) for row in rows))


def _move(ids: Iterable[int], state: State, at: datetime | None) -> None:
    waiting = list(ids)
    for first in range(0, len(waiting), 10_000):  # a statement takes only so many parameters
        EnergyBid.objects.filter(pk__in=waiting[first : first + 10_000]).update(state=state, ended_at=at)


def _remove(party: Organisation, ids: list[int], message: str, article: str, by: Actor | None, at: datetime) -> None:
    _move(ids, State.REMOVED, at)
    REMOVED.record(by=by, at=at, party=party, data={"count": len(ids)})
    notices.notify(party, message, {"count": len(ids)}, at=at, url=reverse("energy-bids"), article=article)


def remove_excluded(exclusion: Exclusion, by: Actor, at: datetime) -> None:
    """Exclusion removes the bids of quarters that have not been selected yet."""
    if exclusion.market != Market.ENERGY:
        return
    exclusion.party.lock()
    bids = EnergyBid.objects.filter(party=exclusion.party, product=exclusion.product, ended_at=None)
    if ids := list(bids.filter(start__gt=at + terms_for(day_of(at))[ORDER_LEAD]).values_list("pk", flat=True)):
        message = gettext_noop("%(count)s energy bids were removed, since you are excluded from the market")
        _remove(exclusion.party, ids, message, terms_for(day_of(at)).cite(exclusion.article), by, at)


def remove_unqualified(party: Organisation, since: date, at: datetime) -> None:
    """After a group has lost its BRP or some of its volume. The bids received first stay, as do selected quarters."""
    party.lock()
    groups = cache(lambda day: register.groups_on(day, party))
    coming = EnergyBid.objects.filter(party=party, ended_at=None, start__gte=legal(since))
    kept: dict[tuple[object, ...], list[EnergyOffer]] = {}
    lost: dict[str, list[int]] = {}
    for bid in book.load(coming.filter(start__gt=at + terms_for(day_of(at))[ORDER_LEAD])):
        offer = bid.offer
        group = groups(day_of(offer.start)).get(offer.station_group)
        earlier = kept.setdefault((bid.group_id, offer.product, offer.direction, offer.start), [])
        if group and total_mw([*earlier, offer]) <= group.qualified(offer.product, offer.direction):
            earlier.append(offer)
        else:
            lost.setdefault(BRP_ARTICLE if group and not group.has_brp else "8(1)", []).append(bid.id)
    message = gettext_noop("%(count)s energy bids were removed, since their station group may no longer offer them")
    for article, ids in lost.items():
        _remove(party, ids, message, article, None, at)


@transaction.atomic
def release_held(days: Collection[date], at: datetime) -> None:
    """Before 2026 a bid could come before the day-ahead prices. It is accepted or refused once they exist."""
    held = EnergyBid.objects.filter(state=State.HELD, start__gt=at, start__lt=day_period(max(days)).end)
    url = f"{reverse('energy-bids')}?day={min(days)}"
    for party in Organisation.objects.filter(pk__in=held.values("party")).order_by("pk"):
        party.lock()
        bids = book.load(held.filter(party=party))
        prices = book.day_ahead(Period(at, max((bid.offer.start for bid in bids), default=at) + QUARTER))
        good, bad, article = [], [], ""
        for bid in bids:
            if (price := prices.get((bid.offer.zone, bid.offer.start))) is None:
                continue
            if fault := next(check_against_day_ahead(bid.offer, price, terms_for(day_of(bid.offer.start))), None):
                bad.append(bid.id)
                article = fault.article
            else:
                good.append(bid.id)
        _move(good, State.STANDING, None)
        if good:
            message = gettext_noop("%(count)s held energy bids are accepted, now that the day-ahead prices exist")
            notices.notify(party, message, {"count": len(good)}, at=at, url=url, article="61(1)")
        if bad:
            message = gettext_noop(
                "%(count)s held energy bids were refused, for their price against the day-ahead price"
            )
            _move(bad, State.REFUSED, at)
            REMOVED.record(by=None, at=at, party=party, data={"count": len(bad)})
            notices.notify(party, message, {"count": len(bad)}, at=at, url=url, article=article, mail_to=TRADERS)


def commitments(group_ids: Collection[int], since: date) -> Iterator[register.Commitment]:
    bids = EnergyBid.objects.filter(group__in=group_ids, start__gte=legal(since), ended_at=None)
    counts: dict[tuple[date, str, str], int] = {}
    for code, product, start, count in bids.values_list("group__code", "product", "start").annotate(Count("pk")):
        key = day_of(start), code, product
        counts[key] = counts.get(key, 0) + count
    for (day, code, product), count in sorted(counts.items()):
        what = _("%(product)s energy bids") % {"product": product}
        yield register.Commitment(code, day, what, count, f"{reverse('energy-bids')}?day={day}")
