"""What a running auction has found so far, kept where every web process can read it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from time import monotonic

from django.conf import settings
from django.core.cache import cache

from markets.clearing.rules import Progress

EVERY_S = 1.0  # most auctions are over sooner, and then write nothing
LEASE_S = 120  # beyond the time limit, so that a killed worker's figures do not stay


def _key(product: str, day: date) -> str:
    return f"auction-progress/{product}/{day}"


@contextmanager
def shown(product: str, day: date) -> Iterator[Callable[[Progress], None]]:
    """Gives the engine's `on_progress`. Use it outside transactions, or nobody else sees the figures."""
    began = written = monotonic()

    def keep(progress: Progress) -> None:
        nonlocal written
        if monotonic() - written >= EVERY_S:
            cache.set(_key(product, day), progress, settings.AUCTION_TIME_LIMIT_S + LEASE_S)
            written = monotonic()

    try:
        yield keep
    finally:
        if written != began:
            cache.delete(_key(product, day))


def running(auctions: Iterable[tuple[str, date]]) -> list[tuple[str, date, Progress]]:
    """Those of the auctions, by product and day, that are being solved."""
    keys = {_key(product, day): (product, day) for product, day in auctions}
    found = cache.get_many(keys)
    return [(*auction, found[key]) for key, auction in keys.items() if key in found]
