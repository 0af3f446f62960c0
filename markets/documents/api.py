"""Documents in, and the mailbox."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.http import urlencode
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request

from markets.documents import mailbox, services
from markets.documents.models import Message
from portal.access import ANY_AGENT, TRADERS, Actor
from portal.api.base import ApiView
from portal.api.errors import ErrorsSerializer
from portal.operating import lanes
from portal.scheduling import intake

XML = "application/xml"
PARTY = OpenApiParameter("party", str, description="For an agent: the code of the provider whose mailbox it is.")


@lanes.for_answers_if(services.is_answer)
class DocumentsView(ApiView):
    roles = TRADERS
    agents = ANY_AGENT

    @extend_schema(
        summary="Send a CIM document",
        description="The answer is its acknowledgement, with status 200 whether that accepts (A01) or rejects (A02). "
        "An acknowledgement is not acknowledged: it gets 204, or 400.",
        request={XML: OpenApiTypes.STR},
        responses={(200, XML): OpenApiTypes.STR, 204: None, 400: ErrorsSerializer},
    )
    def post(self, request: Request) -> HttpResponse:
        data = request.body
        with intake.receiving(answer=services.is_answer(data)) as at:
            received = services.receive(data=data, by=self.actor, at=at)
        if received.kind == Message.Kind.ACKNOWLEDGEMENT:
            return HttpResponse(status=204)
        return HttpResponse(received.acknowledgement.body, XML)


@lanes.for_answers
class MailboxView(ApiView):
    roles = TRADERS
    agents = ANY_AGENT

    def owner(self) -> Actor:
        return mailbox.owner_for(self.actor, self.request.query_params.get("party", self.actor.party.code))


class NextView(MailboxView):
    @extend_schema(
        summary="The oldest document in your mailbox",
        description="It stays there until you send DELETE to its Content-Location.",
        parameters=[PARTY],
        responses={(200, XML): OpenApiTypes.STR, 204: None},
    )
    def get(self, request: Request) -> HttpResponse:
        owner = self.owner()
        with owner.scope():
            message = mailbox.waiting(owner).first()
        if message is None:
            return HttpResponse(status=204)
        query = "" if owner.party == self.actor.party else f"?{urlencode({'party': owner.party.code})}"
        headers = {"Content-Location": reverse("api-document", args=[message.pk]) + query, "Cache-Control": "no-store"}
        return HttpResponse(message.body, XML, headers=headers)


class DocumentView(MailboxView):
    @extend_schema(summary="A document to you", parameters=[PARTY], responses={(200, XML): OpenApiTypes.STR})
    def get(self, request: Request, pk: int) -> HttpResponse:
        with (owner := self.owner()).scope():
            return HttpResponse(get_object_or_404(mailbox.sent_to(owner), pk=pk, answers=None).body, XML)

    @extend_schema(summary="Confirm that you have a document", parameters=[PARTY], responses={204: None})
    def delete(self, request: Request, pk: int) -> HttpResponse:
        with (owner := self.owner()).scope():
            get_object_or_404(mailbox.sent_to(owner).only("pk"), pk=pk)
            mailbox.confirm(Message.objects.filter(pk=pk), at=self.at)
        return HttpResponse(status=204)
