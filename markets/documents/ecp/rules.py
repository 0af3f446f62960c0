"""What an ECP endpoint and an EDX toolbox call their queues, message types and statuses."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from portal.reading import Column, Layout, text
from portal.reading.limits import HEAVY_ROWS
from portal.reading.xml import parse_xml
from portal.rules.refusals import Refusal, Refused, gettext_noop
from qualification.onboarding.rules.tables import PARTY

ADDRESS = re.compile(r"[A-Z0-9][A-Z0-9._-]*(@[A-Z0-9._-]+)?", re.IGNORECASE | re.ASCII)
ADDRESS_LENGTH = 120
ACK = "-ACK"
CAPACITY_BIDS, CAPACITY_RESULT = "MO-MCC-BIDS", "MO-MCC-ACCEPTED-BIDS-BSP-V6-4"
APPLICATION = "Likevekt"

LAYOUT = Layout(
    "ecp-endpoints",
    [PARTY, Column("endpoint", text(ADDRESS_LENGTH), label=gettext_noop("Its code, or CODE@SERVICE for EDX"))],
    key=("party",),
    limit=HEAVY_ROWS,
    examples=({"party": "7080000000012", "endpoint": "50V-EKSEMPEL-001"},),
)


class Queues(NamedTuple):
    inbox: str
    outbox: str
    status: tuple[str, ...]
    type_property: str
    receiver_properties: tuple[str, ...]


QUEUES = {
    "ecp": Queues(
        "ecp.endpoint.inbox",
        "ecp.endpoint.outbox",
        ("ecp.endpoint.outbox.reply", "ecp.endpoint.send.event"),
        "messageType",
        ("receiverCode",),
    ),
    "edx": Queues(
        "edx.endpoint.inbox",
        "edx.endpoint.outbox",
        ("edx.endpoint.reply",),
        "businessType",
        ("receiverCode", "receiver"),
    ),
}


class Status(StrEnum):
    """Replies can overtake each other, so a status replaces only one that stands above it here."""

    QUEUED = "QUEUED"  # the first two are the portal's own
    HANDED_OVER = "HANDED_OVER"
    ACCEPTED = "ACCEPTED"
    SENT = "SENT"
    SUCCESSFULLY_SENT = "SUCCESSFULLY_SENT"
    TRANSPORTED = "TRANSPORTED"
    DELIVERED = "DELIVERED"  # to the receiver's endpoint, where it can still expire
    FAILED = "FAILED"
    RECEIVED = "RECEIVED"  # by the receiver's software

    def follows(self, other: str) -> bool:
        return list(Status).index(self) > list(Status).index(Status(other))


@dataclass(frozen=True)
class Arrival:
    """A message as the broker gave it."""

    queue: str
    body: bytes
    properties: Mapping[str, str] = field(default_factory=dict)
    correlation_id: str = ""
    is_readable: bool = True  # if not, `body` is the whole message


@dataclass(frozen=True)
class Departure:
    id: str
    address: str
    message_type: str
    body: bytes

    def properties(self, queues: Queues) -> dict[str, str]:
        return dict.fromkeys(queues.receiver_properties, self.address) | {
            queues.type_property: self.message_type,
            "baMessageID": self.id,
            "senderApplication": APPLICATION,
        }


class Report(NamedTuple):
    status: Status
    text: str
    ours: tuple[str, ...]  # what may be the id that the portal gave the message
    theirs: str  # the endpoint's id for it


def energy_type(document_type: str) -> str:
    return f"NBM-MFRREAM-CIM-PTA47-MT{document_type}"


def code_of(address: str) -> str:
    """An EDX address is ENDPOINT@SERVICE."""
    return address.partition("@")[0].upper()


def read_report(arrival: Arrival) -> Report:
    """An EDX toolbox writes a StatusDocument. An ECP endpoint replies with properties, and then sends single words."""
    given, word = arrival.properties, arrival.body[:100].decode(errors="replace").strip()
    text = ": ".join(filter(None, (given.get("errorCode"), given.get("errorMessage"))))
    if given.get("errorCode"):
        word = Status.FAILED
    elif word.lstrip("\ufeff").startswith("<"):
        final = parse_xml(arrival.body).iterfind("{*}finalMessageStatus/*")
        values = {str(element.tag).rpartition("}")[2]: element.get("v", "") for element in final}
        word, text = values.get("status", ""), values.get("statusText", "")
    elif given.get("messageID") and not word:
        word = Status.ACCEPTED
    if word not in list(Status)[2:]:
        raise Refused(Refusal(gettext_noop("It holds no status that the portal knows")))
    ours = tuple(filter(None, (given.get("baMessageID"), arrival.correlation_id)))
    return Report(Status(word), text, ours, given.get("messageID", ""))
