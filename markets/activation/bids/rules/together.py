"""Checks of a sender's bids as a set. Only the bids just sent are blamed, so an old fault never blocks a new bid."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from markets.activation.bids.rules.figures import BID_FIGURES, ONE_PRICE_AN_HOUR
from markets.activation.bids.rules.market import MarketState
from markets.activation.bids.rules.offers import EnergyOffer, GroupKind, Key, target_of, total_mw
from portal.rules.markettime import HOUR, QUARTER, day_of, floor, label
from portal.rules.numbers import plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop

K = TypeVar("K", bound=Hashable)

LINKS_PER_QUARTER = 3

# What the members of a group must have in common, besides quarter, zone and openness to direct activation.
_GROUPS: dict[GroupKind, tuple[str, Callable[[EnergyOffer], Hashable], str]] = {
    GroupKind.EXCLUSIVE: (
        "62(9)(a)",
        lambda offer: offer.station_group,
        gettext_noop("The bids of exclusive group %(group)s must be in one station group"),
    ),
    GroupKind.MULTIPART: (
        "62(9)(b)",
        lambda offer: (offer.station_group, offer.direction),
        gettext_noop("The parts of multipart bid %(group)s must have one station group and one direction"),
    ),
    GroupKind.INCLUSIVE: (
        "62(9)(c)",
        lambda offer: (offer.zone, offer.direction, offer.price),
        gettext_noop("The bids of inclusive group %(group)s must have one zone, one direction and one price"),
    ),
}


def check_together(offers: Mapping[Key, EnergyOffer], sent: Container[Key], market: MarketState) -> Iterator[Refusal]:
    """`offers` is all that would stand, each with its zone; `sent` names the new ones among them."""
    for check in (_groups, _technical_links, _earlier_bids, _volumes, _hourly_prices):
        for refusal in check(offers, market):
            if (refusal.subject, refusal.start) in sent:
                yield refusal


def grouped(offers: Iterable[EnergyOffer], key: Callable[[EnergyOffer], K]) -> dict[K, list[EnergyOffer]]:
    found = defaultdict(list)
    for offer in offers:
        found[key(offer)].append(offer)
    return found


def _each(offers: Iterable[EnergyOffer], message: str, article: str, column: str, /, **args: object) -> list[Refusal]:
    return [offer.refusal(message, article, column, **args) for offer in offers]


def _groups(offers: Mapping[Key, EnergyOffer], market: MarketState) -> Iterator[Refusal]:
    tied = (offer for offer in offers.values() if offer.exclusive or offer.multipart or offer.inclusive)
    for (group, _start), members in grouped(tied, lambda offer: (offer.group, offer.start)).items():
        assert group is not None
        kind, name = group
        article, common, message = _GROUPS[kind]
        if len(set(map(common, members))) > 1:
            yield from _each(members, message, article, kind.value, group=name)
        if len({member.direct for member in members}) > 1:
            message = gettext_noop("The bids of group %(group)s must all be open to direct activation, or none")
            yield from _each(members, message, article, "direct", group=name)
        if kind == GroupKind.MULTIPART and len({member.price for member in members}) < len(members):
            message = gettext_noop("Each part of multipart bid %(group)s needs a price of its own")
            yield from _each(members, message, article, "price", group=name)


def _technical_links(offers: Mapping[Key, EnergyOffer], market: MarketState) -> Iterator[Refusal]:
    linked = grouped((offer for offer in offers.values() if offer.link), lambda offer: (offer.link, offer.start))
    for (link, start), bids in linked.items():
        figures = BID_FIGURES[bids[0].product]
        article = "62(11)(b)" if bids[0].product == Product.MFRR else "78(9)"
        if len(bids) > 1 and len({bid.group or bid.ref for bid in bids}) > 1:
            message = gettext_noop("In one quarter, technical link %(link)s can hold only one simple bid or one group")
            yield from _each(bids, message, article, "link", link=link)
            continue
        before = linked.get((link, start - QUARTER), [])
        chain = bids + before
        if len({(bid.max_quarters, bid.rest_quarters) for bid in chain}) > 1:
            message = gettext_noop(
                "The bids of technical link %(link)s must have the same maximum duration and resting time"
            )
            article = figures.duration if len({bid.max_quarters for bid in chain}) > 1 else figures.rest
            yield from _each(chain, message, article, "link", link=link)
        elif before and {bid.station_group for bid in bids}.isdisjoint(bid.station_group for bid in before):
            message = gettext_noop("The bids of technical link %(link)s must be in the same station group")
            yield from _each(chain, message, article, "link", link=link)


def _earlier_bids(offers: Mapping[Key, EnergyOffer], market: MarketState) -> Iterator[Refusal]:
    for offer in offers.values():
        if offer.conditions:
            yield from _conditions(offer, offers)
        for ref in offer.shift_links:
            if (ref, offer.start - QUARTER) not in offers:
                message = gettext_noop(
                    "The period-shift link names %(bid)s, but you have no such bid in the quarter before"
                )
                yield offer.refusal(message, "62(11)(c)", "shift_links", bid=ref)


def _conditions(offer: EnergyOffer, offers: Mapping[Key, EnergyOffer]) -> Iterator[Refusal]:
    targets = []
    for ref, _code in offer.conditions:
        if (target := target_of(offer, ref, offers)) is None:
            message = gettext_noop(
                "The conditional link names %(bid)s, but you have no such bid in the two quarters before"
            )
            yield offer.refusal(message, "62(11)(a)", "conditions", bid=ref)
            continue
        targets.append(target.start)
        if target.group or target.product != offer.product or target.zone != offer.zone:
            message = gettext_noop("The conditional link from %(later)s to %(bid)s needs simple mFRR bids in one zone")
            yield from _each((offer, target), message, "62(11)(a)", "conditions", later=offer.ref, bid=ref)
    if any(count > LINKS_PER_QUARTER for count in Counter(targets).values()):
        message = gettext_noop("A bid can have at most %(most)s conditional links to each earlier quarter")
        yield offer.refusal(message, "62(11)(a)", "conditions", most=LINKS_PER_QUARTER)


def _volumes(offers: Mapping[Key, EnergyOffer], market: MarketState) -> Iterator[Refusal]:
    cells = grouped(offers.values(), lambda offer: (offer.station_group, offer.product, offer.start))
    for (group, product, start), bids in cells.items():
        day = day_of(start)
        if market.zone_of(group, day) is None:
            continue
        yield from _small_bids(bids, market)
        article = BID_FIGURES[product].prequalified
        for direction, same in grouped(bids, lambda offer: offer.direction).items():
            limit = market.prequalified(group, product, direction, day)
            if not limit:
                message = gettext_noop(
                    "Station group %(group)s is not prequalified for %(product)s %(direction)s on %(day)s"
                )
                yield from _each(
                    same, message, article, "station_group", group=group, product=product, direction=direction, day=day
                )
            elif (total := total_mw(same)) > limit:
                message = gettext_noop(
                    "Station group %(group)s offers %(total)s MW at %(start)s, but is prequalified for %(limit)s MW"
                )
                alone = [bid for bid in same if bid.mw > limit and bid.row]
                yield from _each(
                    alone or same,
                    message,
                    article,
                    "mw",
                    group=group,
                    total=plain(total),
                    start=label(start),
                    limit=plain(limit),
                )


def _small_bids(bids: Sequence[EnergyOffer], market: MarketState) -> Iterator[Refusal]:
    """Among the bids of one station group, product and quarter."""
    first = bids[0]
    terms, figures = market.terms(first), BID_FIGURES[first.product]
    if first.zone not in terms[figures.small_bid_zones]:
        return
    smallest, article = terms[figures.smallest], terms.article(figures.small_bid)
    small = [bid for bid in bids if terms[figures.small_bid] <= bid.mw < smallest]
    # Art. 78(6)(a)(i) allows one in each direction, the 2024 mFRR terms one in all.
    for rivals in grouped(small, lambda bid: bid.product == Product.MFRR_D and bid.direction).values():
        if len(rivals) > 1:
            message = gettext_noop("Station group %(group)s may have only one bid below %(least)s MW at %(start)s")
            yield from _each(
                rivals, message, article, "mw", group=first.station_group, least=smallest, start=label(first.start)
            )


def _hourly_prices(offers: Mapping[Key, EnergyOffer], market: MarketState) -> Iterator[Refusal]:
    days = {day for day in {day_of(start) for _ref, start in offers} if market.edition(day)[ONE_PRICE_AN_HOUR]}
    if not days:
        return
    bound = (offer for offer in offers.values() if offer.product == Product.MFRR and day_of(offer.start) in days)
    for bids in grouped(bound, lambda offer: (offer.ref, floor(offer.start, HOUR))).values():
        if len({bid.price for bid in bids}) > 1:
            message = gettext_noop("A bid must keep its price through the hour")
            yield from _each(bids, message, market.terms(bids[0]).article(ONE_PRICE_AN_HOUR), "price")
