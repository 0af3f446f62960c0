"""Bids hour by hour with what became of them, for the pages and the API alike."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import (
    Case,
    ExpressionWrapper,
    F,
    FilteredRelation,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
    Value,
    When,
)
from django.db.models.functions import Coalesce
from django.utils.translation import gettext

from markets.bidding.models import reason as stored_reason
from markets.capacity.models import SPECIAL, Bid, BidHour, Clearing
from markets.obligations.models import Obligation
from portal.fields import ExactField
from portal.rules.markettime import iso
from portal.rules.numbers import plain

REASON_FIELDS = ("why", "bid__removal", "bought_mw", "cleared_mw")


def hours_of(day: date | None) -> QuerySet[Any]:
    """The hours of every version of the bids in scope."""
    current = Clearing.objects.filter(current=True, **{"auction__day": day} if day else {})
    # -1 keeps the list from being empty, which Django would take for a query without rows.
    published = Q(outcomes__clearing__in=[-1, *current.values_list("pk", flat=True)])
    special = Obligation.objects.filter(origin__startswith=SPECIAL, ended_at=None, **{"day": day} if day else {})
    own = special.filter(party=OuterRef("bid__party"), start=OuterRef("start"), bid=OuterRef("bid__ref"))
    bought = Subquery(own.values("bid").annotate(total=Sum("mw")).values("total")) if special.exists() else None
    mw: Any = ExactField(places=1)
    return (
        BidHour.objects.filter(**{"bid__day": day} if day else {})
        .annotate(outcome=FilteredRelation("outcomes", condition=published))
        .annotate(bought_mw=Coalesce(bought, 0, output_field=mw) if bought else Value(0, mw))
        .annotate(accepted_mw=ExpressionWrapper(F("outcome__accepted_mw") + F("bought_mw"), mw))
        .annotate(cleared_mw=F("outcome__accepted_mw"), zone_price=F("outcome__price"), why=F("outcome__reason"))
        .annotate(
            status=Case(
                When(~Q(bid__state=Bid.State.STANDING), then=F("bid__state")),
                When(accepted_mw__isnull=True, then=Value("pending")),
                When(accepted_mw=F("mw"), then=Value("accepted")),
                When(accepted_mw__gt=0, then=Value("partly accepted")),
                default=Value("rejected"),
            )
        )
        .select_related("bid__group", "bid__party")
        .order_by("bid__day", "bid__product", "bid__ref", "bid_id", "start")
    )


def in_force(day: date | None) -> QuerySet[Any]:
    """Without the versions that their sender has replaced or withdrawn."""
    return hours_of(day).filter(bid__state__in=[Bid.State.STANDING, Bid.State.REMOVED])


def reason(hour: Any) -> str:
    return worded(hour.why or hour.bid.removal, hour.bought_mw, hour.cleared_mw)


def worded(why: dict[str, Any] | None, bought_mw: Decimal, cleared_mw: Decimal | None) -> str:
    parts = [stored_reason(part) for part in (why.get("cut"), why) if part] if why else []
    if bought_mw:
        text = gettext("%(mw)s MW were bought as bid, in a special purchase after the auction") % {
            "mw": plain(bought_mw)
        }
        parts = [text, *parts] if cleared_mw else [text]
    return ". ".join(parts)


def reasons(rows: Sequence[Any]) -> Iterator[str]:
    """Of rows with the `REASON_FIELDS`, in which equal values are one object."""
    known: dict[tuple[Any, ...], str] = {}
    for row in rows:
        why = row.why or row.bid__removal
        if (alike := (id(why), row.bought_mw, bool(row.cleared_mw))) not in known:
            known[alike] = worded(why, row.bought_mw, row.cleared_mw)
        yield known[alike]


def as_json(hour: Any) -> dict[str, Any]:
    bid = hour.bid
    return {
        "id": bid.ref,
        "version": bid.version,
        "product": bid.product,
        "station_group": bid.group.code,
        "zone": bid.zone,
        "direction": bid.direction,
        "start": iso(hour.start),
        "mw": plain(hour.mw),
        "min_mw": plain(hour.min_mw),
        "price": plain(hour.price),
        "block": "yes" if bid.block else "no",
        **{name: getattr(bid, name) for name in ("curve", "link", "limit_group", "max_duration", "rest")},
        "status": hour.status,
        "accepted_mw": plain(hour.accepted_mw or 0),
        "marginal_price": None if hour.zone_price is None else plain(hour.zone_price),
        "reason": reason(hour),
    }
