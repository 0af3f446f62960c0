"""The area that a bid document speaks for, and whether two documents speak of the same bids."""

from collections.abc import Iterator

from markets.documents.rules.bids import Bids, CapacityBids, EnergyBids
from markets.documents.rules.codes import NORDIC_MARKET_AREA, NORWAY
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, gettext_noop
from portal.rules.zones import EIC, ZONES, country

_NORWEGIAN = frozenset(zone for zone in ZONES if country(zone) == "NO")
_COVERED = {NORWAY: _NORWEGIAN, NORDIC_MARKET_AREA: _NORWEGIAN} | {EIC[zone]: frozenset({zone}) for zone in _NORWEGIAN}


def zones_of(document: Bids) -> frozenset[str]:
    """The zones of this market that lie in its domain."""
    return _COVERED.get(document.domain, frozenset())


def check_domain(document: Bids) -> Iterator[Refusal]:
    if zones := zones_of(document):
        message = gettext_noop("The bid lies in %(zone)s, outside the document's domain.mRID %(code)s")
        for ref, zone in document.zones.items():
            if zone not in zones:
                yield Refusal(message, {"zone": zone, "code": document.domain}, "9(2)", subject=ref)
    elif document.domain:
        message = gettext_noop("domain.mRID must be Norway's control area, %(code)s, or one of its zones, not %(text)s")
        yield Refusal(message, {"code": NORWAY, "text": document.domain}, "9(1)")


def in_common(one: Bids, other: Bids) -> list[str]:
    """The ids of the bids that both speak of. An empty id stands for a whole set of capacity bids."""
    match one, other:
        case EnergyBids(), EnergyBids():
            return sorted(one.zones.keys() & other.zones.keys())
        case CapacityBids(), CapacityBids():
            same_time = one.period and other.period and one.period.overlaps(other.period)
            if same_time and one.product == other.product and zones_of(one) & zones_of(other):
                return [""]
            ours, theirs = ({(row.id, day_of(row.start)) for row in document.rows} for document in (one, other))
            return sorted({ref for ref, _day in ours & theirs})
    return []
