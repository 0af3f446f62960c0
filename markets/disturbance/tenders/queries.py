"""A bid's status and reason, as pages and the API give them."""

from datetime import date, datetime
from typing import Any

from django.db.models import Max, Min, QuerySet

from markets.bidding.rules.prices import Range
from markets.bidding.statuses import status
from markets.disturbance.models import Lot, TenderBid
from markets.disturbance.tenders import stored
from portal.rules.markettime import DAY, day_period, iso
from portal.rules.numbers import plain
from portal.rules.products import Product
from portal.text.wording import cited, sentence

State = TenderBid.State


def listed() -> QuerySet[TenderBid]:
    """Not what the provider has replaced or withdrawn."""
    bids = TenderBid.objects.filter(state__in=[State.STANDING, State.REMOVED])
    return bids.select_related("tender", "lot__segment", "group", "party").order_by("lot", "price", "pk")


def recent_prices(at: datetime) -> dict[str, Range]:
    """By direction, the marginal prices of the last year's tenders. A zone has too few to go by."""
    lots = Lot.objects.filter(price__gt=0, segment__tender__start__gte=at - 365 * DAY).order_by()
    return {way: (low, high) for way, low, high in lots.values_list("direction").annotate(Min("price"), Max("price"))}


def reason(why: Any) -> str:
    return cited(sentence(why[0], why[1]), why[2]) if why else ""


def as_json(bid: TenderBid) -> dict[str, Any]:
    minutes = ("activation_time", "deactivation_time", "min_duration", "max_duration", "rest")
    return {
        "id": bid.ref,
        "version": bid.version,
        "product": Product.MFRR_D.value,
        "tender": bid.tender.name,
        "segment": bid.lot.segment.name,
        "station_group": bid.group.code,
        "zone": bid.lot.zone,
        "direction": bid.lot.direction,
        **{name: plain(getattr(bid, name)) for name in ("mw", "min_mw", "price")},
        **{name: getattr(bid, name) for name in (*minutes, "limit_group")},
        "status": status(bid.state, bid.mw, bid.accepted_mw),
        "accepted_mw": plain(bid.accepted_mw or 0),
        "paid_price": None if bid.paid_price is None else plain(bid.paid_price),
        "reason": reason(bid.reason) or bid.why_removed,
    }


def hours_on(day: date | None) -> QuerySet[TenderBid]:
    return stored.by_hour(listed(), day_period(day) if day else None)


def hour_as_json(row: Any) -> dict[str, Any]:
    return as_json(row) | {"start": iso(row.hour)}


def figures(bid: TenderBid) -> dict[str, Any]:
    """For a spreadsheet, which wants numbers where JSON has strings."""
    return {name: getattr(bid, name) for name in ("mw", "min_mw", "price", "accepted_mw", "paid_price")}
