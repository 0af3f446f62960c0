"""Calls for extra bids, as the bidding core knows them (Art. 21(2), 37(2))."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from markets.bidding.market import Kept, Market, Record, Sender
from markets.bidding.models import State, reason
from markets.bidding.rules.changes import Change
from markets.bidding.statuses import status
from markets.capacity.purchases import services
from markets.capacity.purchases.models import Call, ExtraBid
from markets.capacity.rules.articles import ARTICLES
from markets.capacity.rules.tables import EXTRA_BIDS
from portal.history import audit
from portal.reading import Table
from portal.rules.markettime import HOUR, day_of, day_period, iso, legal
from portal.rules.numbers import ZERO, money, plain
from portal.rules.refusals import Refusal
from qualification.models import StationGroup
from qualification.rules.group import Group


@dataclass(frozen=True)
class ExtraOffer:
    call: int
    product: str
    ref: str  # the station group's code
    mw: Decimal
    price: Decimal
    row: int | None = field(default=None, compare=False)

    @property
    def key(self) -> tuple[int, str]:
        return self.call, self.ref

    @property
    def cancels(self) -> bool:
        return not self.mw

    def withdrawal(self) -> "ExtraOffer":
        return replace(self, mw=ZERO)


class ExtraBids(Market[ExtraOffer]):
    name, title = "extra", _("Extra bids")
    help = _("Bids in a call for extra bids. A station group has one in each call, for all its hours.")
    products, layout, model = tuple(ARTICLES), EXTRA_BIDS, ExtraBid
    key, day_lookup = ("call", "ref"), "call__start"
    lookups = {"product": "call__product", "station_group": "group__code"}
    sent = audit.Event("exception.call.bid", gettext_noop("Bid %(mw)s MW from %(group)s at %(price)s in an extra call"))

    def offers_in(self, table: Table) -> tuple[list[ExtraOffer], list[Refusal]]:
        products = dict(Call.objects.values_list("pk", "product"))
        offers, faults = {}, []
        for row in table.rows:
            if product := products.get(row["call"]):
                offer = ExtraOffer(row["call"], product, row["station_group"], row["mw"], row["price"], row.number)
                offers[offer.key] = offer
            else:
                faults.append(
                    Refusal(gettext_noop("There is no call %(id)s"), {"id": row["call"]}, "", row.number, "call")
                )
        return list(offers.values()), faults

    def records(self, offer: ExtraOffer) -> list[Record]:
        place = {"call": str(offer.call), "product": offer.product, "station_group": offer.ref}
        return [{**place, "mw": plain(offer.mw), "price": money(offer.price)}]

    def load(self, bids: QuerySet[ExtraBid]) -> list[Kept]:
        rows = bids.order_by("pk").values_list("pk", "version", "call", "call__product", "ref", "mw", "price")
        return [Kept(row[0], row[1], ExtraOffer(*row[2:])) for row in rows]

    def fields(self, offers: Sequence[ExtraOffer], sender: Sender) -> Iterator[dict[str, Any]]:
        groups = dict(StationGroup.objects.filter(party=sender.party).values_list("code", "pk"))
        return ({"call_id": one.call, "group_id": groups[one.ref], "mw": one.mw, "price": one.price} for one in offers)

    def concerning(self, offers: Sequence[ExtraOffer]) -> Q:
        return Q(call__in={offer.call for offer in offers})

    def review(
        self, offers: Sequence[ExtraOffer], standing: Mapping[Any, ExtraOffer], sender: Sender
    ) -> Change[ExtraOffer]:
        change, calls = Change.of(offers, standing), _locked(Call.objects.filter(pk__in={one.call for one in offers}))
        codes = {offer.ref for offer in offers}
        free = {pk: services.free_by_group(codes, one.product, one.direction, one.period) for pk, one in calls.items()}
        for offer in offers:
            faults = _faults(offer, calls[offer.call], free[offer.call].get(offer.ref, ZERO), sender)
            change.refusals += [fault.at_row(offer.row) for fault in faults]
        return change

    def about(self, change: Change[ExtraOffer]) -> dict[str, Any]:
        sent = [*change.placed, *(offer.withdrawal() for offer in change.withdrawn)]
        texts = {
            "group": [o.ref for o in sent],
            "mw": [plain(o.mw) for o in sent],
            "price": [money(o.price) for o in sent],
        }
        return {name: ", ".join(values) for name, values in texts.items()}

    def lock_undecided(self, bids: QuerySet[ExtraBid], at: datetime) -> QuerySet[ExtraBid]:
        _locked(Call.objects.filter(decided_at=None))
        return bids.filter(call__decided_at=None)

    def since(self, day: date) -> Q:
        return Q(call__end__gt=legal(day))

    def listed(self, day: date | None) -> list[tuple[ExtraBid, datetime]]:
        bids = ExtraBid.objects.filter(state__in=[State.STANDING, State.REMOVED]).select_related("call").order_by("pk")
        if day:
            bids = bids.filter(self.since(day), call__start__lt=day_period(day).end)
        return [(bid, start) for bid in bids for start in bid.call.period.starts(HOUR)]

    def as_json(self, rows: list[Any]) -> Iterator[dict[str, Any]]:
        for bid, start in rows:
            call = bid.call
            begun = call.decided_at and start < call.decided_at  # only the hours that had not begun were bought
            accepted = ZERO if begun and bid.accepted_mw else bid.accepted_mw
            yield {
                "id": bid.ref,
                "version": bid.version,
                "call": call.pk,
                **{name: getattr(call, name) for name in ("product", "zone", "direction")},
                "station_group": bid.ref,
                "start": iso(start),
                "mw": plain(bid.mw),
                "min_mw": "1",
                "price": plain(bid.price),
                "status": status(bid.state, bid.mw, accepted),
                "accepted_mw": plain(accepted or 0),
                "reason": reason(bid.reason or bid.removal),
            }

    def day_url(self, day: date) -> str:
        return reverse("calls")

    def url(self, offer: ExtraOffer) -> str:
        return reverse("call", args=[offer.call])


EXTRA = ExtraBids()


def misplaced(call: Call, code: str, groups: Mapping[str, Group]) -> Refusal | None:
    if code in groups and groups[code].zone == call.zone:
        return None
    message = gettext_noop("%(group)s does not lie in %(zone)s")
    return Refusal(message, {"group": code, "zone": call.zone}, "9(2)", column="station_group")


def _locked(calls: QuerySet[Call]) -> dict[int, Call]:
    return {call.pk: call for call in calls.select_for_update(no_key=True).order_by("pk")}


def _faults(offer: ExtraOffer, call: Call, free: Decimal, sender: Sender) -> Iterator[Refusal]:
    if call.decided_at or sender.at >= call.closes_at:
        yield Refusal(
            gettext_noop("The call has closed, and its bids are binding"), article=ARTICLES[call.product].extra
        )
    elif offer.cancels:
        return
    elif fault := misplaced(call, offer.ref, sender.groups(day_of(call.start))):
        yield fault
    elif offer.mw > free:
        yield services.too_much(StationGroup.objects.get(party=sender.party, code=offer.ref), call.product, free)
