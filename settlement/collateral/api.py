"""Collateral by API."""

from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import EVERYONE
from portal.api.base import PAGE, ApiView, Day, Exact, Instant, page_of
from portal.api.errors import ErrorsSerializer
from portal.models import Role
from portal.rules.markettime import day_of
from settlement.collateral import requirements, services
from settlement.collateral.models import Posting, Release


class PostingSerializer(serializers.Serializer[Any]):
    form = serializers.CharField(help_text="cash or guarantee")
    reference = serializers.CharField(allow_blank=True)
    amount = Exact()
    released = Exact()
    at = Instant()
    last_day = Day(allow_null=True)


class ReleaseSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(read_only=True)
    amount = Exact(places=2, min_value=Decimal("0.01"))
    at = Instant(read_only=True)
    state = serializers.CharField(read_only=True, help_text="asked, approved or refused")
    answer = serializers.CharField(read_only=True)


class CollateralSerializer(serializers.Serializer[Any]):
    party = serializers.CharField(source="standing.party.code")
    required = Exact(source="standing.required", allow_null=True)  # type: ignore[assignment]
    worked_out_at = Instant(allow_null=True)
    posted = Exact(source="standing.posted")
    shortfall = Exact(source="standing.shortfall")
    excess = Exact(source="standing.excess")
    postings = PostingSerializer(many=True)
    releases = ReleaseSerializer(many=True)


def _by_party(rows: QuerySet[Any]) -> dict[int, list[Any]]:
    found: dict[int, list[Any]] = {}
    for row in rows.order_by("pk"):
        found.setdefault(row.party_id, []).append(row)
    return found


class CollateralView(ApiView):
    roles = EVERYONE

    @extend_schema(
        summary="What you must post as a BRP, and what you have posted",
        parameters=[PAGE],
        responses=page_of(CollateralSerializer),
    )
    def get(self, request: Request) -> Response:
        parties = self.actor.participants().exclude(brp_since=None).order_by("code")
        postings, releases = _by_party(Posting.objects.all()), _by_party(Release.objects.all())
        rows = [
            {
                "standing": standing,
                "worked_out_at": standing.requirement and standing.requirement.at,
                "postings": postings.get(standing.party.pk, []),
                "releases": releases.get(standing.party.pk, []),
            }
            for standing in requirements.standings(parties, day_of(self.at))
        ]
        return self.page(CollateralSerializer, rows)


class ReleasesView(ApiView):
    roles = frozenset({Role.ADMIN})

    @extend_schema(
        summary="Ask to have an excess back",
        request=ReleaseSerializer,
        responses={201: ReleaseSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        release = services.ask_release(**self.valid(ReleaseSerializer, request.data), by=self.actor, at=self.at)
        return Response(ReleaseSerializer(release).data, 201)
