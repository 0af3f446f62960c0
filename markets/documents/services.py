"""Takes a document from a provider, acts on all of it or none, and acknowledges it after the commit."""

import re
from collections.abc import Iterator
from datetime import datetime
from hashlib import sha256
from uuid import uuid4

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.activation import heartbeats
from markets.activation.bids import services
from markets.activation.bids.rules.submission import Channel
from markets.activation.models import Heartbeat, Order
from markets.activation.orders import answers
from markets.documents import capacity, mailbox
from markets.documents.models import Message, pack
from markets.documents.rules.acknowledgement import Acknowledgement, write_acknowledgement
from markets.documents.rules.activation import Order as OrderDocument
from markets.documents.rules.activation import Response
from markets.documents.rules.bids import Bids, CapacityBids, EnergyBids
from markets.documents.rules.domains import check_domain, in_common
from markets.documents.rules.header import Document, Envelope, check_parties
from markets.documents.rules.reading import read_document
from portal.access import TRADERS, Actor
from portal.accounts.agents import Right, acting_for
from portal.operating import lanes
from portal.rules.markettime import iso
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.scheduling import liveness

Kind, State = Message.Kind, Message.State

_KINDS: dict[type[Document], Message.Kind] = {
    EnergyBids: Kind.ENERGY_BIDS,
    CapacityBids: Kind.CAPACITY_BIDS,
    Response: Kind.RESPONSE,
    Acknowledgement: Kind.ACKNOWLEDGEMENT,
    OrderDocument: Kind.ORDER,
}
_BIDS = (Kind.ENERGY_BIDS, Kind.CAPACITY_BIDS)
_ROOT = re.compile(rb"<(?:[\w.-]+:)?(\w+)_MarketDocument")


def is_answer(data: bytes) -> bool:
    """By a glance at the root's name, in any of XML's encodings. It decides how soon a document is read, no more."""
    found = _ROOT.search(data[: lanes.HEAD_BYTES].replace(b"\0", b""))
    return found is not None and found[1] in (b"Activation", b"Acknowledgement")


def receive(*, data: bytes, by: Actor, at: datetime) -> Message:
    """Gives the document as it is logged, with its `acknowledgement`. An acknowledgement gets none, or raises Refused.

    `at` is the time of receipt. Call it outside any transaction, since it parses.
    """
    by.require(TRADERS)
    document, packed = read_document(data), pack(data)
    header, kind = document.header, _KINDS.get(type(document), Kind.UNREADABLE)
    faults: list[Refusal] = []
    try:
        if kind == Kind.ACKNOWLEDGEMENT:
            by = mailbox.owner_for(by, header.provider or by.party.code)
        elif kind != Kind.UNREADABLE:
            by = acting_for(by, header.provider or by.party.code, Right.BID if kind in _BIDS else Right.ANSWER)
    except Refused as refused:
        faults += refused.refusals
    party, tso = by.party, by.party.tso
    assert tso is not None
    agent = by.agent.code if by.agent else ""
    faults += check_parties(header, provider=party.code, tso=tso.code, agents=[agent])
    # The same bytes from an agent and from the provider are two documents, since their rights differ.
    digest = sha256(data + agent.encode()).hexdigest()
    with by.scope(), transaction.atomic():
        if kind in _BIDS:
            party.lock()
        else:  # an answer must not wait for the party's bids, or for an import that locks the party
            liveness.take_turn(liveness.Work.ANSWERING, party.pk)
        log = Message.objects.filter(party=party).defer("packed", "keywords")
        if twin := log.filter(digest=digest, digest__gt="").first():
            return twin
        namesakes = log.filter(document_id=header.id, kind__in=_BIDS, state=State.ACCEPTED)
        namesake = namesakes.first() if kind in _BIDS and not faults else None
        if namesake and read_document(namesake.body) == document:  # sent again, but laid out otherwise
            return namesake
        if faults:  # nothing is judged of a document that is not this party's to send
            faults += document.faults
        else:
            if namesake:
                message = gettext_noop("Another document with the mRID %(id)s has been accepted. Each needs its own")
                faults.append(Refusal(message, {"id": header.id}))
            faults = _try(document, [*faults, *document.faults], by, at)
        if kind == Kind.ACKNOWLEDGEMENT:
            refuse_any(faults)
        received = Message.objects.create(
            party=party,
            kind=kind,
            state=State.REJECTED if faults else State.ACCEPTED,
            at=at,
            document_id=header.id,
            keywords=" ".join(_keywords(document)),
            packed=packed,
            digest=digest,
            created=header.created if kind in _BIDS and not faults else None,
        )
        if kind == Kind.ACKNOWLEDGEMENT:  # two systems that answered them would never stop
            return received
        envelope = Envelope(id=str(uuid4()), at=at, provider=party.code, tso=tso.code)
        Message.objects.create(
            party=party,
            kind=Kind.ACKNOWLEDGEMENT,
            state=State.DELIVERED,  # it is the answer to the request
            at=at,
            document_id=envelope.id,
            packed=pack(write_acknowledgement(envelope, header, faults, agent=agent)),
            answers=received,
            delivered_at=at,
        )
        return received


def _keywords(document: Document) -> list[str]:
    match document:
        case EnergyBids():
            refs = [offer.ref for offer in document.offers]
        case CapacityBids():
            refs = [row.id for row in document.rows]
        case Response():
            refs = [document.order_id, *(answer.ref for answer in document.answers)]
        case Acknowledgement():
            refs = [document.received_id]
        case _:
            refs = []
    return list(dict.fromkeys([*refs, *(fault.subject for fault in document.faults)]))


def _try(document: Document, faults: list[Refusal], by: Actor, at: datetime) -> list[Refusal]:
    """The sound bids of a faulty document are judged too, so that one answer names every fault."""
    if isinstance(document, Bids):
        faults += [*check_domain(document), *_outdated(document, by)]
    with transaction.atomic():
        try:
            _act(document, by, at)
        except Refused as refused:
            faults += refused.refusals
        transaction.set_rollback(bool(faults))
    return faults


def _outdated(document: Bids, by: Actor) -> Iterator[Refusal]:
    """Documents can overtake each other on the way, and the one that was made last must stand."""
    if document.header.created is None:
        return
    message = gettext_noop("The document was created before %(id)s, of %(time)s, whose bids it would change")
    later = Message.objects.filter(party=by.party, kind=_KINDS[type(document)], created__gt=document.header.created)
    words = {word for ref in document.zones for word in ref.split()}
    for logged in later.order_by("-created").defer("packed").iterator(chunk_size=20):
        if isinstance(document, EnergyBids) and words.isdisjoint(logged.keywords.split()):
            continue  # without the cost of reading it
        newer = read_document(logged.body)
        if isinstance(newer, Bids) and logged.created and (refs := in_common(document, newer)):
            args = {"id": logged.document_id, "time": iso(logged.created)}
            yield from (Refusal(message, args, subject=ref) for ref in ["", *filter(None, refs)])
            return


def _act(document: Document, by: Actor, at: datetime) -> None:
    match document:
        case EnergyBids():
            services.submit(offers=document.offers, channel=Channel.DOCUMENT, by=by, at=at)
        case CapacityBids():
            capacity.replace_set(document, by=by, at=at)
        case Response() if document.order_id.startswith(mailbox.HEARTBEAT_PREFIX):
            _answer_heartbeat(document, by, at)
        case Response():
            _answer_order(document, by, at)
        case Acknowledgement():
            mailbox.take_acknowledgement(document, by=by, at=at)
        case OrderDocument():
            raise Refused(
                Refusal(gettext_noop("Orders come from the TSO. Answer one with type A41"), article="59(1)(b)")
            )


def _unknown(response: Response) -> Refused:
    message = gettext_noop("You have been sent no order %(id)s with revision %(revision)s")
    return Refused(Refusal(message, {"id": response.order_id, "revision": response.order_revision}, "59(1)(b)"))


def _answer_heartbeat(response: Response, by: Actor, at: datetime) -> None:
    quarter = mailbox.heartbeat_quarter(response.order_id)
    beat = Heartbeat.objects.filter(party=by.party, quarter=quarter).first() if quarter else None
    if beat is None:
        raise _unknown(response)
    if all(answer.confirmed for answer in response.answers):
        heartbeats.answer(heartbeat=beat, by=by, at=at)


def _answer_order(response: Response, by: Actor, at: datetime) -> None:
    sent = Order.objects.filter(party=by.party, number=response.order_id).select_related("bid")
    orders = {order.bid.ref: order for order in sent}
    if response.order_revision > max((order.revision for order in orders.values()), default=0):
        raise _unknown(response)
    refuse_any(_mismatches(response, orders))
    given = {orders[answer.ref].pk: None if answer.confirmed else answer.reason for answer in response.answers}
    answers.answer(answers=given, by=by, at=at)


def _mismatches(response: Response, orders: dict[str, Order]) -> Iterator[Refusal]:
    if not response.answers:
        yield Refusal(gettext_noop("The response answers none of the order's bids"), article="59(1)(b)")
    for answer in response.answers:
        if (order := orders.get(answer.ref)) is None:
            yield Refusal(gettext_noop("The order has no such bid"), article="59(1)(b)", subject=answer.ref)
        elif answer.confirmed and answer.mw not in (None, order.mw):
            message = gettext_noop("The order is for %(mw)s MW. Confirm that volume, or refuse it")
            yield Refusal(message, {"mw": plain(order.mw)}, "64(2)", subject=answer.ref)
