"""What a transfer must meet: when it is requested, and again when it is about to take effect."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import cache

from django.utils.translation import gettext_noop

from markets.capacity import prices, stored
from markets.capacity.rules import together
from markets.capacity.rules.terms import MARKETS
from markets.obligations.book import Book
from markets.obligations.ledger import Holding
from markets.transfers.limitations import Proposal, unequal_limitations
from markets.transfers.rules.requests import ARTICLES, Wish
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import label
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Market, Product
from portal.rules.refusals import Refusal
from qualification import register
from qualification.rules.group import Group


class Reserved:
    """What open requests have been promised. Alternatives that share an offer count by the largest."""

    def __init__(self) -> None:
        self._mw: dict[tuple[str, str, str, datetime], dict[str, Decimal]] = defaultdict(dict)

    def add(self, wish: Wish) -> None:
        for hour, mw in wish.hours.items():
            place = self._mw[wish.from_group, wish.product, wish.direction, hour]
            place[self._name(wish)] = max(mw, place.get(self._name(wish), ZERO))

    def by_others(self, wish: Wish, hour: datetime) -> Decimal:
        place = self._mw[wish.from_group, wish.product, wish.direction, hour]
        return sum(place.values(), ZERO) - place.get(self._name(wish), ZERO)

    @staticmethod
    def _name(wish: Wish) -> str:
        return f"offer {wish.offer}" if wish.offer else f"id {wish.ref}"


class Checker:
    """For one delivery day. `reader` gets the refusals, and learns no figure of another provider from them."""

    def __init__(self, book: Book, reader: Organisation, at: datetime) -> None:
        self.book, self.reader, self.at = book, reader, at
        self.reserved = Reserved()
        self.parties = Organisation.objects.in_bulk({group.party_id for group in book.groups.values()})
        self._bar = cache(lambda party, product, market: register.bar(self.parties[party], product, market, at))
        self._bids = cache(self._uncleared_bids)

    def check(self, wish: Wish, sender: Organisation) -> list[Refusal]:
        if faults := list(self._groups(wish, sender)):
            return faults
        source, target = self.book.groups[wish.from_group], self.book.groups[wish.to_group]
        faults = [*self._form(wish, source, target), *self._receiver(wish, source, target)]
        for hour in wish.hours:
            faults += self._held(wish, source, hour)
            if target.qualified(wish.product, wish.direction):
                faults += self._room(wish, target, hour)
        if not faults and wish.product == Product.MFRR_D:
            proposal = Proposal(wish.product, wish.direction, wish.day, source, target, self.parts(wish))
            faults = [
                wish.refusal(found.message, found.article, found.column or "to_group", None, **found.args)
                for found in unequal_limitations(proposal)
            ]
        # A row that spans many hours has the same fault in each.
        return list({(fault.row, fault.message): fault for fault in reversed(faults)}.values())[::-1]

    def parts(self, wish: Wish) -> list[Holding]:
        source, target = self.book.groups[wish.from_group], self.book.groups[wish.to_group]
        return [
            part
            for hour, mw in wish.hours.items()
            for part in self.book.pick(source, target, wish.product, wish.direction, hour, mw)
        ]

    def _may_know(self, group: Group) -> bool:
        return self.reader.is_tso or self.reader.pk == group.party_id

    def _groups(self, wish: Wish, sender: Organisation) -> Iterator[Refusal]:
        source, article = self.book.groups.get(wish.from_group), ARTICLES[wish.product].right(False)
        if source is None or source.party_id != sender.pk:
            message = gettext_noop("You have no station group %(group)s on %(day)s")
            yield wish.refusal(message, article, "from_group", group=wish.from_group, day=wish.day)
        if wish.to_group not in self.book.groups:
            message = gettext_noop("There is no station group %(group)s on %(day)s")
            yield wish.refusal(message, article, "to_group", group=wish.to_group, day=wish.day)
        elif wish.to_group == wish.from_group:
            message = gettext_noop("The obligation must go to another station group than the one that holds it")
            yield wish.refusal(message, ARTICLES[wish.product].right(True), "to_group")

    def _form(self, wish: Wish, source: Group, target: Group) -> Iterator[Refusal]:
        articles, is_move = ARTICLES[wish.product], source.party_id == target.party_id
        first = min(wish.hours)
        if self.at >= (deadline := articles.deadline(first, terms_for(wish.day), is_move=is_move)):
            message = gettext_noop("The deadline for the hour from %(first)s was %(time)s")
            yield wish.refusal(
                message, articles.timing(is_move), "start", first, first=label(first), time=label(deadline)
            )
        if source.zone != target.zone:
            message = gettext_noop("An obligation stays in its zone, %(zone)s, and %(group)s is in %(other)s")
            where = {"zone": source.zone, "group": target.code, "other": target.zone}
            yield wish.refusal(message, articles.right(is_move), "to_group", None, **where)
        if is_move and wish.offer:
            message = gettext_noop("A move to a station group of your own cannot be one of several alternatives")
            yield wish.refusal(message, articles.right(True), "offer")
        for hour, mw in wish.hours.items():
            if mw < 0 or (mw % 1 and mw != self.book.held(source, wish.product, wish.direction, hour)):
                message = gettext_noop("Obligations change hands in whole MW, and this is %(mw)s MW")
                yield wish.refusal(message, f"{articles.transfer}(4)(c)", "mw", hour, mw=plain(mw))

    def _receiver(self, wish: Wish, source: Group, target: Group) -> Iterator[Refusal]:
        articles, is_move = ARTICLES[wish.product], source.party_id == target.party_id
        if target.flexible and wish.product != Product.MFRR:
            yield wish.refusal(gettext_noop("Flexibility groups deliver in the mFRR markets only"), "8a(1)", "to_group")
        elif not target.qualified(wish.product, wish.direction):
            message = gettext_noop("%(group)s is not prequalified for %(product)s %(direction)s on %(day)s")
            about = {"group": target.code, "product": wish.product, "direction": wish.direction, "day": wish.day}
            yield wish.refusal(
                message, articles.prequalified if is_move else articles.agreement, "to_group", None, **about
            )
        # One who may not bid energy could not meet the obligation.
        bars = [] if is_move else [self._bar(target.party_id, wish.product, market) for market in Market]
        if bar := next(filter(None, bars), None):
            if self._may_know(target):
                yield wish.refusal(bar.message, bar.article, "to_group", None, **bar.args)
            else:
                message = gettext_noop("%(party)s is not qualified for %(product)s at present, or is excluded from it")
                name = self.parties[target.party_id].name
                yield wish.refusal(message, articles.agreement, "to_group", party=name, product=wish.product)

    def _held(self, wish: Wish, source: Group, hour: datetime) -> Iterator[Refusal]:
        held = self.book.held(source, wish.product, wish.direction, hour)
        promised = self.reserved.by_others(wish, hour)
        if wish.hours[hour] <= held - promised:
            return
        about = _place(wish, source, hour)
        if not self._may_know(source):
            message = gettext_noop("%(group)s no longer holds %(mw)s MW of %(product)s %(direction)s at %(time)s")
        else:
            about |= {"held": plain(held), "promised": plain(promised)}
            message = (
                gettext_noop(
                    "%(group)s holds %(held)s MW of %(product)s %(direction)s at %(time)s, and %(promised)s MW of it "
                    "are in other open requests, so it cannot give away %(mw)s MW"
                )
                if promised
                else gettext_noop(
                    "%(group)s holds %(held)s MW of %(product)s %(direction)s at %(time)s, "
                    "so it cannot give away %(mw)s MW"
                )
            )
        is_move = self.book.groups[wish.to_group].party_id == source.party_id
        yield wish.refusal(message, ARTICLES[wish.product].right(is_move), "mw", hour, **about)

    def _room(self, wish: Wish, target: Group, hour: datetime) -> Iterator[Refusal]:
        articles, about = ARTICLES[wish.product], _place(wish, target, hour)
        own = self.book.free_in_product(target, wish.product, wish.direction, hour)
        shared = self.book.free_in_all(target, wish.direction, hour)
        if self._may_know(target):  # a sender could otherwise feel its way to the receiver's bids
            bids = self._bids(target.party_id).get((target.code, wish.direction, hour), [])
            own, shared = own - together.offered(bids, wish.product), shared - together.offered_in_all(bids)
            about["free"] = plain(max(ZERO, min(own, shared)))
            message = gettext_noop(
                "%(group)s has %(free)s MW free for %(product)s %(direction)s at %(time)s, beside its obligations "
                "and open capacity bids, so it cannot take %(mw)s MW"
            )
        else:
            message = gettext_noop(
                "%(group)s has too little free prequalified volume for %(mw)s MW of %(product)s %(direction)s "
                "at %(time)s"
            )
        if wish.hours[hour] > min(own, shared):
            article = articles.prequalified if wish.hours[hour] > own else articles.exclusive
            yield wish.refusal(message, article, "mw", hour, **about)

    def _uncleared_bids(self, party_id: int) -> dict[together.Place, list[together.Part]]:
        waiting = [product for product in MARKETS if not prices.current(product, self.book.day)]
        bids = stored.standing(self.book.day).filter(party=party_id, product__in=waiting)
        return together.places(offer for _bid, offer in stored.with_offers(bids))


def _place(wish: Wish, group: Group, hour: datetime) -> dict[str, str]:
    about = {"group": group.code, "product": wish.product, "direction": wish.direction}
    return about | {"time": label(hour), "mw": plain(wish.hours[hour])}
