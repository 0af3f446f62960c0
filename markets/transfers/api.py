from collections.abc import Callable, Collection
from datetime import date
from functools import partial
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_noop
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from markets.obligations.paging import by_hour
from markets.transfers import accounts, answers, cost, energy, services
from markets.transfers.models import Status, Transfer, visible
from markets.transfers.rules.requests import TRANSFERS, stretches, wishes_in
from portal import reading
from portal.access import EVERYONE, PARTICIPANTS, TRADERS
from portal.api.base import ApiView, Day, Exact, Instant, page_of
from portal.api.days import DaysQuery, RequiredDaysQuery, page_by_day
from portal.api.errors import ErrorsSerializer, FaultSerializer, fault
from portal.models import Role
from portal.rules.markettime import day_period
from portal.rules.numbers import CENT, money
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import intake


class StretchSerializer(serializers.Serializer[Any]):
    start = Instant()
    end = Instant()
    mw = Exact()


class TransferSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="ref", help_text="The sender's own")
    url = serializers.SerializerMethodField()
    status = serializers.CharField(help_text=", ".join(Status.values))
    reason = serializers.CharField()
    day = Day()
    product = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    sender = serializers.CharField(source="party.code")
    receiver = serializers.CharField(source="receiver.code")
    from_group = serializers.CharField(source="from_group.code")
    to_group = serializers.CharField(source="to_group.code")
    start = Instant()
    end = Instant()
    mw = Exact(help_text="In its largest hour")
    periods = serializers.SerializerMethodField()
    note = serializers.CharField()
    requested = Instant(source="requested_at")
    deadline = Instant()
    interrupted = serializers.BooleanField(help_text="Some of its obligations were ended afterwards")

    def get_url(self, transfer: Transfer) -> str | None:
        if self.context.get("preview"):
            return None
        return self.context["request"].build_absolute_uri(reverse("api-transfer", args=[transfer.pk]))

    @extend_schema_field(StretchSerializer(many=True))
    def get_periods(self, transfer: Transfer) -> Any:
        rows = [{"start": start, "end": end, "mw": mw} for start, end, mw in stretches(transfer.hours)]
        return StretchSerializer(rows, many=True).data


class TransferQuery(DaysQuery):
    status = serializers.ChoiceField(Status.values, required=False)


class SentTransfersSerializer(serializers.Serializer[Any]):
    results = TransferSerializer(many=True)
    warnings = FaultSerializer(many=True)
    cost_without = Exact(required=False, help_text="In a preview: the deduction in EUR if none of it is delivered")


class TransfersView(ApiView):
    roles = EVERYONE

    @extend_schema(
        operation_id="transfers_list",
        summary="Moves and transfers from or to the caller",
        parameters=[TransferQuery],
        responses=page_of(TransferSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(TransferQuery, request.query_params)
        rows = visible(self.actor).filter(**{"status": query["status"]} if "status" in query else {}).order_by("pk")
        return page_by_day(self, TransferSerializer, query, lambda day: rows.filter(day=day) if day else rows)

    @extend_schema(
        summary="Request moves or transfers",
        description="One row of the `transfers` table as an object, or a list of them. All are stored, or none.",
        parameters=[OpenApiParameter("preview", bool, description="Store nothing, and give the shortfall's cost.")],
        request={"application/json": OpenApiTypes.OBJECT},
        responses={201: SentTransfersSerializer, 200: SentTransfersSerializer, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> Response:
        self.actor.require(TRADERS)
        preview = request.query_params.get("preview", "").lower() in ("1", "true", "yes")
        with intake.receiving() as at:
            records: Any = request.data if isinstance(request.data, list) else [request.data]
            if not records or not all(isinstance(record, dict) for record in records):
                raise Refused(Refusal(gettext_noop("The body must be an object, or a list of objects")))
            table = reading.read_records(records, TRANSFERS, partial=True)
            wishes, refusals = wishes_in(table.periods())
            send = services.rehearse if preview else services.send
            outcome = send(wishes=wishes, by=self.actor, at=at, refusals=[*table.faults, *refusals])
        shown = TransferSerializer(outcome.transfers, many=True, context={"request": request, "preview": preview})
        answer = {"results": shown.data, "warnings": list(map(fault, [*table.warnings, *outcome.warnings]))}
        if preview:
            return Response(answer | {"cost_without": money(cost.without(wishes, self.actor.party).amount)})
        return Response(answer, status=201)


class _OneTransfer(ApiView):
    def transfer(self, pk: int) -> Transfer:
        return get_object_or_404(visible(self.actor), pk=pk)

    def show(self, pk: int) -> Response:
        return Response(TransferSerializer(self.transfer(pk), context={"request": self.request}).data)


class TransferView(_OneTransfer):
    roles = EVERYONE

    @extend_schema(summary="One move or transfer", responses=TransferSerializer)
    def get(self, request: Request, pk: int) -> Response:
        return self.show(pk)


class TransferReasonSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=2000, default="", allow_blank=True)


class BidWithdrawalSerializer(serializers.Serializer[Any]):
    everything = serializers.BooleanField(default=False, help_text="All that the remaining obligation does not need")


class BidCoverSerializer(serializers.Serializer[Any]):
    margin = Exact(places=2, min_value=CENT, max_value=10_000, help_text="EUR/MWh beyond the day-ahead price")


class BidCountsSerializer(serializers.Serializer[Any]):
    new = serializers.IntegerField()
    changed = serializers.IntegerField()
    withdrawn = serializers.IntegerField()


def _step(
    service: Callable[..., object],
    summary: str,
    allowed: Collection[Role] = TRADERS,
    takes: type[serializers.Serializer[Any]] | None = None,
    gives: type[serializers.Serializer[Any]] = TransferSerializer,
) -> type[ApiView]:
    class StepView(_OneTransfer):
        roles = allowed

        @extend_schema(summary=summary, request=takes, responses={200: gives, 400: ErrorsSerializer})
        def post(self, request: Request, pk: int) -> Response:
            transfer, given = self.transfer(pk), self.valid(takes, request.data) if takes else {}
            with intake.receiving() as at:
                result = service(transfer=transfer, **given, by=self.actor, at=at)
            return self.show(pk) if result is None else Response(gives(result).data)

    return StepView


STEPS = {
    "accept": _step(answers.accept, "Receiver: consent"),
    "decline": _step(answers.decline, "Receiver: decline", takes=TransferReasonSerializer),
    "withdraw": _step(answers.withdraw, "Sender: withdraw an open request"),
    "approve": _step(answers.approve, "Staff: approve", {Role.MARKET}, TransferReasonSerializer),
    "refuse": _step(answers.refuse, "Staff: refuse with a reason", {Role.MARKET}, TransferReasonSerializer),
    "withdraw-bids": _step(
        energy.withdraw_bids, "Sender: withdraw the energy bids", TRADERS, BidWithdrawalSerializer, BidCountsSerializer
    ),
    "cover": _step(energy.cover, "Receiver: cover with energy bids", TRADERS, BidCoverSerializer, BidCountsSerializer),
}


class LedgerHourSerializer(serializers.Serializer[Any]):
    start = Instant()
    product = serializers.CharField()
    zone = serializers.CharField()
    direction = serializers.CharField()
    mw = Exact()
    winner = serializers.CharField(source="winner.code", help_text="Is paid, and bears the deductions")


class LedgerPositionSerializer(LedgerHourSerializer):
    carrier = serializers.CharField(source="carrier.code", help_text="Must deliver")
    station_group = serializers.CharField()
    bid = serializers.CharField(allow_null=True)
    price = Exact(allow_null=True)


class CarriedSerializer(LedgerHourSerializer):
    station_groups = serializers.CharField()
    marginal_price = Exact(allow_null=True)
    missing = Exact(allow_null=True, help_text="MW·h; null until the hour has ended")
    deducted = Exact(allow_null=True, help_text="EUR, from the winner")


class LedgerView(ApiView):
    roles = EVERYONE

    @extend_schema(
        summary="Who won, who must deliver and who is paid, by hour",
        parameters=[RequiredDaysQuery],
        responses=page_of(LedgerPositionSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(RequiredDaysQuery, request.query_params)
        return page_by_day(self, LedgerPositionSerializer, query, self.on)

    def on(self, day: date) -> Any:
        return by_hour(day, self.actor, partial(accounts.positions, day, self.actor))


class StatementView(ApiView):
    roles = PARTICIPANTS

    @extend_schema(
        summary="What you carried for other providers",
        parameters=[RequiredDaysQuery],
        responses=page_of(CarriedSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.valid(RequiredDaysQuery, request.query_params)
        return page_by_day(
            self, CarriedSerializer, query, lambda day: accounts.statement(day_period(day), self.actor.party, self.at)
        )
