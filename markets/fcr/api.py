"""Buy-backs, plans, the auctions' files and the public results. Bids and plans are sent as tables."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.fcr import book, buybacks, plans, queries
from markets.fcr.models import BuyBack, Proof
from markets.fcr.rules.terms import BUY_BACK, FIRST, STAGES
from portal.access import EVERYONE, STAFF, TRADERS
from portal.api.base import DAY_IN_PATH, ApiView, Exact, Instant, page_of
from portal.api.days import DaysQuery, page_by_day
from portal.api.errors import ErrorsSerializer
from portal.rules.markettime import DAY, Period, day_of
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.tsos import SWEDEN
from portal.scheduling import intake
from qualification.units.models import Portfolio
from qualification.units.rules.terms import PRODUCTS


class _DayView(ApiView):
    def by_day(self, serializer: type[serializers.Serializer[Any]], rows_of: Callable[[date], Any]) -> Response:
        query = self.valid(DaysQuery, self.request.query_params)
        return page_by_day(self, serializer, query, rows_of, default=day_of(self.at) + DAY)


class BuyBackHourSerializer(serializers.Serializer[Any]):
    start = Instant()
    price = Exact()


class BuyBackSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(read_only=True)
    product = serializers.CharField(help_text="FCR-N, FCR-D up or FCR-D down")
    zone = serializers.CharField(source="portfolio.zone")
    side = serializers.CharField(source="portfolio.side", help_text="production or consumption")
    start = Instant()
    end = Instant()
    mw = Exact()
    reason = serializers.CharField(max_length=2000)
    state = serializers.CharField(read_only=True)
    way = serializers.CharField(read_only=True, help_text="auction, deal or unreplaced, once it is done")
    hours = BuyBackHourSerializer(many=True, read_only=True)


class BuyBacksView(_DayView):
    roles = EVERYONE
    countries = [SWEDEN]

    @extend_schema(
        summary="A day's buy-backs of FCR",
        description="Tomorrow's by default.",
        parameters=[DaysQuery],
        responses=page_of(BuyBackSerializer),
    )
    def get(self, request: Request) -> Response:
        rows = BuyBack.objects.select_related("portfolio").prefetch_related("hours")
        return self.by_day(BuyBackSerializer, lambda day: rows.filter(day=day).order_by("pk"))

    @extend_schema(
        summary="Buy back FCR", request=BuyBackSerializer, responses={201: BuyBackSerializer, 400: ErrorsSerializer}
    )
    def post(self, request: Request) -> Response:
        self.actor.require(TRADERS)
        with intake.receiving() as at:
            data = self.valid(BuyBackSerializer, request.data)
            place, period = data.pop("portfolio"), Period(data.pop("start"), data.pop("end"))
            portfolio = book.portfolios(self.actor.party).get((place["zone"], place["side"]))
            if portfolio is None or data["product"] not in PRODUCTS:
                message = gettext_noop("You have no %(product)s from %(side)s in %(zone)s")
                raise Refused(Refusal(message, place | {"product": data["product"]}, BUY_BACK))
            one = buybacks.request(**data, portfolio=portfolio, period=period, by=self.actor, at=at)
        return Response(BuyBackSerializer(one).data, status=201)


class BuyBackView(ApiView):
    roles = TRADERS
    countries = [SWEDEN]

    @extend_schema(summary="Withdraw a buy-back bid before the D-1 gate", responses={204: None, 400: ErrorsSerializer})
    def delete(self, request: Request, pk: int) -> Response:
        with intake.receiving() as at:
            buybacks.cancel(buy_back=get_object_or_404(BuyBack, pk=pk), by=self.actor, at=at)
        return Response(status=204)


class FcrPositionSerializer(serializers.Serializer[Any]):
    party = serializers.CharField()
    product = serializers.CharField()
    zone = serializers.CharField()
    side = serializers.CharField()
    start = Instant()
    owed_mw = Exact()
    planned_mw = Exact()


class PositionsView(_DayView):
    roles = EVERYONE
    countries = [SWEDEN]

    @extend_schema(
        summary="FCR that is owed after buy-backs, and the plans",
        description="Tomorrow's by default.",
        parameters=[DaysQuery],
        responses=page_of(FcrPositionSerializer),
    )
    def get(self, request: Request) -> Response:
        return self.by_day(FcrPositionSerializer, self.positions)

    def positions(self, day: date) -> list[dict[str, Any]]:
        owed, planned = book.owed(day), plans.planned(day)
        portfolios, rows = Portfolio.objects.select_related("party").in_bulk(), []
        for place in sorted({*owed, *planned}):
            one = portfolios[place[0]]
            where = {
                "party": one.party.code,
                "zone": one.zone,
                "side": one.side,
                "product": place[1],
                "start": place[2],
            }
            rows.append(where | {"owed_mw": owed[place], "planned_mw": planned[place]})
        return rows


class ProofView(ApiView):
    roles = STAFF
    countries = [SWEDEN]
    part = ""

    @extend_schema(
        summary="Staff: what `likevekt clear` and `verify` take, for FCR",
        parameters=[
            OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=["N", "D up", "D down"]),
            DAY_IN_PATH,
            OpenApiParameter("auction", str, enum=list(STAGES), default=FIRST),
        ],
        responses=OpenApiTypes.OBJECT,
    )
    def get(self, request: Request, kind: str, day: date) -> Response:
        stage = request.query_params.get("auction", FIRST)
        proof = Proof.objects.filter(auction__product=f"FCR-{kind}", auction__day=day, auction__stage=stage).first()
        if proof is None:
            raise Http404(f"No {stage} auction of FCR-{kind} for {day} has been cleared.")
        return Response(getattr(proof, self.part))


class FcrResultSerializer(serializers.Serializer[Any]):
    product = serializers.CharField()
    auction = serializers.CharField()
    start = Instant()
    demand = Exact()
    sought = Exact(allow_null=True)
    procured = Exact(allow_null=True)
    highest = Exact(allow_null=True)
    mean = Exact(allow_null=True)


class PublicResultsView(_DayView):
    roles = None

    @extend_schema(
        summary="FCR prices and volumes; before an auction, its demand",
        description="Tomorrow's by default.",
        parameters=[DaysQuery],
        responses=page_of(FcrResultSerializer),
        auth=[],
    )
    def get(self, request: Request) -> Response:
        return self.by_day(FcrResultSerializer, queries.results)
