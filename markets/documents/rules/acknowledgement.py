"""The answer to every document."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from markets.documents.rules.codes import IEC, Role
from markets.documents.rules.elements import (
    ID_LENGTH,
    TEXT_LENGTH,
    Element,
    Fields,
    add,
    add_reason,
    new_document,
    serialise,
)
from markets.documents.rules.header import Document, Envelope, Header, Party, add_party, read_header
from portal.rules.citations import form_of
from portal.rules.markettime import iso
from portal.rules.refusals import Refusal

ROOT = "Acknowledgement_MarketDocument"
NAMESPACE = IEC + "451-1:acknowledgementdocument:8:1"

_ACCEPTED, _REJECTED, _OTHER = "A01", "A02", "999"
# A code is echoed only if it is known to be in the schema's list, so that the answer is valid whatever came in.
_BID_TYPES = frozenset({"A24", "A37", "B40"})
_TYPES = _BID_TYPES | {"A38", "A39", "A40", "A41", "B45", "Z37", "Z38", "Z40"}
_PROCESSES = frozenset({"A47", "A51", "A52"})


@dataclass(frozen=True, kw_only=True)
class Acknowledgement(Document):
    received_id: str
    accepted: bool
    reasons: tuple[str, ...]
    rejected: Mapping[str, tuple[str, ...]]  # the reasons by bid id


def explain(refusal: Refusal) -> str:
    """In English, with the article, or with the line where a fault names no bid."""
    if refusal.article:
        return f"{refusal} ({form_of(refusal.article) % {'article': refusal.article}})"
    return f"Line {refusal.row}: {refusal}" if refusal.row and not refusal.subject else str(refusal)


def write_acknowledgement(
    envelope: Envelope,
    received: Header,
    refusals: Iterable[Refusal],
    *,
    agent: str = "",
    wording: Callable[[Refusal], str] = explain,
) -> bytes:
    """Accepts the document if there are no refusals, and else rejects all of it. It goes to whoever was the sender."""
    by_bid: dict[str, list[str]] = defaultdict(list)
    for refusal in refusals:
        by_bid[refusal.subject].append(wording(refusal))
    general = by_bid.pop("", [])

    root = new_document(ROOT, NAMESPACE)
    add(root, "mRID", envelope.id)
    add(root, "createdDateTime", iso(envelope.at))
    role = Role.RESERVE_ALLOCATOR if received.type in _BID_TYPES else Role.SYSTEM_OPERATOR
    add_party(root, "sender", Party(envelope.tso, role))
    from_agent = agent and received.sender.code == agent
    add_party(root, "receiver", Party(agent, Role.AGENT) if from_agent else Party(envelope.provider, Role.BSP))
    for name, text in (
        ("mRID", received.id),
        ("revisionNumber", str(received.revision or "")),
        ("type", received.type if received.type in _TYPES else ""),
        ("process.processType", received.process if received.process in _PROCESSES else ""),
        ("createdDateTime", iso(received.created) if received.created else ""),
    ):
        if text:
            add(root, f"received_MarketDocument.{name}", text)
    for ref, texts in by_bid.items():
        series = add(root, "Rejected_TimeSeries")
        add(series, "mRID", ref)
        for text in texts:
            add_reason(series, _OTHER, text)
    if not general and not by_bid:
        add_reason(root, _ACCEPTED, "The document is accepted")
    else:
        add_reason(root, _REJECTED, general[0] if general else "The whole document is rejected, for the bids named")
    for text in general[1:]:
        add_reason(root, _OTHER, text)
    return serialise(root)


def read_acknowledgement(root: Element) -> Acknowledgement:
    faults: list[Refusal] = []
    fields = Fields(root, faults)
    header = read_header(fields, revised=False)
    codes = {reason.text("code") for reason in fields.each("Reason")}
    if not codes:
        fields.text("Reason")
    reasons = _reasons(fields)
    rejected = {series.identifier("mRID"): _reasons(series) for series in fields.each("Rejected_TimeSeries")}
    return Acknowledgement(
        header=header,
        faults=tuple(faults),
        received_id=fields.optional("received_MarketDocument.mRID")[:ID_LENGTH],
        accepted=_ACCEPTED in codes and _REJECTED not in codes,
        reasons=reasons,
        rejected=rejected,
    )


def _reasons(fields: Fields) -> tuple[str, ...]:
    return tuple((reason.optional("text") or reason.optional("code"))[:TEXT_LENGTH] for reason in fields.each("Reason"))
