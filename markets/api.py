"""GET /api/v1/bids/, which lists the bids of every market."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, Paging, page_of


@dataclass(frozen=True)
class BidSource:
    market: str  # "capacity" or "energy"
    rows: Callable[[date | None], QuerySet[Any]]  # one for each bid and period in scope, in a total order
    as_json: Callable[[Any], dict[str, Any]]  # at least the keys of BidSerializer, but for `market`
    prepare: Callable[[list[Any]], Iterable[Any]] = list  # looks up what a whole page needs, ahead of `as_json`


BID_SOURCES: list[BidSource] = []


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
    """The sources one after another, fetching only the page that is asked for."""

    def __init__(self, sources: Sequence[BidSource], day: date | None) -> None:
        self.parts = [(source, rows := source.rows(day), rows.count()) for source in sources]

    def __len__(self) -> int:
        return sum(count for _, _, count in self.parts)

    def __getitem__(self, wanted: slice) -> list[dict[str, Any]]:
        page, skipped = [], 0
        for source, rows, count in self.parts:
            own = rows[max(0, wanted.start - skipped) : max(0, wanted.stop - skipped)]
            page += [source.as_json(row) | {"market": source.market} for row in source.prepare(list(own))]
            skipped += count
        return page


class BidsView(ApiView):
    roles = EVERYONE

    @extend_schema(
        summary="Your bids, and what became of them", parameters=[BidQuery, PAGE], responses=page_of(BidSerializer)
    )
    def get(self, request: Request) -> Response:
        query = self.valid(BidQuery, request.query_params)
        sources = [source for source in BID_SOURCES if query.get("market", source.market) == source.market]
        paging, rows = Paging(), _Joined(sources, query.get("day"))
        return paging.get_paginated_response(paging.paginate_queryset(rows, request))  # type: ignore[arg-type]
