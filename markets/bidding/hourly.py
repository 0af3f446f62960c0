"""A market whose bids are for the hours of one day: a row for each version, and a row for each of its `hours`."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.db.models import Q, QuerySet

from markets.bidding.market import Kept, Market, Priced, Record, Sender
from markets.bidding.rules.changes import Change
from markets.bidding.rules.hourly import H, Slot, gather
from portal.reading import Table
from portal.rules.markettime import day_of
from portal.rules.numbers import money, plain
from portal.rules.refusals import Refusal
from portal.storage import bulk

_BIDS_AT_A_TIME = 2000  # each is a model while it is stored


def slots_of(bids: QuerySet[Any]) -> dict[int, list[Slot]]:
    """By bid, in one query. A slot's `row` is the id of its stored hour."""
    model = _hour_model(bids.model)
    names = ("start", "mw", "price", "pk", *(["min_mw"] if hasattr(model, "min_mw") else []))
    slots = defaultdict(list)
    rows = model.objects.filter(bid__in=bids.order_by()).order_by("start")
    for bid, start, mw, price, pk, *least in rows.values_list("bid", *names):
        slots[bid].append(Slot(start, mw, least[0] if least else None, price, pk))
    return slots


def _hour_model(model: Any) -> Any:
    return model.hours.field.model


class HourlyMarket(Market[H]):
    offer: type[H]
    key = ("day", "ref")

    @abstractmethod
    def with_offers(self, bids: QuerySet[Any]) -> list[tuple[Any, H]]: ...

    def hour_fields(self, offer: H) -> Iterable[dict[str, Any]]:
        return ({"start": slot.start, "mw": slot.mw, "price": slot.price} for slot in offer.slots)

    def days_of(self, change: Change[H]) -> str:
        return ", ".join(map(str, sorted({offer.day for offer in change.placed + change.withdrawn})))

    def load(self, bids: QuerySet[Any]) -> list[Kept]:
        return [Kept(bid.pk, bid.version, offer) for bid, offer in self.with_offers(bids)]

    def offers_in(self, table: Table) -> tuple[list[H], list[Refusal]]:
        return gather(self.offer, table.periods())

    def records(self, offer: H) -> list[Record]:
        traits = {name: getattr(offer, name) for name in offer.traits()}
        head = {name: "yes" if value is True else str(value or "") for name, value in traits.items()}
        return [
            {"id": offer.ref, **head, "start": slot.start, "mw": plain(slot.mw), "price": money(slot.price)}
            | ({"min_mw": plain(slot.min_mw) if slot.min_mw else ""} if "min_mw" in self.layout.names else {})
            for slot in offer.slots
        ]

    def store(self, change: Change[H], versions: Sequence[int], sender: Sender) -> Sequence[Any]:
        for first in range(0, len(versions), _BIDS_AT_A_TIME):
            part = slice(first, first + _BIDS_AT_A_TIME)
            bids = super().store(replace(change, placed=change.placed[part]), versions[part], sender)
            pairs = zip(bids, change.placed[part], strict=True)
            if rows := [{"bid": bid.pk, **hour} for bid, offer in pairs for hour in self.hour_fields(offer)]:
                bulk.insert(_hour_model(self.model), list(rows[0]), (tuple(row.values()) for row in rows))
        return ()

    def prices(self, offer: H) -> Iterable[Priced]:
        return ((slot.price, slot.row, slot.start) for slot in offer.slots)

    def concerning(self, offers: Sequence[H]) -> Q:
        return Q(day__in={offer.day for offer in offers})

    def key_of(self, ref: str, start: datetime) -> tuple[Any, ...]:
        return day_of(start), ref

    def delivers(self, offer: H) -> date:
        return offer.day

    def on(self, day: date) -> Q:
        return Q(day=day)

    def since(self, day: date) -> Q:
        return Q(day__gte=day)

    def url(self, offer: H) -> str:
        return self.day_url(offer.day)
