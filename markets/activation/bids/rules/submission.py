"""What sending bids does to those that stand, and every reason to refuse it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cache
from itertools import islice

from markets.activation.bids.rules.figures import BID_FIGURES
from markets.activation.bids.rules.market import MarketState
from markets.activation.bids.rules.offers import EnergyOffer, Key
from markets.activation.bids.rules.single import check_form, check_offer
from markets.activation.bids.rules.together import check_together, grouped
from markets.bidding.rules.changes import Change
from portal.rules.markettime import day_of, label
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop

MOST_FAULTS = 40_000  # ten for each bid of a document; the rest would only take time and memory


class Channel(StrEnum):
    """How the bids came, which decides what an id that is sent again replaces."""

    GRID = "grid"  # that quarter of the bid
    TABLE = "table"  # the bid's whole delivery day, but for quarters that are already binding; JSON too
    DOCUMENT = "document"  # the bid, which is one quarter and cannot move


@dataclass
class Review(Change[EnergyOffer]):
    """Each of `placed` has its zone."""

    # No day-ahead price yet, so `check_against_day_ahead` decides later (before 2026).
    held: set[Key] = field(default_factory=set)


def review(
    sent: Sequence[EnergyOffer], standing: Iterable[EnergyOffer], market: MarketState, channel: Channel
) -> Review:
    """Checks one sender's bids, alone and with its `standing` bids.

    `standing` must hold those that share an id, a station group, a group or a link with `sent`.
    """
    market = replace(
        market, edition=cache(market.edition), zone_of=cache(market.zone_of), prequalified=cache(market.prequalified)
    )
    before = {offer.key: _located(offer, market) for offer in standing}
    refusals: list[Refusal] = []
    new: dict[Key, EnergyOffer] = {}
    for offer in sent:
        if faults := list(check_form(offer)):
            refusals += faults
            continue
        key = _located(offer, market).key
        if key not in new:
            new[key] = offer
            # A day's export has the quarters that are binding too, and sending them again changes nothing.
            if not (channel == Channel.TABLE and before.get(key) == offer and market.is_closed(offer)):
                refusals += check_offer(offer, market, replaces=key in before)
        elif new[key] != offer:
            message = gettext_noop("Bid %(bid)s is given twice for %(start)s, with different values")
            refusals.append(offer.refusal(message, "", "id", bid=offer.ref, start=label(offer.start)))
        if len(refusals) > MOST_FAULTS:
            return Review([], {}, refusals=_worded(refusals, market))

    after = before | new
    if channel == Channel.TABLE:
        resent = {(ref, day_of(start)) for ref, start in new}
        for key, old in before.items():
            if key not in new and (old.ref, day_of(old.start)) in resent and not market.is_closed(old):
                del after[key]
    after = {key: offer for key, offer in after.items() if not offer.cancels}
    if channel == Channel.DOCUMENT:
        refusals += _check_updates(new, before)
        refusals += _check_limits_are_linked(new.values())
        refusals += _check_whole_groups(new, before, after)
    refusals += islice(check_together(after, new.keys(), market), MOST_FAULTS)

    change = Review.of(new.values(), before)
    change.withdrawn = [old for key, old in before.items() if key not in after]
    change.refusals = _worded(refusals, market)
    change.held = {offer.key for offer in change.placed if (offer.zone, offer.start) not in market.day_ahead}
    return change


def _worded(refusals: Iterable[Refusal], market: MarketState) -> list[Refusal]:
    return [_in_its_edition(refusal, market) for refusal in _once_per_row(refusals)]


def _in_its_edition(refusal: Refusal, market: MarketState) -> Refusal:
    if refusal.start is None:
        return refusal
    return replace(refusal, article=market.edition(day_of(refusal.start)).cite(refusal.article))


def _located(offer: EnergyOffer, market: MarketState) -> EnergyOffer:
    offer.zone = offer.zone or market.zone_of(offer.station_group, day_of(offer.start)) or ""
    return offer


def _check_updates(new: Mapping[Key, EnergyOffer], before: Mapping[Key, EnergyOffer]) -> Iterator[Refusal]:
    """The limits that the message format, to which Art. 62(2)(a) binds providers, sets on an update."""
    earlier = {old.ref: old for old in before.values()}
    for key, offer in new.items():
        if (old := before.get(key) or earlier.get(offer.ref)) is None:
            continue
        article = "62(2)(a)" if offer.product == Product.MFRR else "78(2)(a)"
        if old.start != offer.start:
            message = gettext_noop("The bid is for %(start)s and cannot move. Cancel it, and send one with a new id")
            yield offer.refusal(message, article, "start", start=label(old.start))
        elif offer.cancels:
            continue
        elif old.station_group != offer.station_group:
            message = gettext_noop(
                "An update cannot change the station group. Cancel the bid, and send one with a new id"
            )
            yield offer.refusal(message, BID_FIGURES[offer.product].located, "station_group")
        elif old.product != offer.product or old.group != offer.group:
            message = gettext_noop(
                "An update cannot change the product or the group. Cancel the bid, and send one with a new id"
            )
            yield offer.refusal(message, article, "")


def _check_limits_are_linked(offers: Iterable[EnergyOffer]) -> Iterator[Refusal]:
    """In a document each quarter has an id of its own, so only a link can carry a limit from one to the next."""
    message = gettext_noop("A maximum duration or resting time needs a technical link")
    for offer in offers:
        if offer.link or offer.cancels:
            continue
        if offer.max_quarters is not None:
            yield offer.refusal(message, BID_FIGURES[offer.product].duration, "max_duration")
        if offer.rest_quarters is not None:
            yield offer.refusal(message, BID_FIGURES[offer.product].rest, "rest")


def _check_whole_groups(
    new: Mapping[Key, EnergyOffer], before: Mapping[Key, EnergyOffer], after: Mapping[Key, EnergyOffer]
) -> Iterator[Refusal]:
    """In a document a group's id names one quarter, and a group is cancelled whole."""
    for group, members in grouped(after.values(), lambda offer: offer.group).items():
        if group and len({member.start for member in members}) > 1:
            message = gettext_noop("The bids of group %(group)s must be for the same quarter")
            yield from (bid.refusal(message, "62(9)", "start", group=group[1]) for bid in members if bid.key in new)
    remaining = {(old.group, old.start) for key, old in before.items() if key in after}
    for key, offer in new.items():
        if offer.cancels and (old := before.get(key)) and old.group and (old.group, old.start) in remaining:
            message = gettext_noop("Group %(group)s can only be cancelled as a whole")
            yield offer.refusal(message, "62(9)", "mw", group=old.group[1])


def _once_per_row(refusals: Iterable[Refusal]) -> list[Refusal]:
    """A row that stands for 96 quarters has its fault once. A bid without a row keeps one for each quarter."""
    found: dict[object, Refusal] = {}
    for refusal in refusals:
        place = refusal.start if refusal.row is None else refusal.row
        found.setdefault((refusal.subject, place, refusal.message, refusal.column, *refusal.args.values()), refusal)
    return sorted(found.values(), key=lambda refusal: refusal.row or 0)
