"""Bids hour by hour with what became of them, for the pages and the API alike."""

from datetime import date
from typing import Any

from django.db.models import Case, F, FilteredRelation, Q, QuerySet, Value, When
from django.utils.translation import gettext_noop

from markets.capacity.models import Bid, BidHour, Clearing
from portal.wording import cited, sentence

STATUSES = {
    gettext_noop("pending"): "",
    gettext_noop("accepted"): "good",
    gettext_noop("partly accepted"): "good",
    gettext_noop("rejected"): "warn",
    gettext_noop("removed"): "bad",
    gettext_noop("withdrawn"): "",
    gettext_noop("replaced"): "",
}


def hours_of(day: date | None) -> QuerySet[Any]:
    """The hours of every version of the bids in scope."""
    current = Clearing.objects.filter(current=True, **{"auction__day": day} if day else {})
    # -1 keeps the list from being empty, which Django would take for a query without rows.
    published = Q(outcomes__clearing__in=[-1, *current.values_list("pk", flat=True)])
    return (
        BidHour.objects.filter(**{"bid__day": day} if day else {})
        .annotate(outcome=FilteredRelation("outcomes", condition=published))
        .annotate(accepted_mw=F("outcome__accepted_mw"), zone_price=F("outcome__price"), why=F("outcome__reason"))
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
    why = hour.why or hour.bid.removal
    parts = [part for part in (why.get("cut"), why) if part] if why else []
    return ". ".join(cited(sentence(part["message"], part["args"]), part["article"]) for part in parts)
