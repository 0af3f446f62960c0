"""One call gives a market its table, search, auctions and exclusions."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.db.models import F, QuerySet

from markets.bidding import auctions, files, services
from markets.bidding.market import MARKETS, Market
from markets.bidding.models import State
from portal import imports
from portal.access import TRADERS, Actor, Reach
from portal.accounts.models import Right
from portal.rules.markettime import day_of, label
from portal.scheduling import schedule
from portal.text.wording import WORDS, word
from portal.web import search
from qualification.breaches import rules as breaches


def register(market: Market[Any]) -> None:
    """From the subject's `plugs`."""
    MARKETS[market.name] = market
    store = partial(services.submit, market)
    reach = Reach([market.country], [Right.BID] if market.agents else [])
    importer = imports.Importer(market.layout, market.title, market.help, TRADERS, store, reach=reach)
    imports.register(replace(importer, template=partial(files.template, market)) if market.by_groups else importer)
    found = search.Finder(
        market.title, partial(_recent, market), market.searched, partial(_hit, market), 55, market.recent
    )
    search.FINDERS.append(found)
    known = {(one.product, one.market) for one in breaches.MARKETS}
    for product in (product for product in market.products if (product, market.kind) not in known):
        article = market.sanction
        breaches.MARKETS.append(breaches.ReserveMarket(product, market.kind, article, article, product, market.country))
    if market.duty:
        lease = timedelta(seconds=settings.AUCTION_TIME_LIMIT_S + 120)
        run = partial(auctions.run_due, market)
        schedule.register(
            schedule.Duty(
                market.duty, market.gates, run, order=20, lease=lease, delivers=schedule.key_day, country=market.country
            )
        )


def _recent(market: Market[Any], actor: Actor, since: datetime) -> QuerySet[Any]:
    bids = market.model.objects.filter(market.since(day_of(since))).exclude(state=State.REPLACED)
    details = {f"found_{name}": F(lookup) for name, lookup in {"first": market.day_lookup, **market.lookups}.items()}
    return bids.annotate(**details).select_related("party").order_by(f"-{market.day_lookup}", "ref")


def _hit(market: Market[Any], bid: Any) -> search.Hit:
    first = label(bid.found_first) if isinstance(bid.found_first, datetime) else bid.found_first.isoformat()
    place = [(word if name in WORDS else str)(getattr(bid, f"found_{name}")) for name in market.lookups]
    return search.Hit(bid.ref, bid.get_absolute_url(), [first, *place, bid.party])
