"""GET /api/v1/bids/, which lists the bids of every market."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.bidding.market import MARKETS, Market
from portal.access import ANY_AGENT, EVERYONE
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import DaysQuery, matching, page_by_day
from portal.rules.markettime import HOUR, iso
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES


class BidSerializer(serializers.Serializer[Any]):
    """One market period of a bid. It also has the optional columns of its table."""

    id = serializers.CharField()
    market = serializers.ChoiceField(["capacity", "energy"])
    product = serializers.CharField()
    station_group = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    start = Instant()
    end = Instant()
    mw = Exact()
    min_mw = Exact()
    price = Exact(allow_null=True)
    status = serializers.CharField()
    accepted_mw = Exact()
    reason = serializers.CharField(allow_blank=True)


class BidQuery(DaysQuery):
    market = serializers.ChoiceField(["capacity", "energy"], required=False)
    id = serializers.CharField(required=False)
    product = serializers.CharField(required=False, help_text="Such as mFRR or FCR-N")
    station_group = serializers.CharField(required=False)
    zone = serializers.ChoiceField(ZONES, required=False)
    direction = serializers.CharField(required=False, help_text="up or down")
    status = serializers.CharField(required=False, help_text="Such as pending, accepted or rejected")

    def validate_product(self, value: str) -> str:
        known = {str(product) for market in MARKETS.values() for product in market.products}
        return str(serializers.ChoiceField(sorted(known)).run_validation(value))


def _narrowed(market: Market[Any], rows: Any, query: Mapping[str, Any]) -> Any:
    """By the filters that the database can apply. The others are applied to the rows."""
    if isinstance(rows, list):
        return rows
    bid = "" if rows.model is market.model else "bid__"
    lookups = {"id": "ref", **market.lookups}
    return rows.filter(**{bid + lookup: query[name] for name, lookup in lookups.items() if name in query})


def _end(row: Mapping[str, Any], market: Market[Any]) -> str:
    """With it, the rows can be sent again as a table."""
    return iso(datetime.fromisoformat(row["start"]) + (market.layout.period or HOUR))


class _Joined:
    """The markets one after another, fetching only the page that is asked for."""

    def __init__(self, markets: Sequence[Market[Any]], query: Mapping[str, Any], day: date | None) -> None:
        lists = [(market, _narrowed(market, market.listed(day), query)) for market in markets]
        self.parts = [(market, rows, len(rows) if isinstance(rows, list) else rows.count()) for market, rows in lists]

    def __getitem__(self, wanted: slice) -> list[dict[str, Any]]:
        page, skipped = [], 0
        for market, rows, count in self.parts:
            if count and wanted.start - skipped < count and wanted.stop > skipped:
                own = list(rows[max(0, wanted.start - skipped) : wanted.stop - skipped])
                page += [row | {"market": market.kind, "end": _end(row, market)} for row in market.as_json(own)]
            skipped += count
        return page


class BidsView(ApiView):
    roles = EVERYONE
    countries = BOTH
    agents = ANY_AGENT

    @extend_schema(
        summary="Your bids, and what became of them", parameters=[BidQuery], responses=page_of(BidSerializer)
    )
    def get(self, request: Request) -> Response:
        query = self.valid(BidQuery, request.query_params)
        markets = [market for market in MARKETS.values() if query.get("market", market.kind) == market.kind]
        markets = [market for market in markets if "product" not in query or query["product"] in market.products]
        keep = matching(query, "id", "product", "station_group", "zone", "direction", "status")
        return page_by_day(self, None, query, partial(_Joined, markets, query), keep=keep)
