"""The figures and articles of the two daily capacity markets. They differ by this data alone."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from portal.rules.editions import Edition, Figure
from portal.rules.markettime import DAY, Period, legal
from portal.rules.products import Product
from portal.rules.refusals import gettext_noop

SHARE = Figure(
    "capacity.border_share", gettext_noop("Share of a border that may hold reserves"), Decimal("0.1"), "", "14(3)"
)
RAISED_SHARE = Figure(
    "capacity.border_share_raised", gettext_noop("The same share when demand is not met"), Decimal("0.2"), "", "14(3)"
)


@dataclass(frozen=True)
class CapacityMarket:
    product: Product
    opens: Figure[timedelta]
    gate: Figure[time]
    published_by: Figure[time]
    step_mw: Figure[Decimal]
    indivisible_mw: Figure[Decimal]
    # Articles, by what they govern.
    demand: str
    binding: str
    results: str
    bidding: str  # the article whose paragraphs 1 to 6 are numbered alike in both markets
    prequalified: str
    payment: str

    def window(self, day: date, terms: Edition) -> Period:
        """When bids for this delivery day are taken."""
        return Period(legal(day - terms[self.opens]), legal(day - DAY, terms[self.gate]))

    def result_due(self, day: date, terms: Edition) -> datetime:
        return legal(day - DAY, terms[self.published_by])


def _market(product: Product, deadlines: int, bidding: int, prequalified: str, payment: str) -> CapacityMarket:
    key = f"capacity.{product}"
    return CapacityMarket(
        product=product,
        opens=Figure(
            f"{key}.opens",
            gettext_noop("Bidding opens, at midnight"),
            7 * DAY,
            gettext_noop("before the delivery day"),
            f"{deadlines}(1)(a)",
        ),
        gate=Figure(
            f"{key}.gate",
            gettext_noop("The gate closes"),
            time(7, 30),
            gettext_noop("the day before delivery"),
            f"{deadlines}(1)(b)",
        ),
        published_by=Figure(
            f"{key}.published_by",
            gettext_noop("The result is published by"),
            time(9),
            gettext_noop("the day before delivery"),
            f"{deadlines}(5)",
        ),
        step_mw=Figure(f"{key}.step", gettext_noop("Smallest bid, and step"), Decimal(1), "MW", f"{bidding}(3)(a)"),
        indivisible_mw=Figure(
            f"{key}.indivisible", gettext_noop("Largest indivisible bid"), Decimal(50), "MW", f"{bidding}(3)(c)"
        ),
        demand=f"{deadlines}(2)",
        binding=f"{deadlines}(3)",
        results=f"{deadlines}(4)",
        bidding=str(bidding),
        prequalified=prequalified,
        payment=payment,
    )


# aFRR comes first: it is cleared first, and takes border capacity first (Art. 13(1)(c), 14(4)).
MARKETS: dict[str, CapacityMarket] = {
    Product.AFRR: _market(Product.AFRR, 18, 19, prequalified="19(7)", payment="28(1)"),
    Product.MFRR: _market(Product.MFRR, 33, 34, prequalified="34(8)", payment="43(1)"),
}
