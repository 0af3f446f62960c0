"""Energy bids as the API lists them."""

from collections.abc import Iterator, Sequence
from typing import Any

from markets.activation.bids import book
from markets.activation.bids.rules.table import cells_of
from markets.activation.models import EnergyBid
from markets.activation.outcomes import fates
from portal.calendar import clock
from portal.rules.markettime import QUARTER, iso
from portal.rules.numbers import plain


def as_json(rows: Sequence[EnergyBid]) -> Iterator[dict[str, Any]]:
    fate = fates(rows, clock.now())
    offers = {bid.id: bid.offer for bid in book.load(EnergyBid.objects.filter(pk__in=[row.pk for row in rows]))}
    for row in rows:
        yield {
            "id": row.ref,
            "version": row.version,
            "product": row.product,
            "station_group": offers[row.pk].station_group,
            "zone": row.zone,
            "direction": row.direction,
            "start": iso(row.start),
            "end": iso(row.start + QUARTER),
            "mw": plain(row.mw),
            "price": None if row.price is None else plain(row.price),
            **{name: cell for name, cell in cells_of(offers[row.pk]).items() if cell},
            "min_mw": plain(row.min_mw),
            "status": "pending" if fate[row.pk].status in ("open", "binding") else fate[row.pk].status,
            "accepted_mw": plain(fate[row.pk].accepted_mw or 0),
            "reason": fate[row.pk].reason,
        }
