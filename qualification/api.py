"""Station groups, and the volumes that they are prequalified for."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from django.db.models import Q
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.access import ANY_AGENT, EVERYONE
from portal.api.base import PAGE, ApiView, Day, Exact, page_of
from portal.rules.markettime import day_of
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES
from qualification.models import GroupPeriod, QualifiedVolume, holding


class GroupVolumeSerializer(serializers.Serializer[Any]):
    product = serializers.CharField()
    direction = serializers.CharField()
    mw = Exact()


class StationGroupSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(source="group.code")
    name = serializers.CharField(source="group.name")
    party = serializers.CharField(source="party.code")
    zone = serializers.CharField()
    kind = serializers.CharField()
    technology = serializers.CharField(allow_blank=True)
    brp = serializers.CharField(source="brp.code")
    up_mw = Exact()
    down_mw = Exact()
    valid_from = Day()
    valid_until = Day(allow_null=True, help_text="The first day on which this no longer holds")
    volumes = GroupVolumeSerializer(many=True, help_text="What it is prequalified for")


class StationGroupQuery(serializers.Serializer[Any]):
    on = Day(required=False, help_text="As they are on this day. By default today, with those that begin later")
    zone = serializers.ChoiceField(ZONES, required=False)


class StationGroupsView(ApiView):
    roles = EVERYONE
    countries = BOTH
    agents = ANY_AGENT

    @extend_schema(
        summary="Your station groups and their prequalified volumes",
        parameters=[StationGroupQuery, PAGE],
        responses=page_of(StationGroupSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(StationGroupQuery, request.query_params)
        day = query.get("on", day_of(self.at))
        lasting = (Q(valid_until=None) | Q(valid_until__gt=day)) & (Q(valid_from__lte=day) if "on" in query else Q())
        periods: dict[int, Any] = {}
        found = GroupPeriod.objects.filter(lasting).select_related("group", "party", "brp")
        for period in found.order_by("group__code", "valid_from"):
            periods.setdefault(period.group_id, period)
        volumes: dict[int, dict[tuple[str, str], Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for one in QualifiedVolume.objects.filter(lasting, group__in=found.values("group")):
            if holding([one], max(day, periods[one.group_id].valid_from)):
                volumes[one.group_id][one.product, one.direction] += one.mw
        for pk, period in periods.items():
            own = sorted(volumes[pk].items())
            period.volumes = [{"product": product, "direction": way, "mw": mw} for (product, way), mw in own]
        rows = [period for period in periods.values() if query.get("zone", period.zone) == period.zone]
        return self.page(StationGroupSerializer, rows)
