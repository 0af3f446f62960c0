"""What a provider's bids for one day must meet together: curves, links, limit groups and volumes.

Only what a sent bid is part of is judged, so an old fault never stops a withdrawal.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from markets.bidding.rules.hourly import Slot, largest
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.terms import MARKETS
from portal.rules.markettime import HOUR, label
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop
from qualification.rules.group import Group

Place = tuple[str, str, datetime]  # station group, direction and hour
Part = tuple[Offer, Slot]


def _sets(offers: Iterable[Offer], key: Callable[[Offer], Hashable]) -> Iterator[list[Offer]]:
    """The sets with a sent member. Those that stood already come first, so that a sent one gets the blame."""
    sets = defaultdict(list)
    for offer in offers:
        if name := key(offer):
            sets[name].append(offer)
    for members in sets.values():
        if any(offer.row is not None for offer in members):
            yield sorted(members, key=lambda offer: offer.row or 0)


def check_curves(offers: Sequence[Offer], groups: Mapping[str, Group]) -> Iterator[Refusal]:
    for first, *others in _sets(offers, lambda offer: offer.curve and (offer.product, offer.curve)):
        bidding = MARKETS[first.product].bidding
        for offer in others:
            if offer.direction != first.direction:
                message, article = gettext_noop("The curve %(curve)s has both directions"), "(6)(b)"
            elif groups[offer.station_group].zone != groups[first.station_group].zone:
                message, article = gettext_noop("The curve %(curve)s spans two zones"), "(1)(b)"
            elif [slot.start for slot in offer.slots] != [slot.start for slot in first.slots]:
                message = gettext_noop("%(id)s and %(other)s share the curve %(curve)s, so they need the same hours")
                article = "(6)(a)"
            else:
                continue
            yield offer.refusal(message, bidding + article, "curve", curve=offer.curve, other=first.ref)


def check_links(offers: Sequence[Offer]) -> Iterator[Refusal]:
    for first, *others in _sets(offers, lambda offer: offer.link_key):
        for offer in others:
            if offer.block or first.block:
                if not (offer.block and offer.link) and not (first.block and first.link):  # refused on its own
                    yield offer.refusal(
                        gettext_noop("A block cannot be linked to the other market"), "13(1)(b)", "link"
                    )
            elif (offer.station_group, offer.direction) != (first.station_group, first.direction):
                message = gettext_noop(
                    "%(id)s is linked to %(other)s, so it needs the same station group and direction"
                )
                yield offer.refusal(message, "13(1)(a)", "link", other=first.ref)


def spell_links(sent: Iterable[Offer], offers: Sequence[Offer]) -> Iterator[Refusal]:
    """Gives a link its partner's spelling, so that u2 and U2 do not sell the same MW twice. Warns of any without one.

    `offers` is all that would stand, with those sent among them.
    """
    alike = defaultdict(list)
    for offer in offers:
        alike[offer.link_key.casefold(), offer.station_group, offer.direction].append(offer)
    products = {(offer.link_key, offer.product) for offer in offers}
    for offer in sent:
        other = Product.AFRR if offer.product == Product.MFRR else Product.MFRR
        if offer.cancels or not offer.link or offer.block:
            continue
        near = [
            one for one in alike[offer.link.casefold(), offer.station_group, offer.direction] if one.product == other
        ]
        if near and all(one.link_key != offer.link for one in near):
            message = gettext_noop("The link %(link)s of %(id)s is read as %(spelled)s, as %(other)s has it")
            yield offer.refusal(message, "13(1)", "link", link=offer.link, spelled=near[0].link_key, other=near[0].ref)
            offer.link = near[0].link_key
        elif not near and (offer.link, other) not in products:
            message = gettext_noop(
                "No %(product)s bid has the link %(link)s yet, so %(id)s is sold whatever the other auction takes"
            )
            yield offer.refusal(message, "13(1)", "link", link=offer.link, product=other)


def limits_of(members: Iterable[Offer]) -> tuple[int | None, int | None]:
    """A limit group's longest duration and its rest. One member may state them for all."""
    stated = [(offer.max_duration, offer.rest) for offer in members]
    return next((hours for hours, _ in stated if hours), None), next((hours for _, hours in stated if hours), None)


def first_clash(
    awarded: Collection[datetime], offered: Collection[datetime], duration: int | None, rest: int | None
) -> datetime | None:
    """The first offered hour that would make the last awarded run too long, or begin in the rest after it."""
    if not awarded:
        return None
    began = end = max(awarded) + HOUR
    while began - HOUR in awarded:
        began -= HOUR
    hour = end
    while hour in offered:
        if duration and hour - began >= duration * HOUR:
            return hour
        hour += HOUR
    first = min(offered, default=end)
    return first if end < first < end + (rest or 0) * HOUR else None


def check_limit_groups(offers: Sequence[Offer]) -> Iterator[Refusal]:
    for members in _sets(offers, lambda offer: offer.product == Product.MFRR and offer.limit_key):
        duration, rest = limits_of(members)
        if not (duration or rest):
            message = gettext_noop("The limit group %(group)s needs a longest duration or a rest")
            yield members[-1].refusal(message, "34(2)(e)", "max_duration", group=members[-1].limit_key)
        for offer in members:
            if offer.max_duration not in (None, duration) or offer.rest not in (None, rest):
                message = gettext_noop("All bids of the limit group %(group)s need the same duration and rest")
                yield offer.refusal(message, "35(2)", "limit_group", group=offer.limit_key)


def places(offers: Iterable[Offer]) -> dict[Place, list[Part]]:
    found = defaultdict(list)
    for offer in offers:
        for slot in offer.slots:
            found[offer.station_group, offer.direction, slot.start].append((offer, slot))
    return found


def by_link(parts: Iterable[Part], product: str) -> dict[str, Decimal]:
    """The most that one product can accept at a place, by link. A curve counts by its largest bid."""
    volumes: dict[str, Decimal] = defaultdict(Decimal)
    curves = defaultdict(list)
    for offer, slot in parts:
        if offer.product == product and offer.curve:
            curves[offer.curve].append((slot.mw, offer.link_key))
        elif offer.product == product:
            volumes[offer.link_key] += slot.mw
    for points in curves.values():
        # Unless all its bids share a link, the one accepted may leave the linked bids standing.
        links = {link for _, link in points}
        volumes[links.pop() if len(links) == 1 else ""] += max(points)[0]
    return volumes


def offered(parts: Iterable[Part], product: str) -> Decimal:
    return sum(by_link(parts, product).values(), ZERO)


def offered_in_all(parts: Sequence[Part]) -> Decimal:
    """Linked volume is sold in one market at most, so it counts once (Art. 13)."""
    first, second = by_link(parts, Product.AFRR), by_link(parts, Product.MFRR)
    twice = sum((min(mw, second.get(link, ZERO)) for link, mw in first.items() if link), ZERO)
    return sum(first.values(), ZERO) + sum(second.values(), ZERO) - twice


def check_volumes(
    offers: Sequence[Offer], groups: Mapping[str, Group], held: Mapping[Place, Decimal]
) -> Iterator[Refusal]:
    """`held` is what the groups must deliver already, such as mFRR-D."""
    for place, parts in places(offers).items():
        code, direction, start = place
        group = groups[code]
        new = [part for part in parts if part[0].row is not None]
        sent = dict.fromkeys(offer.product for offer, _slot in new)
        limit = min((group.qualified(product, direction) for product in sent), default=ZERO)
        plain_sum = sum(slot.mw for _, slot in parts)
        if not (sent and group.has_brp) or plain_sum <= min(limit, group.capacity[direction] - held.get(place, ZERO)):
            continue
        where = {"group": code, "direction": direction, "time": label(start)}
        over = [
            (product, mw) for product in sent if (mw := offered(parts, product)) > group.qualified(product, direction)
        ]
        for product, mw in over:
            offer, slot = largest(part for part in new if part[0].product == product)
            message = gettext_noop(
                "%(group)s offers %(mw)s MW of %(product)s %(direction)s at %(time)s, "
                "and is prequalified for %(limit)s MW"
            )
            args = where | {"mw": plain(mw), "product": product, "limit": plain(group.qualified(product, direction))}
            yield offer.refusal(message, MARKETS[product].prequalified, "mw", slot, **args)
        if not over and (total := offered_in_all(parts) + held.get(place, ZERO)) > group.capacity[direction]:
            offer, slot = largest(new)
            message = gettext_noop(
                "%(group)s would commit %(mw)s MW %(direction)s at %(time)s over all products, and has %(limit)s MW. "
                "Link the bids that offer the same volume"
            )
            args = where | {"mw": plain(total), "limit": plain(group.capacity[direction])}
            yield offer.refusal(message, f"{MARKETS[offer.product].bidding}(1)(e)", "mw", slot, **args)
