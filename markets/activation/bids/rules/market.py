"""What the checks need to know of the market, and when its gates open and close (Art. 61, 77)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import lru_cache

from markets.activation.bids.rules.figures import BID_FIGURES
from markets.activation.bids.rules.offers import EnergyOffer
from portal.rules.editions import Edition
from portal.rules.markettime import DAY, Week, day_of, floor, legal
from portal.rules.products import Direction, Product


@dataclass(frozen=True, kw_only=True)
class MarketState:
    """The market as one sender meets it. `review` asks each function once per distinct question."""

    at: datetime  # when the bids were received
    edition: Callable[[date], Edition]
    day_ahead: Mapping[tuple[str, datetime], Decimal]  # by zone and quarter
    zone_of: Callable[[str, date], str | None]  # of a station group; None if it is not the sender's that day
    prequalified: Callable[[str, Product, Direction, date], Decimal]  # MW of a station group; 0 if it is not
    late: bool = False  # staff enter them in a fallback, so the gate does not stop a new bid (Art. 83(2)(a))

    def terms(self, offer: EnergyOffer) -> Edition:
        return self.edition(day_of(offer.start))

    def is_closed(self, offer: EnergyOffer) -> bool:
        return self.at >= gate_closes(offer.product, offer.start, self.terms(offer))


@lru_cache(maxsize=4096)
def gate_closes(product: Product, start: datetime, terms: Edition) -> datetime:
    figures = BID_FIGURES[product]
    return floor(start, terms[figures.gate_period]) - terms[figures.gate]


def opens_early(product: Product, day: date, terms: Edition) -> datetime | None:
    """From when bids are taken and held until day-ahead prices exist; None where the terms wait for those prices."""
    if not terms[BID_FIGURES[product].opens_early]:
        return None
    return legal(Week.of(day).monday - 6 * DAY, time(10))


def on_step(price: Decimal, direction: Direction, terms: Edition) -> Decimal:
    """The nearest price that an mFRR bid may have, away from the day-ahead price."""
    step = terms[BID_FIGURES[Product.MFRR].price_step]
    return (price / step).to_integral_value(ROUND_CEILING if direction == Direction.UP else ROUND_FLOOR) * step


def preliminary_deadline(product: Product, day: date, terms: Edition) -> datetime:
    """Bids are expected by then, though they are taken until the gate closes."""
    return legal(day - DAY, terms[BID_FIGURES[product].preliminary_deadline])
