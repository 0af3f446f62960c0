"""Imbalances, trades and imbalance prices, by delivery day."""

from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import RequiredDaysQuery, page_by_day
from portal.models import Organisation
from portal.rules.markettime import day_period
from portal.rules.tsos import BOTH
from settlement.imbalance import volumes
from settlement.imbalance.rules.trades import EXCHANGE
from settlement.imbalance.views.imbalances import period_rows
from settlement.imbalance.views.prices import price_rows
from settlement.imbalance.views.trades import STATES, state_of


class BrpView(ApiView):
    """A BRP gets its own rows, and staff those of all their BRPs."""

    roles = EVERYONE
    countries = BOTH

    @property
    def only(self) -> int | None:
        return None if self.actor.is_staff else self.actor.party.pk

    def codes(self) -> dict[int, str]:
        return dict(self.actor.participants().values_list("pk", "code"))


class ImbalanceSerializer(serializers.Serializer[Any]):
    """MWh and EUR, from the inputs as they stand now. What is not yet known is null."""

    brp = serializers.CharField()
    zone = serializers.CharField()
    start = Instant()
    production = Exact()
    consumption = Exact()
    difference = Exact()
    position = Exact(help_text="Bought less sold")
    adjustment = Exact()
    imbalance = Exact(allow_null=True)
    price = Exact(allow_null=True)
    amount = Exact(allow_null=True)


class ImbalancesView(BrpView):
    @extend_schema(summary="Your imbalances", parameters=[RequiredDaysQuery], responses=page_of(ImbalanceSerializer))
    def get(self, request: Request) -> Response:
        return page_by_day(self, ImbalanceSerializer, self.valid(RequiredDaysQuery, request.query_params), self.on)

    def on(self, day: date) -> list[dict[str, Any]]:
        codes = self.codes()
        accounts = {key: periods for key, periods in volumes.accounts(day, self.only).items() if key[0] in codes}
        return [row | {"brp": codes[row["party_id"]]} for row in period_rows(day, accounts, self.at)]


class TradeSerializer(serializers.Serializer[Any]):
    """MW in one quarter. A purchase by the BRP is positive, in both reports."""

    brp = serializers.CharField()
    counterparty = serializers.CharField()
    zone = serializers.CharField()
    start = Instant()
    ours = Exact(allow_null=True)
    theirs = Exact(allow_null=True)
    mw = Exact(help_text="What counts")
    status = serializers.CharField(help_text=", ".join(STATES))


class TradesView(BrpView):
    @extend_schema(
        summary="Your trades, beside your counterparties' reports",
        parameters=[RequiredDaysQuery],
        responses=page_of(TradeSerializer),
    )
    def get(self, request: Request) -> Response:
        return page_by_day(self, TradeSerializer, self.valid(RequiredDaysQuery, request.query_params), self.on)

    def on(self, day: date) -> list[dict[str, Any]]:
        codes = self.codes()
        others = {EXCHANGE: "exchange", **dict(Organisation.objects.values_list("pk", "code"))}
        return [
            deal._asdict()
            | {"brp": codes[deal.party], "counterparty": others[deal.counterparty]}
            | {"mw": deal.mw, "status": state_of(deal)}
            for deal in sorted(volumes.deals(day_period(day), self.only), key=lambda deal: (*deal[:4], deal.mw))
            if deal.party in codes
        ]


class ImbalancePriceSerializer(serializers.Serializer[Any]):
    start = Instant()
    zone = serializers.CharField()
    direction = serializers.CharField(allow_blank=True, help_text="up, down or none")
    price = Exact()
    published = serializers.BooleanField(help_text="Whether staff have adopted a published price")
    avoided_activation = Exact(allow_null=True, help_text="Null also where it would give a bid away")
    incentive = Exact(allow_null=True)
    article = serializers.CharField(allow_blank=True)


class PricesView(ApiView):
    roles = None

    @extend_schema(
        summary="The imbalance prices of the periods that have ended",
        parameters=[RequiredDaysQuery],
        responses=page_of(ImbalancePriceSerializer),
        auth=[],
    )
    def get(self, request: Request) -> Response:
        query, actor = self.valid(RequiredDaysQuery, request.query_params), getattr(request, "actor", None)
        return page_by_day(self, ImbalancePriceSerializer, query, lambda day: price_rows(day, self.at, actor))
