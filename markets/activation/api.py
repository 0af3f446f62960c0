"""The activation market's part of the API. Orders are answered by document."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.activation.bids import book
from markets.activation.bids.rules.table import cells_of
from markets.activation.models import EnergyBid
from markets.activation.outcomes import fates
from markets.activation.views.prices import price_rows
from portal import clock
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, page_of
from portal.rules.markettime import QUARTER, day_of, day_period, iso
from portal.rules.numbers import plain
from portal.rules.zones import ZONES


def bid_rows(day: date | None) -> QuerySet[EnergyBid]:
    return book.listed(day_period(day) if day else None)


def bids_as_json(rows: Sequence[EnergyBid]) -> Iterator[dict[str, Any]]:
    fate = fates(rows, clock.now())
    offers = {bid.id: bid.offer for bid in book.load(EnergyBid.objects.filter(pk__in=[row.pk for row in rows]))}
    for row in rows:
        yield {
            "id": row.ref,
            "product": row.product,
            "station_group": offers[row.pk].station_group,
            "zone": row.zone,
            "direction": row.direction,
            "start": iso(row.start),
            "end": iso(row.start + QUARTER),
            "mw": plain(row.mw),
            "price": None if row.price is None else plain(row.price),
            **{name: cell for name, cell in cells_of(offers[row.pk]).items() if cell},
            "min_mw": plain(row.min_mw),
            "status": "pending" if fate[row.pk].status in ("open", "binding") else fate[row.pk].status,
            "accepted_mw": plain(fate[row.pk].accepted_mw or 0),
            "reason": fate[row.pk].reason,
        }


class MfrrPriceSerializer(serializers.Serializer[Any]):
    start = Instant()
    zone = serializers.CharField()
    day_ahead = Exact()
    up_price = Exact()
    down_price = Exact()
    up_mwh = Exact()
    down_mwh = Exact()
    other_up_mwh = Exact(help_text="Period shift, and system regulation that sets no price")
    other_down_mwh = Exact()
    judgement = serializers.CharField(allow_blank=True, help_text="The reason, where staff set a price (Art. 70(4))")


class MfrrPriceQuery(serializers.Serializer[Any]):
    day = Day(required=False, help_text="The delivery day; today by default")
    zone = serializers.ChoiceField(ZONES, required=False)


class MfrrPricesView(ApiView):
    roles = None

    @extend_schema(
        summary="mFRR prices and activated energy, for the quarters that have ended",
        parameters=[MfrrPriceQuery, PAGE],
        responses=page_of(MfrrPriceSerializer),
        auth=[],
    )
    def get(self, request: Request) -> Response:
        query = self.valid(MfrrPriceQuery, request.query_params)
        rows = price_rows(query.get("day", day_of(self.at)), self.at)
        return self.page(MfrrPriceSerializer, [row for row in rows if query.get("zone", row["zone"]) == row["zone"]])
