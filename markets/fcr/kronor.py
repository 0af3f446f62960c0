"""A settled amount in SEK, at the rate of the day of the auction, deal or buy-back that it comes from (3.1)."""

from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from markets.fcr.models import Bid, BidHour, BuyBack, Deal, Rate
from markets.fcr.rules.terms import SEK
from portal.models import Organisation
from portal.rules.markettime import HOUR, Period, day_of
from portal.rules.numbers import cents


class Kronor:
    """A settlement line names its source by the address of its page."""

    def __init__(self, party: Organisation, days: Collection[date]) -> None:
        own = {"party": party, "day__in": days}
        bids = Bid.objects.filter(**own, state=Bid.State.STANDING).select_related("auction")
        pages, deals = {bid.pk: bid.get_absolute_url() for bid in bids}, list(Deal.objects.filter(**own))
        self._rates = {pages[bid.pk]: bid.auction.sek_per_eur for bid in bids}
        self._rates |= {one.get_absolute_url(): one.sek_per_eur for one in deals}
        self._rates |= {one.get_absolute_url(): one.sek_per_eur for one in BuyBack.objects.filter(**own)}
        won = BidHour.objects.filter(bid__in=bids.filter(currency=SEK), accepted=True)
        self._prices = {(pages[pk], start): price for pk, start, price in won.values_list("bid", "start", "price")}
        for deal in (deal for deal in deals if deal.currency == SEK):
            hours = Period(deal.start, deal.end).starts(HOUR)
            self._prices |= {(deal.get_absolute_url(), start): deal.price for start in hours}
        self._daily = cache(lambda day: (rate := Rate.on(day)) and rate.sek_per_eur)

    def of(self, url: str, start: datetime, mw: Decimal, euros: Decimal) -> Decimal | None:
        """What was priced in SEK is paid that very price. Without a rate of its own, a line has its delivery day's."""
        if (price := self._prices.get((url, start))) is not None:
            return cents(mw * price)
        rate = self._rates.get(url) or self._daily(day_of(start))
        return cents(euros * rate) if rate else None
