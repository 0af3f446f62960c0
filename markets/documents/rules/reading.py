"""From bytes to a document."""

from collections.abc import Callable

from markets.documents.rules import acknowledgement, activation, bids
from markets.documents.rules.elements import TEXT_LENGTH, Element, Fields
from markets.documents.rules.header import Document, read_header
from portal.reading import register_document
from portal.reading.xml import parse_xml
from portal.rules.refusals import Refusal, Refused, gettext_noop

_READERS: dict[str, Callable[[Element], Document]] = {
    **{f"{{{namespace}}}{bids.ROOT}": bids.read_bids for namespace in bids.NAMESPACES},
    f"{{{activation.NAMESPACE}}}{activation.ROOT}": activation.read_activation,
    f"{{{acknowledgement.NAMESPACE}}}{acknowledgement.ROOT}": acknowledgement.read_acknowledgement,
}


def read_document(data: bytes) -> Document:
    """An `EnergyBids`, `CapacityBids`, `Order`, `Response` or `Acknowledgement`; else a plain `Document` with faults.

    It never raises, since even what cannot be read is owed an acknowledgement.
    """
    try:
        root = parse_xml(data)
    except Refused as refused:
        return Document(faults=refused.refusals)
    if reader := _READERS.get(str(root.tag)):
        return reader(root)
    message = gettext_noop("%(root)s is not a bid document, activation document or acknowledgement of a known version")
    return Document(
        header=read_header(Fields(root, [])), faults=(Refusal(message, {"root": str(root.tag)[: TEXT_LENGTH // 2]}),)
    )


def rows(data: bytes) -> list[dict[str, str | None]]:
    """What `likevekt read` prints for a bid document."""
    root = parse_xml(data)
    if not bids.is_bid_document(root):
        message = gettext_noop("%(root)s is not a ReserveBid document of version 7.1, 7.2 or 7.4")
        raise Refused(Refusal(message, {"root": str(root.tag)[: TEXT_LENGTH // 2]}))
    return bids.bid_rows(root)


register_document(bids.ROOT, rows)
