"""Takes a message from the broker. Whatever this returns from has been committed, and may be repeated."""

from datetime import datetime
from hashlib import sha256

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.documents import services
from markets.documents.ecp import outbound, rules
from markets.documents.ecp.models import Endpoint, Parcel, Stray
from markets.documents.ecp.rules import Arrival
from markets.documents.models import Message, pack
from markets.documents.rules.elements import clean
from portal.access import Actor
from portal.messaging import alarms
from portal.models import Role
from portal.reading.limits import MAX_BYTES
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import intake

SET_ASIDE = gettext_noop("An ECP message on %(queue)s was set aside: %(reason)s")
ANSWERED: dict[str, str] = {
    Message.Kind.ENERGY_BIDS: rules.energy_type("A37"),
    Message.Kind.CAPACITY_BIDS: rules.CAPACITY_BIDS,
    Message.Kind.RESPONSE: rules.energy_type("A41"),
}


def take_document(arrival: Arrival, *, sender: str, message_type: str) -> None:
    """Raises Refused for one that nobody can be answered for. Call it outside any transaction."""
    if not rules.ADDRESS.fullmatch(sender) or len(sender) > rules.ADDRESS_LENGTH:
        message = gettext_noop("It names no sender. Its properties are: %(names)s")
        raise Refused(Refusal(message, {"names": ", ".join(sorted(arrival.properties)) or "–"}))
    endpoint = Endpoint.objects.select_related("party__tso").filter(code=rules.code_of(sender)).first()
    if endpoint is None:
        raise Refused(Refusal(gettext_noop("The endpoint %(code)s belongs to no party"), {"code": sender}))
    by = Actor(None, endpoint.party, frozenset({Role.TRADER}))
    with intake.receiving(answer=services.is_answer(arrival.body)) as at:
        received = services.receive(data=arrival.body[: MAX_BYTES + 1], by=by, at=at)
    # Not even an acknowledgement that cannot be read is answered, or two systems might never stop.
    if received.kind != Message.Kind.ACKNOWLEDGEMENT and not message_type.endswith(rules.ACK):
        answered = ANSWERED.get(received.kind) or clean(message_type, 100) or ANSWERED[Message.Kind.ENERGY_BIDS]
        outbound.queue(received.acknowledgement, sender, answered + rules.ACK)


@transaction.atomic
def take_report(arrival: Arrival, *, at: datetime) -> None:
    report = rules.read_report(arrival)
    parcel = Parcel.objects.filter(ours__in=report.ours).first()
    if parcel is None and report.theirs:
        parcel = Parcel.objects.filter(theirs=report.theirs).first()
    if parcel is None:
        message = gettext_noop("Its status, %(status)s, is of no message that the portal has sent")
        raise Refused(Refusal(message, {"status": report.status.value}))
    if report.theirs:
        Parcel.objects.filter(pk=parcel.pk).update(theirs=report.theirs[:200])
    outbound.record(parcel.ours, report.status, report.text, at=at)


@transaction.atomic
def set_aside(arrival: Arrival, *, sender: str, reason: str, at: datetime) -> None:
    about = repr((arrival.queue, sorted(arrival.properties.items()), arrival.correlation_id)).encode()
    facts = {"queue": arrival.queue[:200], "reason": clean(reason, 500)}
    values = {"at": at, "sender": clean(sender, 200), "packed": pack(arrival.body[:MAX_BYTES]), **facts}
    if Stray.objects.get_or_create(values, digest=sha256(about + arrival.body).hexdigest())[1]:
        alarms.sound("ecp-stray", "", SET_ASIDE, facts, at=at, url=reverse("ecp-strays"))
