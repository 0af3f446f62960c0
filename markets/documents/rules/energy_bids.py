"""A Bid_TimeSeries as an mFRR or mFRR-D energy bid."""

from collections.abc import Sequence
from typing import Any

from markets.activation.bids.rules.offers import AVAILABLE_IF, UNAVAILABLE_IF, Condition, EnergyOffer
from markets.documents.rules.codes import DIRECTIONS, ENERGY_AUCTION, MFRR_D_REASON
from markets.documents.rules.elements import ID_LENGTH, Element, Fields
from markets.documents.rules.series import (
    BID_ELEMENTS,
    Articles,
    check_units,
    named_faults,
    open_bid,
    read_limit,
    read_points,
    read_zone,
)
from portal.rules.markettime import QUARTER, Period
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop

_SCHEDULED, _DIRECT, _NON_STANDARD, _SHIFT_ONLY = "A05", "A07", "A02", "Z01"
_PRODUCT_TYPES = {code: code for code in (_SCHEDULED, _DIRECT, _NON_STANDARD, _SHIFT_ONLY)}
_SHIFT_START, _SHIFT_END, _SHIFT_LINK = "Z64", "Z65", "Z04"
_LINK_CODES = {"A06": frozenset[str](), "A65": UNAVAILABLE_IF, "A66": AVAILABLE_IF}

_MFRR = Articles(*(f"62(4)({letter})" for letter in "abcdef"))
_MFRR_D = Articles(*(f"78(4)({letter})" for letter in "abcdeh"))
_NONE = frozenset[str]()
# Elements that differ from bid to bid. The rest says what kind of bid it is, and a document has few kinds.
_OWN = (
    *("mRID", "exclusiveBidsIdentification", "multipartBidIdentification"),
    *("inclusiveBidsIdentification", "linkedBidsIdentification"),
)
_SHARED = sorted(BID_ELEMENTS.difference(_OWN))


def read_energy_bids(elements: Sequence[Element], period: Period | None, faults: list[Refusal]) -> list[EnergyOffer]:
    """Without those whose form is wrong, which add their reasons to `faults`. The terms are checked by `review`."""
    kinds: dict[tuple[object, ...], dict[str, Any]] = {}
    offers = []
    for element in elements:
        bid = open_bid(element)
        ref = bid.identifier("mRID")
        reasons = frozenset(reason.text("code") for reason in bid.each("Reason")) if "Reason" in bid.many else _NONE
        key = reasons, *map(bid.texts.get, _SHARED)
        kind = kinds.get(key) or _kind(bid, reasons)
        disturbance = kind["product"] == Product.MFRR_D
        articles = _MFRR_D if disturbance else _MFRR
        points = read_points(bid, "energy_Price.amount", articles, minimum_required=True)
        conditions, shift_links = _links(bid, cancels=not any(point.mw for point in points))
        if len(points) > 1 or (points and points[0].end - points[0].start != QUARTER):
            bid.fault(gettext_noop("An energy bid has one Period of one quarter, with one Point"), articles.period)
        elif points and period and not period.start <= points[0].start < period.end:
            bid.fault(gettext_noop("The bid lies outside the document's reserveBid_Period.timeInterval"))
        if bid.faults:
            faults.extend(named_faults(bid, ref, "78(2)(a)" if disturbance else "62(2)(a)"))
            continue
        kinds[key], point, texts = kind, points[0], bid.texts
        offer = EnergyOffer(
            ref=ref,
            start=point.start,
            mw=point.mw,
            min_mw=point.min_mw,
            price=point.price,
            exclusive=texts.get("exclusiveBidsIdentification", ""),
            multipart=texts.get("multipartBidIdentification", ""),
            inclusive=texts.get("inclusiveBidsIdentification", ""),
            link=texts.get("linkedBidsIdentification", ""),
            conditions=conditions,
            shift_links=shift_links,
            row=element.sourceline,
            **kind,
        )
        offers.append(offer)
    return offers


def _kind(bid: Fields, reasons: frozenset[str]) -> dict[str, Any]:
    """The fields of an offer that follow from its reasons and the shared elements."""
    disturbance = MFRR_D_REASON in reasons
    articles = _MFRR_D if disturbance else _MFRR
    product_type = bid.code("standard_MarketProduct.marketProductType", _PRODUCT_TYPES, "" if disturbance else "62(5)")
    if product_type and disturbance != (product_type == _NON_STANDARD):
        bid.fault(gettext_noop("Product type A02 is for mFRR-D alone, and goes together with reason Z74"))
    if "minimum_ConstraintDuration.duration" in bid.one and bid.duration("minimum_ConstraintDuration.duration"):
        bid.fault(gettext_noop("The terms provide for no minimum duration"), "78(9)" if disturbance else "62(10)")
    bid.expect("businessType", "B74")
    bid.expect("auction.mRID", ENERGY_AUCTION)
    check_units(bid, articles)

    longest, rest = ("78(10)", "78(9)(a)") if disturbance else ("62(10)(b)", "62(10)(a)")
    activation = "activation_ConstraintDuration.duration"
    return {
        "product": Product.MFRR_D if disturbance else Product.MFRR,
        "zone": read_zone(bid, articles),
        "station_group": bid.identifier("registeredResource.mRID", articles.location),
        "direction": bid.code("flowDirection.direction", DIRECTIONS, articles.direction),
        "max_quarters": read_limit(bid, "maximum_ConstraintDuration.duration", QUARTER, longest),
        "rest_quarters": read_limit(bid, "resting_ConstraintDuration.duration", QUARTER, rest),
        "activation_time": bid.duration(activation) if activation in bid.one else None,
        "direct": product_type in (_DIRECT, _NON_STANDARD),
        "shift_start": _SHIFT_START in reasons,
        "shift_end": _SHIFT_END in reasons,
        "shift_only": product_type == _SHIFT_ONLY,
    }


def _links(bid: Fields, *, cancels: bool) -> tuple[tuple[Condition, ...], tuple[str, ...]]:
    status = bid.status() or "A06"
    if cancels or (status == "A06" and "Linked_BidTimeSeries" not in bid.many):
        return (), ()
    links = [Condition(link.identifier("mRID"), link.status()) for link in bid.each("Linked_BidTimeSeries")]
    conditions = tuple(link for link in links if link.code != _SHIFT_LINK)
    if status not in _LINK_CODES:
        bid.fault(gettext_noop("The status of a bid must be A06, A65 or A66, not %(text)s"), text=status[:ID_LENGTH])
    elif any(link.code not in _LINK_CODES[status] for link in conditions) or (status == "A66" and not conditions):
        message = gettext_noop(
            "Status A65 goes with links A55-A60, status A66 with links A67-A72, and A06 with neither"
        )
        bid.fault(message, "62(11)(a)")
    return conditions, tuple(link.ref for link in links if link.code == _SHIFT_LINK)
