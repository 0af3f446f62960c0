"""What leaves by ECP, to whom, and what became of it. A document is sent until the broker has taken it."""

from collections import defaultdict
from datetime import datetime, timedelta
from uuid import uuid4

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_noop

from markets.activation import heartbeats
from markets.activation.bids.rules.figures import RESPONSE_TIME
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import Heartbeat, Order
from markets.documents import mailbox
from markets.documents.ecp import rules
from markets.documents.ecp.models import Endpoint, Parcel
from markets.documents.ecp.rules import Departure, Status
from markets.documents.models import Message
from markets.documents.rules import activation
from markets.documents.rules.elements import TEXT_LENGTH, clean
from markets.documents.rules.reading import read_document
from markets.staff import require_operator
from portal.access import Actor
from portal.accounts.models import Mandate, Right
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.messaging import alarms
from portal.rules.markettime import HOUR, day_of, iso
from portal.rules.refusals import Refusal, Refused

Kind, State = Message.Kind, Message.State

BATCH = 100
LEASE = timedelta(seconds=30)  # after this, what the broker has not taken is sent again
URGENT = (Kind.ORDER, Kind.HEARTBEAT)
TOO_LATE = "Not sent, since the time to answer it had passed"
ORDER_FAILED = gettext_noop("The order %(id)s did not reach %(party)s by ECP, so call them: %(reason)s")
FAILED = gettext_noop("A document did not reach %(party)s by ECP: %(reason)s")
RESENT = audit.Event("ecp.resent", gettext_noop("Sent the document %(id)s again"))
TYPES: dict[str, str] = {
    Kind.HEARTBEAT: rules.energy_type("A39"),
    Kind.AVAILABILITY: rules.energy_type("B45"),
    Kind.ALLOCATION: rules.energy_type("A38"),
    Kind.CAPACITY_RESULT: rules.CAPACITY_RESULT,
}


class Routes:
    """Each provider's endpoints, by what they may do for it: its own first, then its agents' from the oldest."""

    def __init__(self) -> None:
        endpoints = {endpoint.party_id: endpoint for endpoint in Endpoint.objects.all()}
        self.found: dict[int, list[tuple[str, str, datetime]]] = defaultdict(list)
        for party, own in endpoints.items():
            self.found[party] += [(right, own.address, own.since) for right in Right]
        for mandate in Mandate.objects.filter(ended_at=None, agent__in=list(endpoints)).order_by("pk"):
            agent = endpoints[mandate.agent_id]
            self.found[mandate.party_id].append((mandate.right, agent.address, max(agent.since, mandate.since)))

    def concerned(self) -> Q:
        """What lay in a mailbox before it had an endpoint stays there."""
        since = {party: min(route[2] for route in routes) for party, routes in self.found.items()}
        return Q(*(Q(party=party, at__gte=first) for party, first in since.items()), _connector=Q.OR)

    def of(self, party: int, kind: str, at: datetime) -> list[str]:
        """One system answers an order, or it could get two answers. Results go to all that they concern."""
        rights = list(Right) if kind == Kind.CAPACITY_RESULT else [Right.ANSWER]
        addresses = [address for right, address, since in self.found[party] if right in rights and since <= at]
        return addresses[-1:] if kind in URGENT else list(dict.fromkeys(addresses))


def _type_of(message: Message) -> str:
    """An early deactivation has no message type of its own, and takes that of its order."""
    if message.kind != Kind.ORDER:
        return TYPES[message.kind]
    process = Order.objects.filter(number=message.number).values_list("process", flat=True)[0]
    return rules.energy_type(activation.TYPES[Process(process)])


def collect() -> None:
    """Moves what has an endpoint to go to out of the mailboxes."""
    routes = Routes()
    if not routes.found:
        return
    waiting = Message.objects.filter(routes.concerned(), state=State.WAITING).order_by("pk")
    rows = waiting.values_list("pk", "party", "kind", "at")
    addresses = {pk: to for pk, party, kind, at in rows if (to := routes.of(party, kind, at))}
    if not addresses:
        return
    with transaction.atomic():
        still = Message.objects.filter(pk__in=list(addresses)[:10_000], state=State.WAITING).order_by("pk")
        messages = list(still.select_for_update().defer("packed"))
        Parcel.objects.bulk_create(
            Parcel(message=message, ours=uuid4().hex, address=address, message_type=_type_of(message))
            for message in messages
            for address in addresses[message.pk]
        )
        Message.objects.filter(pk__in=[message.pk for message in messages]).update(state=State.SENT)


@transaction.atomic
def queue(message: Message, address: str, message_type: str) -> None:
    """Unless it is about to leave for that address anyway."""
    Message.objects.filter(pk=message.pk).update(state=State.SENT, delivered_at=None)
    if not Parcel.objects.filter(message=message, address=address, status=Status.QUEUED).exists():
        Parcel.objects.create(message=message, ours=uuid4().hex, address=address, message_type=message_type)


def _is_stale(message: Message, at: datetime) -> bool:
    """A plant must not start on an order that the control room has given up. A change to one is always sent."""
    if message.kind == Kind.HEARTBEAT:
        quarter = mailbox.heartbeat_quarter(message.number)
        return quarter is None or at >= heartbeats.deadline(quarter)
    if message.kind != Kind.ORDER or at <= message.at + terms_for(day_of(message.at))[RESPONSE_TIME]:
        return False
    document = read_document(message.body)
    return isinstance(document, activation.Order) and document.order_revision == 1


def claim(*, at: datetime) -> list[Departure]:
    """The next to send. Orders and heartbeats pass any backlog of results."""
    wall = timezone.now()
    free = Parcel.objects.filter(Q(claimed_at=None) | Q(claimed_at__lt=wall - LEASE), status=Status.QUEUED)
    queued = sorted(free.values_list("pk", "message__kind"), key=lambda row: (row[1] not in URGENT, row[0]))
    if not queued:
        return []
    with transaction.atomic():
        chosen = free.filter(pk__in=[pk for pk, _kind in queued[:BATCH]]).select_related("message")
        parcels = list(chosen.select_for_update(skip_locked=True, of=["self"]))
        Parcel.objects.filter(pk__in=[parcel.pk for parcel in parcels]).update(claimed_at=wall)
    departures = []
    for parcel in sorted(parcels, key=lambda parcel: parcel.message.kind not in URGENT):
        if _is_stale(parcel.message, at):
            record(parcel.ours, Status.FAILED, TOO_LATE, at=at)
        else:
            departures.append(Departure(parcel.ours, parcel.address, parcel.message_type, parcel.message.body))
    return departures


def _never_left(message: Message, at: datetime) -> None:
    """The provider could not answer what never left, so the cause is the TSO's (Art. 44(3))."""
    if message.kind not in (Kind.ORDER, Kind.HEARTBEAT) or message.state == State.DELIVERED:  # it fetched it itself
        return
    if message.kind == Kind.ORDER:
        Order.objects.filter(number=message.number).exclude(state=Order.State.CONFIRMED).update(unsent=True)
    elif quarter := mailbox.heartbeat_quarter(message.number):
        Heartbeat.objects.filter(party=message.party_id, quarter=quarter, answered_at=None).update(unsent=True)
    days = {day_of(message.at), day_of(message.at + HOUR)}
    changes.touch(days, gettext_noop("An order or a heartbeat never left the portal"), at=at)


def release() -> None:
    """For a new connection, so that what the last one left unconfirmed does not wait for its lease."""
    Parcel.objects.filter(status=Status.QUEUED).update(claimed_at=None)


@transaction.atomic
def record(ours: str, status: Status, text: str = "", *, at: datetime) -> None:
    parcel = Parcel.objects.select_for_update().get(ours=ours)
    if any(known == status for known, *_rest in parcel.history):
        return
    text, is_news = clean(text, TEXT_LENGTH), status.follows(parcel.status)
    if status == Status.FAILED and parcel.status == Status.QUEUED:  # it grew stale, or the TSO's broker refused it
        _never_left(parcel.message, at)
    parcel.history.append([status, iso(at), text])
    parcel.status = status if is_news else parcel.status
    parcel.save(update_fields=["history", "status"])
    document = Message.objects.filter(pk=parcel.message_id)
    if is_news and status in (Status.DELIVERED, Status.RECEIVED):
        mailbox.confirm(document, at=at)
    elif is_news and status == Status.FAILED:
        document.exclude(state=State.REJECTED).update(state=State.FAILED, delivered_at=None)
        _alarm(document.select_related("party").defer("packed").get(), text or status, at)


def _alarm(message: Message, reason: str, at: datetime) -> None:
    party = message.party
    args = {"party": party.name, "id": message.number, "reason": reason}
    if message.kind == Kind.ORDER:
        url = message.get_absolute_url()
        alarms.sound("ecp-order", message.number, ORDER_FAILED, args, at=at, url=url, provider=party)
    elif reason != TOO_LATE:  # a missed heartbeat has an alarm of its own
        url = f"{reverse('messages')}?state={State.FAILED}&text={party.code}"
        alarms.sound("ecp-document", str(party.pk), FAILED, args, at=at, url=url, provider=party)


@transaction.atomic
def resend(*, message: Message, by: Actor, at: datetime) -> None:
    """To the endpoints of today, since a wrong one may be why it failed."""
    require_operator(by)
    message = Message.objects.select_for_update().get(pk=message.pk)
    if message.state != State.FAILED:
        raise Refused(Refusal(gettext_noop("Only a document that was not delivered can be sent again")))
    if _is_stale(message, at):
        raise Refused(Refusal(gettext_noop("The time to answer it has passed. Call the provider")))
    last = Parcel.objects.filter(message=message).latest("pk")
    addresses = [last.address] if message.answers_id else Routes().of(message.party_id, message.kind, at)
    if not addresses:
        raise Refused(Refusal(gettext_noop("The provider has no endpoint")))
    for address in addresses:
        queue(message, address, last.message_type)
    RESENT.record(by=by, at=at, party=message.party, subject=message, data={"id": message.document_id})
