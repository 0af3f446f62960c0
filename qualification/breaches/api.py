from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_noop
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE
from portal.api.base import PAGE, ApiView, Instant, page_of
from portal.api.errors import ErrorsSerializer
from portal.rules.products import Market
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import BOTH
from qualification.breaches import exclusion
from qualification.breaches.rules import market_of
from qualification.breaches.services import DECIDERS
from qualification.models import Exclusion


class ReasonSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=2000)


class NewExclusionSerializer(ReasonSerializer):
    party = serializers.CharField(max_length=16, help_text="The party's code.")
    product = serializers.CharField(max_length=12, help_text="Such as aFRR, mFRR, mFRR-D or FCR-N.")
    market = serializers.ChoiceField([market.value for market in Market])
    end_obligations = serializers.BooleanField(default=False, help_text="Also end awarded hours that have not begun.")


class ExclusionSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    party = serializers.CharField(source="party.code")
    product = serializers.CharField()
    market = serializers.CharField()
    reason = serializers.CharField()
    article = serializers.CharField()
    since = Instant()
    reinstated = Instant(source="lifted_at", allow_null=True)
    reinstate_url = serializers.SerializerMethodField()

    def get_reinstate_url(self, made: Exclusion) -> str:
        return self.context["request"].build_absolute_uri(reverse("api-reinstate", args=[made.pk]))


class ExclusionsView(ApiView):
    roles = EVERYONE
    countries = BOTH

    @extend_schema(
        summary="Exclusions: the caller's own, or all for staff",
        parameters=[PAGE],
        responses=page_of(ExclusionSerializer),
    )
    def get(self, request: Request) -> Response:
        return self.page(ExclusionSerializer, Exclusion.objects.select_related("party").order_by("pk"))

    @extend_schema(
        summary="Staff: exclude a party from a market",
        description="New bids are refused at once, and bids not yet cleared are removed.",
        request=NewExclusionSerializer,
        responses={201: ExclusionSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        self.actor.require(DECIDERS)
        data = self.valid(NewExclusionSerializer, request.data)
        party = self.actor.participants().filter(code=data["party"]).first()
        if party is None:
            message = gettext_noop("No party has the code %(code)s")
            raise Refused(Refusal(message, {"code": data["party"]}, column="party"))
        made = exclusion.exclude(
            party=party,
            market=market_of(data["product"], data["market"]),
            reason=data["reason"],
            end_awarded=data["end_obligations"],
            by=self.actor,
            at=self.at,
        )
        return Response(ExclusionSerializer(made, context={"request": request}).data, status=201)


class ReinstateView(ApiView):
    roles = DECIDERS
    countries = BOTH

    @extend_schema(
        summary="Staff: reinstate an excluded party",
        request=ReasonSerializer,
        responses={200: ExclusionSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request, pk: int) -> Response:
        made = get_object_or_404(Exclusion, pk=pk)
        exclusion.reinstate(exclusion=made, **self.valid(ReasonSerializer, request.data), by=self.actor, at=self.at)
        return Response(ExclusionSerializer(made, context={"request": request}).data)
