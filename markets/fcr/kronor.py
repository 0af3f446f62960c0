"""A settled amount in SEK, at the rate of the day of the auction, deal or buy-back that it comes from (3.1)."""

from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from markets.fcr.models import AUCTION_ORIGIN, Auction, Bid, BidHour, BuyBack, Deal, Rate
from markets.fcr.rules.terms import SEK
from markets.obligations.models import BOUGHT_BACK, DEAL_ORIGIN
from portal.models import Organisation
from portal.rules.markettime import HOUR, Period, day_of
from portal.rules.numbers import cents


class Kronor:
    """Finds what a settlement line comes from by its origin and its bid."""

    def __init__(self, party: Organisation, days: Collection[date]) -> None:
        own = {"party": party, "day__in": days}
        deals = {f"{DEAL_ORIGIN}{deal.pk}": deal for deal in Deal.objects.filter(**own)}
        self._rates = {origin: deal.sek_per_eur for origin, deal in deals.items()}
        self._rates |= {f"{AUCTION_ORIGIN}{one.pk}": one.sek_per_eur for one in Auction.objects.filter(day__in=days)}
        self._rates |= {f"{BOUGHT_BACK}{one.pk}": one.sek_per_eur for one in BuyBack.objects.filter(**own)}
        bids = Bid.objects.filter(**own, state=Bid.State.STANDING, currency=SEK)
        won = BidHour.objects.filter(bid__in=bids, accepted=True).values_list(
            "bid__auction", "bid__ref", "start", "price"
        )
        self._prices = {(f"{AUCTION_ORIGIN}{auction}", ref, start): price for auction, ref, start, price in won}
        for origin, deal in deals.items():
            if deal.currency == SEK:
                self._prices |= {(origin, "", start): deal.price for start in Period(deal.start, deal.end).starts(HOUR)}
        self._daily = cache(lambda day: (rate := Rate.on(day)) and rate.sek_per_eur)

    def of(self, origin: str, bid: str, start: datetime, mw: Decimal, euros: Decimal) -> Decimal | None:
        """What was priced in SEK is paid that very price. Without a rate of its own, a line has its delivery day's."""
        if (price := self._prices.get((origin, bid, start))) is not None:
            return cents(mw * price)
        rate = self._rates.get(origin) or self._daily(day_of(start))
        return cents(euros * rate) if rate else None
