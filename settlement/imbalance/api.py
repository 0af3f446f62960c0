"""Imbalances, trades and imbalance prices, by delivery day."""

from collections.abc import Callable
from datetime import date
from functools import cache, cached_property, partial
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE
from portal.api.base import ApiView, Exact, Instant, page_of
from portal.api.days import Parts, RequiredDaysQuery, page_by_day
from portal.models import Organisation
from portal.rules.markettime import day_period
from portal.rules.tsos import BOTH
from settlement.imbalance import prices, volumes
from settlement.imbalance.rules.trades import EXCHANGE
from settlement.imbalance.views.imbalances import period_rows
from settlement.imbalance.views.prices import price_rows
from settlement.imbalance.views.trades import STATES, state_of


class BrpView(ApiView):
    """A BRP gets its own rows, and staff those of all their BRPs."""

    roles = EVERYONE
    countries = BOTH

    @cached_property
    def codes(self) -> dict[int, str]:
        return dict(self.actor.participants().values_list("pk", "code"))

    def by_brp(self, rows_of: Callable[[int], list[dict[str, Any]]], *, has_any: bool) -> Parts:
        """A page then costs what it shows, and not a national day."""
        return Parts(sorted(self.codes) if has_any else [], rows_of)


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

    def on(self, day: date) -> Parts:
        inputs, quotes = volumes.Inputs(day), cache(partial(prices.quotes, day))

        def of(party_id: int) -> list[dict[str, Any]]:
            accounts = inputs.accounts(party_id)
            rows = period_rows(day, accounts, quotes(), self.at) if accounts else ()
            return [row | {"brp": self.codes[party_id]} for row in rows]

        return self.by_brp(of, has_any=inputs.are_any())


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

    def on(self, day: date) -> Parts:
        period = day_period(day)
        others = {EXCHANGE: "exchange", **dict(Organisation.objects.values_list("pk", "code"))}

        def of(party_id: int) -> list[dict[str, Any]]:
            return [
                deal._asdict()
                | {"brp": self.codes[party_id], "counterparty": others[deal.counterparty]}
                | {"mw": deal.mw, "status": state_of(deal)}
                for deal in sorted(volumes.deals(period, party_id), key=lambda deal: (*deal[:4], deal.mw))
            ]

        return self.by_brp(of, has_any=volumes.has_trades(period))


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
