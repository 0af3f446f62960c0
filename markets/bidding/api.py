"""GET /api/v1/bids/, which lists the bids of every market."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.bidding.market import MARKETS, Market
from portal.access import ANY_AGENT, EVERYONE
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, Paging, page_of
from portal.rules.tsos import BOTH


class BidSerializer(serializers.Serializer[Any]):
    """One market period of a bid. It also has the optional columns of its table."""

    id = serializers.CharField()
    market = serializers.ChoiceField(["capacity", "energy"])
    product = serializers.CharField()
    station_group = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    start = Instant()
    mw = Exact()
    min_mw = Exact()
    price = Exact(allow_null=True)
    status = serializers.CharField()
    accepted_mw = Exact()
    reason = serializers.CharField(allow_blank=True)


class BidQuery(serializers.Serializer[Any]):
    day = Day(required=False, help_text="The delivery day")
    market = serializers.ChoiceField(["capacity", "energy"], required=False)


class _Joined:
    """The markets one after another, fetching only the page that is asked for."""

    def __init__(self, markets: Sequence[Market[Any]], day: date | None) -> None:
        lists = [(market, market.listed(day)) for market in markets]
        self.parts = [(market, rows, len(rows) if isinstance(rows, list) else rows.count()) for market, rows in lists]

    def __len__(self) -> int:
        return sum(count for _market, _rows, count in self.parts)

    def __getitem__(self, wanted: slice) -> list[dict[str, Any]]:
        page, skipped = [], 0
        for market, rows, count in self.parts:
            if count and wanted.start - skipped < count and wanted.stop > skipped:
                own = list(rows[max(0, wanted.start - skipped) : wanted.stop - skipped])
                page += [row | {"market": market.kind} for row in market.as_json(own)]
            skipped += count
        return page


class BidsView(ApiView):
    roles = EVERYONE
    countries = BOTH
    agents = ANY_AGENT

    @extend_schema(
        summary="Your bids, and what became of them", parameters=[BidQuery, PAGE], responses=page_of(BidSerializer)
    )
    def get(self, request: Request) -> Response:
        query = self.valid(BidQuery, request.query_params)
        markets = [market for market in MARKETS.values() if query.get("market", market.kind) == market.kind]
        paging, rows = Paging(), _Joined(markets, query.get("day"))
        return paging.get_paginated_response(paging.paginate_queryset(rows, request))  # type: ignore[arg-type]
