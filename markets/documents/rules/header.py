"""What every document starts with: who sent it to whom, and when."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from markets.documents.rules.codes import EIC_SCHEME, GLN_SCHEME, MFRR_PROCESS, NORWEGIAN_SCHEME, STATNETT, Role
from markets.documents.rules.elements import ID_LENGTH, PARTY_LENGTH, Element, Fields, add, new_document
from portal.rules.markettime import iso
from portal.rules.refusals import Refusal, gettext_noop

REVISION = re.compile("[1-9][0-9]{0,2}")


class Party(NamedTuple):
    code: str
    role: str

    @property
    def scheme(self) -> str:
        if len(self.code) == 13 and self.code.isdigit():
            return GLN_SCHEME
        return EIC_SCHEME if len(self.code) == PARTY_LENGTH else NORWEGIAN_SCHEME


_NOBODY = Party("", "")


@dataclass(frozen=True, kw_only=True)
class Header:
    """As far as it could be read: what was missing or malformed is empty, and the document has a fault for it."""

    id: str = ""
    revision: int | None = None
    type: str = ""
    process: str = ""
    sender: Party = _NOBODY
    receiver: Party = _NOBODY
    subject: str = ""
    created: datetime | None = None

    @property
    def provider(self) -> str:
        """The code of the party that the document speaks for; an agent names it as the subject (Art. 60)."""
        return self.subject or self.sender.code


@dataclass(frozen=True, kw_only=True)
class Document:
    """A plain `Document` is one that could not be read, or is of a kind that the portal does not take."""

    header: Header = Header()
    faults: tuple[Refusal, ...] = ()  # a bid's has its id as `subject`; `row` is the line in the file


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """What the caller decides about a document that the TSO writes."""

    id: str
    at: datetime
    provider: str  # its GLN or EIC
    tso: str = STATNETT


def read_header(fields: Fields, *, revised: bool = True) -> Header:
    return Header(
        id=fields.identifier("mRID"),
        revision=read_revision(fields, "revisionNumber") if revised else None,
        type=fields.text("type")[:ID_LENGTH] if revised else "",
        process=fields.optional("process.processType")[:ID_LENGTH],
        sender=_party(fields, "sender"),
        receiver=_party(fields, "receiver"),
        subject=fields.optional("subject_MarketParticipant.mRID")[:ID_LENGTH],
        created=fields.instant("createdDateTime"),
    )


def read_revision(fields: Fields, name: str) -> int | None:
    if REVISION.fullmatch(text := fields.text(name)):
        return int(text)
    if text:
        fields.fault(gettext_noop("%(element)s must be a whole number from 1 to 999"), element=name)
    return None


def check_parties(
    header: Header, *, provider: str, tso: str = STATNETT, agents: Collection[str] = ()
) -> Iterator[Refusal]:
    """That a document is addressed to this TSO, and comes from and speaks for the provider who is logged in."""
    if header.receiver.code and header.receiver.code != tso:
        message = gettext_noop("The document is addressed to %(stated)s, but this TSO is %(code)s")
        yield Refusal(message, {"stated": header.receiver.code, "code": tso})
    if header.sender.code and header.sender.code != provider and header.sender.code not in agents:
        message = gettext_noop("The document names %(stated)s as its sender, but you are %(code)s")
        yield Refusal(message, {"stated": header.sender.code, "code": provider})
    elif header.provider and header.provider != provider:
        message = gettext_noop("The document speaks for %(stated)s, but you act for %(code)s")
        yield Refusal(message, {"stated": header.provider, "code": provider})


def _party(fields: Fields, side: str) -> Party:
    code = fields.identifier(f"{side}_MarketParticipant.mRID")
    return Party(code, fields.optional(f"{side}_MarketParticipant.marketRole.type")[:ID_LENGTH])


def add_party(parent: Element, side: str, party: Party) -> None:
    add(parent, f"{side}_MarketParticipant.mRID", party.code, scheme=party.scheme, length=PARTY_LENGTH)
    if party.role:
        add(parent, f"{side}_MarketParticipant.marketRole.type", party.role)


def begin(
    name: str,
    namespace: str,
    type_code: str,
    envelope: Envelope,
    *,
    process: str = MFRR_PROCESS,
    revision: int = 1,
) -> Element:
    """The header that orders and reports have in common."""
    tso, provider = Party(envelope.tso, Role.SYSTEM_OPERATOR), Party(envelope.provider, Role.BSP)
    root = new_document(name, namespace)
    add(root, "mRID", envelope.id)
    add(root, "revisionNumber", str(min(revision, 999)))  # the schemas allow no more
    add(root, "type", type_code)
    add(root, "process.processType", process)
    add_party(root, "sender", tso)
    add_party(root, "receiver", provider)
    add(root, "createdDateTime", iso(envelope.at))
    return root
