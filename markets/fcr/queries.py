"""Bids and public results hour by hour, for the pages and the API alike."""

from datetime import date
from typing import Any

from django.db.models import Case, F, Max, Min, Q, QuerySet, Value, When

from markets.bidding.models import reason
from markets.bidding.rules.prices import Range
from markets.fcr.models import AuctionHour, Bid, BidHour
from markets.fcr.rules.terms import DIRECTIONS
from portal.rules.markettime import DAY, iso
from portal.rules.numbers import plain

PUBLIC = ("product", "auction", "start", "demand", "sought", "procured", "highest", "mean")


def bid_hours() -> QuerySet[Any]:
    status = Case(
        When(~Q(bid__state=Bid.State.STANDING), then=F("bid__state")),
        When(accepted=True, then=Value("accepted")),
        When(accepted=False, then=Value("rejected")),
        default=Value("pending"),
    )
    return (
        BidHour.objects.annotate(status=status)
        .select_related("bid__auction", "bid__portfolio__group", "bid__party")
        .order_by("bid__day", "bid__auction__product", "-bid__auction__stage", "bid__ref", "bid_id", "start")
    )


def in_force(day: date | None) -> QuerySet[Any]:
    """Without the versions that their sender has replaced or withdrawn."""
    hours = bid_hours().filter(bid__state__in=[Bid.State.STANDING, Bid.State.REMOVED])
    return hours.filter(bid__day=day) if day else hours


def as_json(hour: Any) -> dict[str, Any]:
    bid = hour.bid
    return {
        "id": bid.ref,
        "version": bid.version,
        "auction": bid.auction.stage,
        "product": bid.auction.product,
        "station_group": bid.portfolio.group.code,
        "zone": bid.portfolio.zone,
        "side": bid.portfolio.side,
        "direction": DIRECTIONS[bid.auction.product],
        "start": iso(hour.start),
        "mw": plain(hour.mw),
        "min_mw": plain(hour.mw),
        "price": plain(hour.price),
        "currency": bid.currency,
        "price_eur": None if hour.euros is None else plain(hour.euros),
        "block": "yes" if bid.block else "no",
        "status": hour.status,
        "accepted_mw": plain(hour.mw if hour.accepted else 0),
        "reason": reason(hour.reason or bid.removal),
    }


def recent_prices(product: str, today: date) -> Range | None:
    """Over four weeks, the lowest mean and the highest accepted price of any hour."""
    hours = AuctionHour.objects.filter(auction__product=product, auction__day__gte=today - 28 * DAY, highest__gt=0)
    found = hours.aggregate(low=Min("mean"), high=Max("highest"))
    return found["high"] and (found["low"], found["high"])


def results(day: date) -> list[dict[str, Any]]:
    rows = AuctionHour.objects.filter(auction__day=day).order_by("auction__product", "-auction__stage", "start")
    values = rows.values_list("auction__product", "auction__stage", *PUBLIC[2:])
    return [dict(zip(PUBLIC, row, strict=True)) for row in values]
