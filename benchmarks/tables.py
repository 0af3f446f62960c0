"""Made-up rows, as a national market sends them. `share` is 1 for the usual size, 10 for a tenth, or `TENFOLD`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from itertools import product
from random import Random

from stdnum import ean

from portal.rules.markettime import DAY, HOUR, QUARTER, Period, iso, legal
from portal.rules.zones import ZONES

FIRST_DAY, TODAY = date(2026, 10, 1), date(2026, 11, 3)
NOW = legal(TODAY, time(14))
NORWAY = ZONES[:5]
SWEDEN = ("SE1", "SE2", "SE3", "SE4")
WAYS, TYPES = ("up", "down"), ("production", "consumption")
BRPS, GROUPS, OWN_GROUPS = 150, 250, 50  # the last are the large provider's
Rows = Iterator[Sequence[object]]
Share = int | Fraction
TENFOLD = Fraction(1, 10)


def brps(count: int = BRPS) -> list[str]:
    return [f"BRP{n:010}" for n in range(count)]


def groups(count: int = GROUPS) -> list[str]:
    return [f"NOKG8{n:04}" for n in range(count)]


@cache
def spans(first: date, days: int = 1, step: timedelta = QUARTER) -> list[str]:
    period = Period(legal(first), legal(first + days * DAY))
    return [f"{_minute(start)},{_minute(start + step)}" for start in period.starts(step)]


def _minute(instant: datetime) -> str:
    return f"{instant:%Y-%m-%dT%H:%MZ}"


def drawn(keys: Iterable[Sequence[object]], roll: Random, *figures: tuple[int, int, int]) -> Rows:
    """Each figure is drawn from low to high, with so many decimals."""
    return ((*key, *(f"{roll.uniform(low, high):.{places}f}" for low, high, places in figures)) for key in keys)


def metering(share: Share, roll: Random, days: int = 1, step: timedelta = QUARTER) -> Rows:
    keys = product(brps(BRPS // share), NORWAY, TYPES, spans(TODAY - days * DAY, days, step))
    return drawn(keys, roll, (1, 300, 3))


def trades(share: Share, roll: Random, days: int = 1) -> Rows:
    """A third with the exchange. Each of the others is reported by both parties, and a few of them differently."""
    codes = brps(BRPS // share)
    for (n, code), span in product(enumerate(codes), spans(TODAY - days * DAY, days)):
        yield code, NORWAY[n % 5], "exchange", "sell", span, f"{roll.uniform(1, 300):.1f}"
        for step, side in product((1, 2), ("buy", "sell")):
            other = codes[(n + step * (1 if side == "buy" else -1)) % len(codes)]
            yield code, NORWAY[step], other, side, span, 5 * step + (roll.random() < 0.001)


def delivery(share: Share, roll: Random, days: int = 31) -> Rows:
    return drawn(product(groups(130 // share), ["aFRR"], ["up"], spans(FIRST_DAY, days)), roll, (0, 20, 3))


def energy_bids(share: Share, roll: Random, days: int = 1) -> Rows:
    for group, n, span in product(groups(OWN_GROUPS // share), range(20), spans(TODAY + DAY, days)):
        price = 40 + (1 if n % 2 else -1) * (1 + 3 * n + roll.randrange(300) / 100)
        yield f"{group}-{n}", "mFRR", group, WAYS[1 - n % 2], span, roll.randint(10, 40), f"{price:.2f}", 1


def capacity_bids(share: Share, roll: Random, hours: int = 24) -> Rows:
    keys = product(groups(OWN_GROUPS // share), range(8), enumerate(spans(TODAY + 2 * DAY, 1, HOUR)))
    for group, n, (hour, span) in keys:
        mw, price = roll.randint(10, 40), f"{roll.uniform(1, 20):.2f}"
        yield f"{group}-{n}-{hour // hours}", "mFRR", group, WAYS[n % 2], span, mw, price


def own_week(*columns: Sequence[object], figures: Sequence[tuple[int, int, int]]) -> Callable[[Share, Random], Rows]:
    """A week of the large provider's groups."""
    return lambda share, roll: drawn(
        product(groups(OWN_GROUPS // share), *columns, spans(TODAY - 7 * DAY, 7)), roll, *figures
    )


def zonal(zones: Sequence[str], first: date, *figures: tuple[int, int, int]) -> Callable[[Share, Random], Rows]:
    return lambda share, roll: drawn(product(zones, month(first, share)), roll, *figures)


def month(first: date, share: Share, step: timedelta = QUARTER) -> list[str]:
    """One that lies behind ends on the same day at every size."""
    count = 30 // share
    return spans(first - max(0, count - 30) * DAY if first < TODAY else first, count, step)


def frequency(share: Share, roll: Random) -> Rows:
    first = TODAY - max(1, 1 // share) * DAY
    seconds = Period(legal(first), legal(TODAY)).starts(timedelta(seconds=max(1, int(share))))
    return ((iso(second), f"{roll.gauss(50, 0.04):.3f}") for second in seconds)


def structure(share: Share, roll: Random) -> Rows:
    for area, n in product(range(300 // share), range(20)):
        yield (
            f"BRP{(area + n) % BRPS:010}",
            f"Retailer {n}",
            f"Grid {area}",
            NORWAY[area % 5],
            TYPES[n % 2],
            TODAY + 7 * DAY,
            TODAY + roll.randint(300, 900) * DAY,
        )


def _gln(n: int) -> str:
    return (digits := f"9999907{n:05}") + ean.calc_check_digit(digits)


def parties(share: Share, roll: Random) -> Rows:
    return ((_gln(n), f"Kraft {roll.random()}", FIRST_DAY, FIRST_DAY, f"{n}@example.org") for n in range(160 // share))


def station_groups(share: Share, roll: Random) -> Rows:
    for n, *volume in product(range(1000 // share), ("aFRR", "mFRR"), WAYS):
        group = f"NOKG7{n:04}", f"Plant {n}", brps()[n % BRPS], NORWAY[n % 5], "production", "hydro", 99, 99
        yield *group, *volume, FIRST_DAY, roll.randint(10, 90)


def fcr(share: Share, roll: Random, *, bids: bool) -> Rows:
    """For one provider with units in each zone and on both sides."""
    places = product(("FCR-N", "FCR-D up", "FCR-D down"), SWEDEN, TYPES)
    times = max(1, 1 // share)
    hours = enumerate(spans(TODAY + 3 * DAY, 1 if bids else times, HOUR))
    for place, (hour, span), n in product(places, hours, range(20 * times if bids else 1)):
        if not (hour + n) % share:
            bid = (f"{'-'.join(place)}-{n}", "D-2", roll.randint(5, 60)) if bids else ()
            yield *bid, *place, span, max(1, roll.randint(1, 9) // times) / 10


def metering_points(share: Share, roll: Random) -> Rows:
    for (n, code), k in product(enumerate(brps(100 // share)), range(50)):
        point = (digits := f"7070575{n:05}{k:05}") + ean.calc_check_digit(digits)
        yield code, f"NOKG6{n:04}", point, f"Motor {k}", "NO2", "consumption", "other", code, roll.randint(1, 9), 0


def tender_bids(share: Share, roll: Random) -> Rows:
    keys = product(groups(OWN_GROUPS // share), ("weekday days", "weekday nights", "weekends"), range(5))
    return ((f"{g}-{part}-{n}", "D-2027-01", part, g, "up", 5, 15, 10, roll.randint(1, 9)) for g, part, n in keys)


def transfers(share: Share, roll: Random) -> Rows:
    """Each group's hours go to the next one, in one request an hour."""
    own = groups(max(OWN_GROUPS, OWN_GROUPS // share))
    for n, (hour, span) in product(range(OWN_GROUPS // share), enumerate(spans(TODAY + DAY, 1, HOUR))):
        yield f"{n}-{hour}-{roll.random():.6f}", "aFRR", "up", own[n], own[(n + 1) % len(own)], span, 10
