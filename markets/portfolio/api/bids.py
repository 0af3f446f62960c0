"""The copy of a day, and standing bids."""

from typing import Any

from django.db import transaction
from django.db.models import Prefetch, QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.bidding.market import MARKETS, Market
from markets.bidding.models import reason
from markets.bidding.services import Receipt
from markets.portfolio import copies, patterns
from markets.portfolio.models import Pattern, Placement
from markets.portfolio.rules import PriceChange
from portal.access import PARTICIPANTS, TRADERS, Reach
from portal.accounts.models import Right
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, Url, page_of
from portal.api.errors import ErrorsSerializer, FaultSerializer, fault
from portal.reading import read_records
from portal.rules.markettime import DAY, day_of
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.tsos import BOTH
from portal.scheduling import intake

LIMITS: dict[str, Any] = {"places": 2, "min_value": -100_000, "max_value": 100_000}


class PlacedSerializer(serializers.Serializer[Any]):
    new = serializers.IntegerField()
    changed = serializers.IntegerField()
    withdrawn = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    warnings = FaultSerializer(many=True)


def placed(receipt: Receipt) -> dict[str, Any]:
    warnings = [fault(one.at_row(None)) for one in [*receipt.doubts, *receipt.warnings]]
    return {**receipt.counts, "unchanged": receipt.unchanged, "warnings": warnings}


def weekdays_field(**more: Any) -> serializers.ListField:
    day = serializers.IntegerField(min_value=1, max_value=7)
    return serializers.ListField(child=day, min_length=1, max_length=7, help_text="Of delivery; Monday is 1", **more)


class PriceChangeSerializer(serializers.Serializer[Any]):
    percent = Exact(**LIMITS, required=False, write_only=True, help_text="Changes every price")
    euros = Exact(**LIMITS, required=False, write_only=True, help_text="Is added to every price")


def _change(data: dict[str, Any]) -> PriceChange:
    return PriceChange(data.get("percent", ZERO), data.get("euros", ZERO))


class CopyDaySerializer(PriceChangeSerializer):
    market = serializers.CharField(default="capacity", help_text="capacity, energy or fcr")
    source_day = Day()
    day = Day(help_text="Its bids are replaced, in the periods that are open")


class CopyDifferenceSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="ref")
    state = serializers.CharField(help_text="new, changed, withdrawn or unchanged")
    mwh_before = Exact(source="before.mwh")
    mwh_after = Exact(source="after.mwh")
    price_before = Exact(source="before.price", allow_null=True)
    price_after = Exact(source="after.price", allow_null=True)


class CopiedSerializer(PlacedSerializer):
    refused = FaultSerializer(many=True, help_text="The bids that were left out")
    differences = CopyDifferenceSerializer(many=True)


class _MarketView(ApiView):
    roles = PARTICIPANTS
    countries = BOTH
    agents = [Right.BID]

    def market(self, name: str, among: list[Market[Any]]) -> Market[Any]:
        mine = {one.name: one for one in among if self.actor.reaches(Reach([one.country], one.agents))}
        if name not in mine:
            raise Refused(Refusal(gettext_noop("Choose one of %(names)s"), {"names": ", ".join(mine)}, column="market"))
        return mine[name]


class CopyView(_MarketView):
    roles = TRADERS

    @extend_schema(
        summary="Copy a whole day's bids, with a change of price",
        parameters=[OpenApiParameter("preview", bool, description="Check the table and store nothing.")],
        request=CopyDaySerializer,
        responses={201: CopiedSerializer, 200: CopiedSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        data = self.valid(CopyDaySerializer, request.data)
        market = self.market(data["market"], [one for one in MARKETS.values() if one.page])
        preview = request.query_params.get("preview", "").lower() in ("1", "true", "yes")
        asked = {"source": data["source_day"], "day": data["day"], "change": _change(data), "by": self.actor}
        with intake.receiving() as at, transaction.atomic():
            self.actor.party.lock()
            differences = copies.prepare(market, **asked, at=at).differences()
            outcome = copies.save(market, **asked, at=at)
            transaction.set_rollback(preview)
        answer = placed(outcome.receipt) | {"refused": list(map(fault, outcome.reasons))}
        answer["differences"] = CopyDifferenceSerializer(differences, many=True).data
        return Response(answer, status=200 if preview else 201)


class PlacementSerializer(serializers.Serializer[Any]):
    day = Day()
    at = Instant()
    placed = serializers.IntegerField()
    left = serializers.IntegerField(help_text="Not placed, since you have bid there yourself")
    refused = serializers.SerializerMethodField(help_text="The reason, by a bid's id")

    @extend_schema_field(OpenApiTypes.OBJECT)
    def get_refused(self, placement: Placement) -> dict[str, str]:
        return {ref: reason(why) for ref, why in placement.refused.items()}


class StandingBidsSerializer(PriceChangeSerializer):
    id = serializers.IntegerField(read_only=True)
    url = Url("api-pattern")
    market = serializers.CharField(default="capacity", help_text="capacity or fcr")
    name = serializers.CharField(max_length=60)
    weekdays = weekdays_field()
    paused = serializers.BooleanField(default=False)
    withdraw = serializers.BooleanField(
        required=False, write_only=True, help_text="With paused: also withdraw its bids whose gates are open"
    )
    source_day = Day(required=False, write_only=True, help_text="Takes your bids of this day")
    bids = serializers.ListField(
        child=serializers.DictField(), required=False, write_only=True, help_text="Or these rows of one day's table"
    )
    placements = PlacementSerializer(many=True, read_only=True, help_text="From a week ago")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if len({"source_day", "bids"} & attrs.keys()) not in ((0, 1) if self.partial else (1,)):
            raise serializers.ValidationError({"bids": gettext("Give either source_day or bids.")})
        return attrs


class SavedStandingBidsSerializer(StandingBidsSerializer):
    rows = serializers.ListField(child=serializers.DictField(), read_only=True, help_text="One for each bid and hour")
    warnings = FaultSerializer(many=True, read_only=True)


class _PatternView(_MarketView):
    def patterns(self) -> QuerySet[Pattern]:
        recent = Placement.objects.filter(day__gte=day_of(self.at) - 7 * DAY).defer("bids").order_by("day")
        return Pattern.objects.prefetch_related(Prefetch("placements", recent)).order_by("pk")

    def show(self, pk: int, warnings: list[Refusal], status: int = 200) -> Response:
        pattern: Any = get_object_or_404(self.patterns(), pk=pk)
        pattern.warnings = [fault(one.at_row(None)) for one in warnings]
        return Response(SavedStandingBidsSerializer(pattern, context={"request": self.request}).data, status=status)

    def save(self, pattern: Pattern, data: dict[str, Any], status: int) -> Response:
        self.actor.require(TRADERS)
        market, rows = self.market(pattern.market, patterns.markets()), None
        if "bids" in data:
            rows = patterns.rows_of_table(market, read_records(data["bids"], market.layout, partial=True))
        elif "source_day" in data:
            rows = patterns.rows_of_day(market, data["source_day"], self.actor)
        told = {name: data.get(name, getattr(pattern, name)) for name in ("name", "weekdays", "paused")}
        with intake.receiving() as at:
            warnings = patterns.save(pattern, **told, rows=rows, change=_change(data), by=self.actor, at=at)
            if pattern.paused and data.get("withdraw"):
                patterns.pause(pattern, withdraw=True, by=self.actor, at=at)
        return self.show(pattern.pk, warnings, status)


class PatternsView(_PatternView):
    @extend_schema(
        operation_id="standing_bids_list",
        summary="Your standing bids, and what they have placed",
        parameters=[PAGE],
        responses=page_of(StandingBidsSerializer),
    )
    def get(self, request: Request) -> Response:
        return self.page(StandingBidsSerializer, self.patterns().defer("rows"))

    @extend_schema(
        summary="Add standing bids. They are placed at once for the days that are open",
        request=StandingBidsSerializer,
        responses={201: SavedStandingBidsSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        data = self.valid(StandingBidsSerializer, request.data)
        return self.save(Pattern(market=data["market"], rows=[]), data, 201)


class PatternView(_PatternView):
    @extend_schema(summary="One set of standing bids", responses=SavedStandingBidsSerializer)
    def get(self, request: Request, pk: int) -> Response:
        return self.show(pk, [])

    @extend_schema(
        summary="Change, pause or resume standing bids",
        request=StandingBidsSerializer,
        responses={200: SavedStandingBidsSerializer, 400: ErrorsSerializer},
    )
    def patch(self, request: Request, pk: int) -> Response:
        checked = StandingBidsSerializer(data=request.data, partial=True)
        checked.is_valid(raise_exception=True)
        return self.save(get_object_or_404(Pattern, pk=pk), checked.validated_data, 200)

    @extend_schema(summary="Delete standing bids. The bids that they have placed stay", responses={204: None})
    def delete(self, request: Request, pk: int) -> Response:
        patterns.delete(get_object_or_404(Pattern, pk=pk), by=self.actor, at=self.at)
        return Response(status=204)
