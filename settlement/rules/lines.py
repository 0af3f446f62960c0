"""A settlement line as a value, and what two sets of lines have in common."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import NamedTuple

from markets.rules.charges import Item
from portal.rules.numbers import ZERO, cents

PRICE_PLACES, FACTOR_PLACES = 6, 9


class Entry(NamedTuple):
    """All that a line says. Two runs share a line if its entry, but for `NAMES`, is the same in both."""

    party_id: int
    start: datetime
    zone: str
    product: str
    direction: str
    kind: str
    quantity: Decimal
    price: Decimal
    factor: Decimal
    amount: Decimal
    unit: str
    article: str
    note: str
    source: str
    url: str
    station_group: str = ""
    bid: str = ""
    origin: str = ""


NAMES = ("station_group", "bid", "origin")  # the last fields of an entry


@lru_cache(maxsize=4096)
def _held(value: Decimal, places: int) -> Decimal:
    return Decimal(value).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def entry_of(item: Item, group_codes: Mapping[int, str]) -> Entry:
    """The amount follows from the figures as they are stored, so that anyone can multiply them again."""
    charge, (group_id, bid, origin) = item.charge, item.behind
    price, factor = _held(charge.price, PRICE_PLACES), _held(charge.factor, FACTOR_PLACES)
    return Entry(
        item.party_id,
        item.start.astimezone(UTC),
        item.zone,
        str(item.product),
        str(item.direction),
        str(charge.kind),
        charge.quantity,
        price,
        factor,
        cents(charge.quantity * price * factor),
        charge.unit,
        charge.article,
        charge.note,
        item.source,
        item.url,
        "" if group_id is None else group_codes[group_id],
        bid,
        origin,
    )


class Difference(NamedTuple):
    dropped: dict[int, Entry]  # by id: stored, and no longer wanted
    added: list[Entry]
    renamed: dict[int, Entry]  # by id: the same line, but for its `NAMES`


def difference(stored: Iterable[tuple[int, Entry]], wanted: list[Entry]) -> Difference:
    """Equal entries count."""
    unmatched: Counter[Entry] | None = None
    dropped = {}
    for pk, entry in stored:
        if unmatched is None:  # a day's first run has nothing to match
            unmatched = Counter(wanted)
        if unmatched[entry]:
            unmatched[entry] -= 1
        else:
            dropped[pk] = entry
    if unmatched is None:
        return Difference({}, wanted, {})
    ids = defaultdict(list)
    for pk, entry in dropped.items():
        ids[entry[: -len(NAMES)]].append(pk)
    added, renamed = [], {}
    for entry in unmatched.elements():
        if same := ids.get(entry[: -len(NAMES)]):
            renamed[pk := same.pop()] = entry
            del dropped[pk]
        else:
            added.append(entry)
    return Difference(dropped, added, renamed)


@dataclass(slots=True)
class Sum:
    paid: Decimal = ZERO  # the positive amounts
    charged: Decimal = ZERO  # the negative ones
    lines: int = 0


def sums(entries: Iterable[Entry]) -> dict[tuple[int, str, str], Sum]:
    """By party, product and kind."""
    found: dict[tuple[int, str, str], Sum] = {}
    for entry in entries:
        key = entry.party_id, entry.product, entry.kind
        total = found.get(key) or found.setdefault(key, Sum())
        total.lines += 1
        if entry.amount > 0:
            total.paid += entry.amount
        else:
            total.charged += entry.amount
    return found
