"""Each provider's mailbox: orders and heartbeats go in, and stay until the provider confirms that it has them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from uuid import uuid4

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation.energy.rules.profiles import Process
from markets.activation.models import EnergyBid, Heartbeat, Order, Purpose
from markets.documents.models import Message, pack
from markets.documents.rules import codes
from markets.documents.rules.acknowledgement import Acknowledgement
from markets.documents.rules.activation import OrderLine, write_heartbeat, write_order
from markets.documents.rules.elements import TEXT_LENGTH
from markets.documents.rules.header import Envelope
from portal.access import Actor
from portal.accounts.agents import Right, acting_for
from portal.messaging import alarms
from portal.models import Organisation
from portal.rules.markettime import Period
from portal.rules.products import Direction
from portal.rules.refusals import Refused

HEARTBEAT_PREFIX = "heartbeat-"
PURPOSES: dict[str, codes.Purpose] = {
    Purpose.BALANCING: codes.Purpose.BALANCING,
    Purpose.SYSTEM: codes.Purpose.SYSTEM_REGULATION,
}
_HEARTBEAT_ID = f"{HEARTBEAT_PREFIX}%Y%m%dT%H%MZ"


class Outbox:
    """Gathers documents to some parties, and stores them in one write."""

    def __init__(self, party_ids: Collection[int], at: datetime) -> None:
        rows = Organisation.objects.filter(pk__in=party_ids).order_by().values_list("pk", "code", "tso__code")
        self.codes, self.at = {pk: (code, tso) for pk, code, tso in rows}, at
        self.messages: list[Message] = []

    def envelope(self, party_id: int, id: str = "") -> Envelope:
        provider, tso = self.codes[party_id]
        return Envelope(id=id or str(uuid4()), at=self.at, provider=provider, tso=tso)

    def add(self, party_id: int, kind: Message.Kind, envelope: Envelope, body: bytes, keywords: Iterable[str]) -> None:
        self.messages.append(
            Message(
                party_id=party_id,
                kind=kind,
                state=Message.State.WAITING,
                at=self.at,
                document_id=envelope.id,
                keywords=" ".join(keywords),
                packed=pack(body),
            )
        )

    def send(self) -> None:
        Message.objects.bulk_create(self.messages)


def post_orders(orders: Sequence[Order], at: datetime) -> None:
    rows = EnergyBid.objects.filter(pk__in=[order.bid_id for order in orders])
    bids = {row[0]: row[1:] for row in rows.values_list("pk", "ref", "zone", "group__code", "direction")}
    by_number = defaultdict(list)
    for order in orders:
        by_number[order.number].append(order)
    outbox = Outbox({order.party_id for order in orders}, at)
    for number, together in by_number.items():
        first = together[0]
        lines = [_line(order, *bids[order.bid_id]) for order in together]
        envelope = outbox.envelope(first.party_id)
        body = write_order(
            envelope,
            order_id=number,
            process=Process(first.process),
            lines=lines,
            revision=first.revision,
            deactivates=first.deactivated_at is not None,
        )
        outbox.add(first.party_id, Message.Kind.ORDER, envelope, body, [number, *(line.ref for line in lines)])
    outbox.send()


def _line(order: Order, ref: str, zone: str, group: str, direction: str) -> OrderLine:
    return OrderLine(
        ref=ref,
        zone=zone,
        station_group=group,
        direction=Direction(direction),
        period=Period(order.start, order.end),
        mw=order.mw,
        purpose=PURPOSES[order.purpose],
    )


def post_heartbeats(beats: Sequence[Heartbeat]) -> None:
    outbox = Outbox([beat.party_id for beat in beats], beats[0].sent_at)
    for beat in beats:
        envelope, number = outbox.envelope(beat.party_id), beat.quarter.astimezone(UTC).strftime(_HEARTBEAT_ID)
        body = write_heartbeat(envelope, order_id=number, quarter=beat.quarter)
        outbox.add(beat.party_id, Message.Kind.HEARTBEAT, envelope, body, [number])
    outbox.send()


def heartbeat_quarter(order_id: str) -> datetime | None:
    try:
        return datetime.strptime(order_id, _HEARTBEAT_ID).replace(tzinfo=UTC)
    except ValueError:
        return None


def owner_for(actor: Actor, code: str) -> Actor:
    """Either of an agent's mandates opens a provider's mailbox."""
    with suppress(Refused):
        return acting_for(actor, code, Right.BID)
    return acting_for(actor, code, Right.ANSWER)


def sent_to(owner: Actor) -> QuerySet[Message]:
    """An agent that only bids sees only what became of capacity bids."""
    sent = Message.objects.filter(party=owner.party, digest="")
    return sent.filter(kind=Message.Kind.CAPACITY_RESULT) if owner.agent and Right.ANSWER not in owner.rights else sent


def waiting(owner: Actor) -> QuerySet[Message]:
    """Oldest first."""
    return sent_to(owner).filter(state=Message.State.WAITING).order_by("pk")


def confirm(messages: QuerySet[Message], *, at: datetime) -> int:
    undelivered = messages.filter(state__in=[Message.State.WAITING, Message.State.SENT, Message.State.FAILED])
    return undelivered.update(state=Message.State.DELIVERED, delivered_at=at)


def take_acknowledgement(acknowledgement: Acknowledgement, *, by: Actor, at: datetime) -> None:
    """A rejected document leaves the mailbox too, since it must not hold up those behind it."""
    sent = sent_to(by).filter(document_id=acknowledgement.received_id, answers=None)
    if acknowledgement.accepted:
        confirm(sent, at=at)
        return
    reasons = [*acknowledgement.reasons, *(text for texts in acknowledgement.rejected.values() for text in texts)]
    # Also where it was fetched and confirmed first, as the bridge does before any software has read it.
    for message in sent.exclude(state=Message.State.REJECTED).defer("packed"):
        sent.update(state=Message.State.REJECTED, delivered_at=None)
        if message.kind == Message.Kind.ORDER:
            text = gettext_noop("The system of %(party)s rejected the order %(id)s, so call them. It says: %(reason)s")
            args = {
                "party": by.party,
                "id": message.number,
                "reason": "; ".join(reasons)[:TEXT_LENGTH],
            }
            url = reverse("control-room")
            alarms.sound("order-rejected", message.document_id, text, args, at=at, url=url, provider=by.party)
