"""ReserveBid documents."""

import re
from collections import Counter
from dataclasses import dataclass

from lxml import etree

from markets.activation.bids.rules.offers import EnergyOffer
from markets.documents.rules.capacity_bids import AUCTIONS, CapacityRow, read_capacity_bids
from markets.documents.rules.codes import IEC, MFRR_PROCESS
from markets.documents.rules.elements import Element, Fields
from markets.documents.rules.energy_bids import read_energy_bids
from markets.documents.rules.header import Document, Header, read_header
from markets.documents.rules.series import Articles, named_faults, open_bid, read_points, read_zone
from portal.rules.markettime import Period, iso
from portal.rules.numbers import plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop, refuse_any

ROOT = "ReserveBid_MarketDocument"
NAMESPACES = (
    IEC + "451-7:reservebiddocument:7:4",
    IEC + "451-7:reservebiddocument:7:2",
    "urn:iec62325:ediel:nbm:reservebiddocument:7:2",
    IEC + "451-7:reservebiddocument:7:1",
)
MOST_BIDS = 4000

_ENERGY_TYPE, _COMPLETE_SET_TYPE, _AFRR_PROCESS = "A37", "B40", "A51"
_HEADER_ELEMENTS = frozenset(
    {
        "mRID",
        "revisionNumber",
        "type",
        "process.processType",
        "createdDateTime",
        "reserveBid_Period.timeInterval",
        "domain.mRID",
    }
    | {
        f"{side}_MarketParticipant.{part}"
        for side in ("sender", "receiver", "subject")
        for part in ("mRID", "marketRole.type")
    }
)
_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.IGNORECASE)
_WAYS = {"A01": "up", "A02": "down", "A03": "both"}


@dataclass(frozen=True, kw_only=True)
class Bids(Document):
    domain: str  # the EIC of the control area or zone that the document covers

    @property
    def zones(self) -> dict[str, str]:
        """The zone of each bid, by its id."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class EnergyBids(Bids):
    """Changes to the sender's bids: those left out stay. `offers` has the ones without a fault of form."""

    offers: tuple[EnergyOffer, ...]

    @property
    def zones(self) -> dict[str, str]:
        return {offer.ref: offer.zone for offer in self.offers}


@dataclass(frozen=True, kw_only=True)
class CapacityBids(Bids):
    """The sender's complete set for this product and period. With no `rows`, it withdraws them all."""

    product: Product
    period: Period | None
    rows: tuple[CapacityRow, ...]

    @property
    def zones(self) -> dict[str, str]:
        return {row.id: row.zone for row in self.rows}


def read_bids(root: Element) -> Document:
    faults: list[Refusal] = []
    fields = Fields(root, faults, _HEADER_ELEMENTS)
    header = read_header(fields)
    period = fields.interval("reserveBid_Period.timeInterval")
    domain = fields.identifier("domain.mRID")
    elements = fields.many.get("Bid_TimeSeries", [])
    if header.id and not _UUID.fullmatch(header.id):
        fields.fault(gettext_noop("The mRID of a bid document must be a UUID"))
    if not 0 < len(elements) <= MOST_BIDS:
        message = gettext_noop("A document holds from 1 to %(most)s bids, not %(count)s")
        fields.fault(message, most=MOST_BIDS, count=len(elements))
        return Document(header=header, faults=tuple(faults))
    if header.type not in (_ENERGY_TYPE, _COMPLETE_SET_TYPE) or header.process not in ("", MFRR_PROCESS, _AFRR_PROCESS):
        fields.fault(gettext_noop("Bids are taken with type A37 or B40, and process A47 (mFRR) or A51 (aFRR)"))
        return Document(header=header, faults=tuple(faults))

    if product := _capacity_product(header, elements[0]):
        rows = read_capacity_bids(elements, product, period, faults)
        faults += _repeated_ids(elements, "")
        return CapacityBids(
            header=header, faults=tuple(faults), product=product, period=period, domain=domain, rows=tuple(rows)
        )
    if header.process == _AFRR_PROCESS:
        message = gettext_noop(
            "aFRR energy is not bid in this market: it is paid at the mFRR price. aFRR capacity is bid with type B40"
        )
        fields.fault(message, "27(2)")
        return Document(header=header, faults=tuple(faults))
    offers = read_energy_bids(elements, period, faults)
    if len({offer.ref for offer in offers}) < len(elements):
        faults += _repeated_ids(elements, "62(2)(a)")
    return EnergyBids(header=header, faults=tuple(faults), domain=domain, offers=tuple(offers))


def bid_rows(root: Element) -> list[dict[str, str | None]]:
    """Each period of each bid, with no regard to the terms, so that other TSOs' documents can be looked at too."""
    faults: list[Refusal] = []
    rows: list[dict[str, str | None]] = []
    for element in Fields(root, faults, _HEADER_ELEMENTS).many.get("Bid_TimeSeries", ()):
        bid = open_bid(element)
        ref, zone = bid.identifier("mRID"), read_zone(bid, Articles())
        direction = bid.code("flowDirection.direction", _WAYS)
        price = (
            "price.amount" if element.find("{*}Period/{*}Point/{*}price.amount") is not None else "energy_Price.amount"
        )
        rows += (
            {
                "id": ref,
                "zone": zone,
                "direction": direction,
                "start": iso(point.start),
                "mw": plain(point.mw),
                "min_mw": plain(point.min_mw),
                "price": None if point.price is None else plain(point.price),
            }
            for point in read_points(bid, price, Articles())
        )
        faults += named_faults(bid, ref, "")
    refuse_any(faults)
    return rows


def is_bid_document(root: Element) -> bool:
    name = etree.QName(root)
    return name.localname == ROOT and name.namespace in NAMESPACES


def _capacity_product(header: Header, first_bid: Element) -> Product | None:
    """A process alone may be either market of its product."""
    auction = (first_bid.findtext("{*}auction.mRID") or "").strip()
    if header.type != _COMPLETE_SET_TYPE and auction not in AUCTIONS:
        return None
    return Product.AFRR if header.process == _AFRR_PROCESS else AUCTIONS.get(auction, Product.MFRR)


def _repeated_ids(elements: list[Element], article: str) -> list[Refusal]:
    counts = Counter((element.findtext("{*}mRID") or "").strip() for element in elements)
    message = gettext_noop("The document has %(count)s bids with this id")
    return [
        Refusal(message, {"count": count}, article, subject=ref) for ref, count in counts.items() if ref and count > 1
    ]
