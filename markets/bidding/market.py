"""A market, as the rest of the portal knows it. Each is one subclass, given once to `registration.register`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from django.db.models import Count, Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.bidding.rules.changes import Change, O
from markets.bidding.rules.prices import Range, Usual
from portal.access import Actor
from portal.accounts.models import Right
from portal.history import audit
from portal.models import Organisation
from portal.reading import Layout, Table
from portal.rules.markettime import DAY, Period, day_of
from portal.rules.numbers import cents
from portal.rules.products import Market as Kind
from portal.rules.refusals import Refusal
from portal.rules.tsos import NORWAY
from portal.web import search
from portal.web.pages import Label
from qualification import register
from qualification.rules.group import Group

if TYPE_CHECKING:
    from markets.bidding.auctions import Auction
    from markets.bidding.pages import GridPage

Place = tuple[str, str, datetime]  # a station group's code, a direction and an hour
Record = dict[str, Any]  # a row of the market's table: text, but for `start`
Priced = tuple[Decimal, int | None, datetime | None]  # a price, its row and its period
T = TypeVar("T")

MARKETS: dict[str, "Market[Any]"] = {}


class Kept(NamedTuple):
    """A stored version, lighter than its model."""

    id: int
    version: int
    offer: Any


@dataclass
class Sender:
    """Who sends bids, and when they were received."""

    by: Actor
    at: datetime
    _groups: dict[date, dict[str, Group]] = field(default_factory=dict)
    _known: dict[tuple[Any, ...], Any] = field(default_factory=dict)

    @property
    def party(self) -> Organisation:
        return self.by.party

    def groups(self, day: date) -> dict[str, Group]:
        if day not in self._groups:
            self._groups[day] = register.groups_on(day, self.party)
        return self._groups[day]

    def once(self, query: Callable[..., T], *args: Any) -> T:
        """Asks the database once, however many bids need the answer."""
        if (query, *args) not in self._known:
            self._known[query, *args] = query(*args)
        return self._known[query, *args]


class Market(ABC, Generic[O]):
    name: str  # in addresses
    title: Label  # of its bids, such as "FCR bids"
    help: Label  # on the page that takes its table
    country = NORWAY
    agents: Collection[Right] = (Right.BID,)  # the mandates that open its pages
    kind = Kind.CAPACITY  # with the product, what a provider is excluded from
    products: Sequence[str]
    sanction = ""  # the article on breaches, for a product that `qualification.breaches` does not list
    layout: Layout
    model: Any  # a subclass of `Version`
    key: tuple[str, ...]  # the model's lookups for an offer's key
    # The model's lookup for each of the table's columns that say where a bid is for.
    lookups: Mapping[str, str] = {"product": "product", "station_group": "group__code", "direction": "direction"}
    day_lookup = "day"  # a bid's first delivery day or instant
    searched: Sequence[str] = ("ref", "group__code")
    recent = search.RECENT
    page: "type[GridPage] | None" = None
    repeats = False  # it takes standing bids, which needs a fixed time at which it `opens`
    usual = Usual()  # which prices are questioned
    duty = ""  # the schedule's name for its auctions, where they run by themselves at the gate
    sent = audit.Event(
        "bids.sent", gettext_noop("Sent %(kind)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn")
    )
    removed = audit.Event("bids.removed", gettext_noop("Removed %(count)s bids"))

    # Between tables, offers and rows.

    @abstractmethod
    def offers_in(self, table: Table) -> tuple[Sequence[O], Sequence[Refusal]]: ...

    @abstractmethod
    def records(self, offer: O) -> list[Record]:
        """The rows that would give this offer again."""

    @abstractmethod
    def load(self, bids: QuerySet[Any]) -> list[Kept]: ...

    def fields(self, offers: Sequence[O], sender: Sender) -> Iterable[Mapping[str, Any]]:
        """For `store`: of each checked offer, the model's values beyond those of `Version`."""
        raise NotImplementedError

    def store(self, change: Change[O], versions: Sequence[int], sender: Sender) -> Sequence[Any]:
        stamp = {"party": sender.party, "received_at": sender.at, "user": sender.by.user}
        rows = zip(change.placed, versions, self.fields(change.placed, sender), strict=True)
        bids = (self.model(ref=offer.ref, version=version, **stamp, **own) for offer, version, own in rows)
        return self.model.objects.bulk_create(bids, batch_size=2000)

    # Taking bids.

    @abstractmethod
    def concerning(self, offers: Sequence[O]) -> Q:
        """At least every version with the key of one of these."""

    def standing(self, offers: Sequence[O], sender: Sender) -> list[Kept]:
        """The sender's bids that these replace or are checked with."""
        return self.load(self.model.objects.filter(self.concerning(offers), party=sender.party, ended_at=None))

    @abstractmethod
    def review(self, offers: Sequence[O], standing: Mapping[Any, O], sender: Sender) -> Change[O]:
        """`Change.of` them, with every refusal and warning. The window is checked here."""

    def confirm(self, change: Change[O], sender: Sender) -> None:
        """Last checks, once the change is stored but not committed."""

    def bar(self, party: Organisation, product: str, at: datetime) -> Refusal | None:
        return register.bar(party, product, self.kind, at)

    def delivers(self, offer: O) -> date | None:
        """Its delivery day. None where it answers an invitation of staff's, which has the days."""
        return None

    def cite(self, article: str, offer: O) -> str:
        """As the terms of the offer's delivery day number it."""
        return article

    def about(self, change: Change[O]) -> dict[str, Any]:
        """What `sent` says beside the counts."""
        return {"kind": self.layout.kind}

    @abstractmethod
    def lock_undecided(self, bids: QuerySet[Any], at: datetime) -> QuerySet[Any]:
        """Those that the TSO can still take out. They stay undecided until the transaction ends."""

    def offered(self, party: Organisation, period: Period) -> Iterable[tuple[Place, Decimal]]:
        """Undecided bids that other markets must leave room for in a station group."""
        return ()

    # Prices.

    def prices(self, offer: O) -> Iterable[Priced]:
        one: Any = offer
        return () if one.price is None else ((one.price, one.row, getattr(one, "start", None)),)

    def recent_prices(self, offer: O, sender: Sender) -> Range | None:
        """Public prices in its zone, in EUR."""
        return None

    def euro(self, currency: str, sender: Sender) -> Decimal:
        """In the currency that a bid names, where the market has more than one."""
        return Decimal(1)

    def on_step(self, price: Decimal, record: Record) -> Decimal:
        """The nearest price that this row may have."""
        return cents(price)

    # Showing bids.

    @abstractmethod
    def since(self, day: date) -> Q:
        """The bids with a period on this delivery day or later."""

    @abstractmethod
    def listed(self, day: date | None) -> Any:
        """A queryset or list in a total order, with a row for each period of each standing or removed bid in scope."""

    @abstractmethod
    def as_json(self, rows: list[Any]) -> Iterable[dict[str, Any]]:
        """A page of `listed`, with at least the keys of `api.BidSerializer`."""

    def day_url(self, day: date) -> str:
        """Where to look at a delivery day's bids."""
        return f"{reverse('bid-grid', args=[self.name])}?day={day}"

    @abstractmethod
    def url(self, offer: O) -> str:
        """Where to look at the bids that were sent with this one."""

    def commitments(self, group_ids: Collection[int], since: date) -> Iterator[register.Commitment]:
        """What a change to these station groups would touch."""
        if "station_group" not in self.lookups:
            return
        bids = self.model.objects.filter(self.since(since), group__in=group_ids, ended_at=None).order_by()
        counts: dict[tuple[date, str], int] = {}
        for code, first, count in bids.values_list("group__code", self.day_lookup).annotate(Count("pk")):
            key = max(since, day_of(first) if isinstance(first, datetime) else first), code
            counts[key] = counts.get(key, 0) + count
        for (day, code), count in sorted(counts.items()):
            yield register.Commitment(code, day, str(self.title), count, self.day_url(day))

    # The grid, for a market with a `page`.

    @property
    def by_groups(self) -> bool:
        """Whether station groups bid it day by day, and so whether it has a portfolio sheet."""
        return self.page is not None and "station_group" in self.lookups

    def windows(self, day: date) -> Callable[[Mapping[str, Any]], Period]:
        """When each row of a delivery day is taken."""
        raise NotImplementedError

    def opens(self, day: date) -> datetime:
        """When bidding for a day opens, in a market that `repeats`."""
        raise NotImplementedError

    @property
    def step(self) -> timedelta:
        assert self.layout.period
        return self.layout.period

    def last_day(self, bids: QuerySet[Any], before: date) -> date | None:
        """Of the month before a day, the last on which one of these stands."""
        earlier = bids.filter(self.since(before - 31 * DAY), ended_at=None).exclude(self.since(before))
        found = earlier.order_by(f"-{self.day_lookup}").values_list(self.day_lookup, flat=True).first()
        return day_of(found) if isinstance(found, datetime) else found

    def on(self, day: date) -> Q:
        """The bids of a delivery day."""
        raise NotImplementedError

    def key_of(self, ref: str, start: datetime) -> tuple[Any, ...]:
        """Of the offer that holds this period of a bid."""
        raise NotImplementedError

    def by_period(self) -> "Market[O]":
        """The market as it takes offers that leave their bid's other keys alone, where a table would end those."""
        return self

    # Auctions, for a market with a `duty`.

    def gates(self, since: datetime, until: datetime) -> Iterable[tuple[str, datetime]]:
        """A key for each auction, which begins with its delivery day, and when its gate closes."""
        return ()

    def auction(self, key: str) -> "Auction[Any] | None":
        """None where it does not run by itself after all."""
        return None


def offered_elsewhere(name: str, party: Organisation, period: Period) -> Iterator[tuple[Place, Decimal]]:
    for market in MARKETS.values():
        if market.name != name:
            yield from market.offered(party, period)
