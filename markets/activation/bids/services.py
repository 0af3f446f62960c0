"""The energy markets as the bidding core knows them, and the ways in which the TSO ends their bids."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from markets.activation.bids import book, neighbours, queries
from markets.activation.bids.grid import EnergyPage
from markets.activation.bids.rules.figures import BID_FIGURES
from markets.activation.bids.rules.market import MarketState, gate_closes, on_step
from markets.activation.bids.rules.offers import EnergyOffer, total_mw
from markets.activation.bids.rules.single import check_against_day_ahead
from markets.activation.bids.rules.submission import Channel, Review, review
from markets.activation.bids.rules.table import ENERGY_BIDS, cells_of, offers_in
from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import EnergyBid
from markets.bidding import services
from markets.bidding.market import Kept, Market, Record, Sender
from markets.bidding.rules.changes import Change
from markets.bidding.rules.prices import Range, Usual
from markets.bidding.services import Receipt
from portal.access import ANY_AGENT, TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation
from portal.reading import Table
from portal.rules.markettime import DAY, QUARTER, Period, day_of, day_period, legal
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Direction, Product
from portal.rules.products import Market as Kind
from portal.rules.refusals import Refusal
from portal.storage import bulk
from portal.web import search
from qualification import register
from qualification.rules.group import BRP_ARTICLE, NO_BRP, Group

State = EnergyBid.State
_PLAIN = ("ref", "zone", "mw", "min_mw", "price", "direct", "link")
_plain_fields = attrgetter(*_PLAIN)


@dataclass(frozen=True)
class Energy(Market[EnergyOffer]):
    channel: Channel = Channel.TABLE
    late: bool = False  # staff enter new bids after the gate, in a fallback

    name, title, help = "energy", _("Energy bids"), _("mFRR and mFRR-D bids for activation.")
    agents = ANY_AGENT  # who answers orders must see the bids
    kind, products, layout, model, page = Kind.ENERGY, tuple(BID_FIGURES), ENERGY_BIDS, EnergyBid, EnergyPage
    key, day_lookup, searched, recent = ("ref", "start"), "start", ("ref",), search.QUARTERLY
    usual = Usual(least=1000, fixed=1000)  # many bid far from the day-ahead price, to be activated last
    sent = audit.Event(
        "energy.bids.placed",
        gettext_noop("Energy bids by %(channel)s: %(new)s new, %(changed)s changed, %(withdrawn)s withdrawn"),
    )
    removed = audit.Event("energy.bids.removed", gettext_noop("Removed %(count)s energy bids"))

    def offers_in(self, table: Table) -> tuple[list[EnergyOffer], list[Refusal]]:
        return offers_in(table), []

    def records(self, offer: EnergyOffer) -> list[Record]:
        place = {"product": str(offer.product), "station_group": offer.station_group, "direction": str(offer.direction)}
        figures = {"mw": plain(offer.mw), "price": "" if offer.price is None else money(offer.price)}
        return [{"id": offer.ref, **place, "start": offer.start, **figures, **cells_of(offer)}]

    def delivers(self, offer: EnergyOffer) -> date:
        return day_of(offer.start)

    def load(self, bids: QuerySet[EnergyBid]) -> list[Kept]:
        return book.kept(bids)

    def store(self, change: Change[EnergyOffer], versions: Sequence[int], sender: Sender) -> Sequence[Any]:
        """Without making a model of each."""
        assert isinstance(change, Review)
        stamp = sender.party.pk, sender.at, sender.by.user and sender.by.user.pk
        rows = (
            (
                *stamp,
                version,
                sender.groups(day_of(offer.start))[offer.station_group].id,
                offer.start.astimezone(UTC),
                "held" if change.held and offer.key in change.held else "standing",
                book.attributes_of(offer),
                str(offer.product),
                str(offer.direction),
                *_plain_fields(offer),
            )
            for offer, version in zip(change.placed, versions, strict=True)
        )
        names = (
            "party",
            "received_at",
            "user",
            "version",
            "group",
            "start",
            "state",
            "attributes",
            "product",
            "direction",
        )
        bulk.insert(EnergyBid, (*names, *_PLAIN), rows)
        return ()

    def concerning(self, offers: Sequence[EnergyOffer]) -> Q:
        return neighbours.within(neighbours.spans(offers)) & neighbours.among("ref", {offer.ref for offer in offers})

    def standing(self, offers: Sequence[EnergyOffer], sender: Sender) -> list[Kept]:
        return neighbours.standing(offers, sender, on_any_day=self.channel == Channel.DOCUMENT)

    def review(self, offers: Sequence[EnergyOffer], standing: Mapping[Any, EnergyOffer], sender: Sender) -> Review:
        groups = sender.groups

        def zone_of(code: str, day: date) -> str | None:
            return groups(day)[code].zone if code in groups(day) else None

        def prequalified(code: str, product: Product, direction: Direction, day: date) -> Decimal:
            return groups(day)[code].qualified(product, direction) if code in groups(day) else ZERO

        prices: dict[tuple[str, datetime], Decimal] = {}
        for period in neighbours.spans(offers):
            prices |= book.day_ahead(period, {group.zone for group in groups(day_of(period.start)).values()})
        market = MarketState(
            at=sender.at,
            edition=terms_for,
            day_ahead=prices,
            zone_of=zone_of,
            prequalified=prequalified,
            late=self.late,
        )
        judged = review(offers, standing.values(), market, self.channel)
        judged.refusals = list(_with_cause(judged.refusals, groups))
        if judged.held:
            judged.warnings.append(
                Refusal(gettext_noop("%(held)s are held until day-ahead prices exist"), {"held": len(judged.held)})
            )
        return judged

    def cite(self, article: str, offer: EnergyOffer) -> str:
        return terms_for(day_of(offer.start)).cite(article)

    def about(self, change: Change[EnergyOffer]) -> dict[str, Any]:
        return {"channel": self.channel}

    def lock_undecided(self, bids: QuerySet[EnergyBid], at: datetime) -> QuerySet[EnergyBid]:
        """Those of quarters that have not been selected yet."""
        return bids.filter(start__gt=at + terms_for(day_of(at))[ORDER_LEAD])

    def recent_prices(self, offer: EnergyOffer, sender: Sender) -> Range | None:
        return sender.once(book.day_ahead_range, day_of(offer.start)).get(offer.zone)

    def on_step(self, price: Decimal, record: Record) -> Decimal:
        return on_step(price, Direction(record["direction"]), terms_for(day_of(record["start"])))

    def windows(self, day: date) -> Callable[[Mapping[str, Any]], Period]:
        """Its opening depends on the day-ahead prices, which `review` looks for."""
        terms, early = terms_for(day), legal(day - 14 * DAY)
        return lambda row: Period(early, gate_closes(Product(row["product"]), row["start"], terms))

    def since(self, day: date) -> Q:
        return Q(start__gte=legal(day))

    def listed(self, day: date | None) -> QuerySet[EnergyBid]:
        return book.listed(day_period(day) if day else None)

    def as_json(self, rows: list[Any]) -> Iterable[dict[str, Any]]:
        return queries.as_json(rows)

    def day_url(self, day: date) -> str:
        return f"{reverse('energy-bids')}?day={day}"

    def url(self, offer: EnergyOffer) -> str:
        return self.day_url(day_of(offer.start))

    def on(self, day: date) -> Q:
        return neighbours.within([day_period(day)])

    def key_of(self, ref: str, start: datetime) -> tuple[Any, ...]:
        return ref, start

    def by_period(self) -> "Energy":
        return Energy(Channel.GRID)


ENERGY = Energy()


def submit(*, offers: Sequence[EnergyOffer], channel: Channel, late: bool = False, by: Actor, at: datetime) -> Receipt:
    """For bids that come in a document, or that the portal makes for a provider. Each quarter counts as a bid."""
    return services.place_unasked(Energy(channel, late), offers=offers, by=by, at=at)


def _with_cause(refusals: Iterable[Refusal], groups: Callable[[date], dict[str, Group]]) -> Iterator[Refusal]:
    """To the rules, a group without a BRP is one that is prequalified for nothing."""
    for refusal in refusals:
        day, code = refusal.args.get("day"), str(refusal.args.get("group"))
        group = groups(day).get(code) if isinstance(day, date) else None
        yield replace(refusal, message=NO_BRP, article=BRP_ARTICLE) if group and not group.has_brp else refusal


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
        why = Refusal(gettext_noop("Removed, since its station group may no longer offer it"), article=article)
        services.take_out(ENERGY, ids, party=party, why=why, by=None, at=at)
        notices.notify(
            party,
            message,
            {"count": len(ids)},
            kind=notices.Kind.BIDS_REMOVED,
            at=at,
            url=reverse("energy-bids"),
            article=article,
        )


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
        services.end(ENERGY, good, state=State.STANDING, by=None, at=None)
        if good:
            message = gettext_noop("%(count)s held energy bids are accepted, now that the day-ahead prices exist")
            notices.notify(
                party, message, {"count": len(good)}, kind=notices.Kind.BIDS_ACCEPTED, at=at, url=url, article="61(1)"
            )
        if bad:
            message = gettext_noop(
                "%(count)s held energy bids were refused, for their price against the day-ahead price"
            )
            services.end(ENERGY, bad, state=State.REFUSED, by=None, at=at)
            ENERGY.removed.record(by=None, at=at, party=party, data={"count": len(bad)})
            notices.notify(
                party,
                message,
                {"count": len(bad)},
                kind=notices.Kind.BIDS_REMOVED,
                at=at,
                url=url,
                article=article,
                mail_to=TRADERS,
            )
