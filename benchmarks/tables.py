"""Made-up tables of each kind, as a national market sends them. `share` is 1 for the usual size, or 10 for a tenth."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from itertools import product
from random import Random

from stdnum import ean

from portal.rules.markettime import DAY, HOUR, QUARTER, Period, iso, legal
from portal.rules.zones import NEIGHBOURS, ZONES

FIRST_DAY, TODAY = date(2026, 10, 1), date(2026, 11, 3)
NOW = legal(TODAY, time(14))
NORWAY = ZONES[:5]
SWEDEN = ("SE1", "SE2", "SE3", "SE4")
WAYS, TYPES = ("up", "down"), ("production", "consumption")
BRPS, GROUPS, OWN_GROUPS = 150, 250, 50  # the last are the large provider's
Rows = Iterator[Sequence[object]]


@dataclass(frozen=True)
class Kind:
    name: str
    what: str
    user: str
    models: Sequence[str]  # that hold the rows
    header: str
    rows: Callable[[int, Random], Rows]
    needs: str = ""  # a function in `occasions`

    def csv(self, share: int = 1, seed: int = 0) -> bytes:
        return "\n".join([self.header, *(",".join(map(str, row)) for row in self.rows(share, Random(seed)))]).encode()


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


def _with(keys: Iterable[Sequence[object]], roll: Random, *figures: tuple[int, int, int]) -> Rows:
    """Each figure is drawn from low to high, with so many decimals."""
    return ((*key, *(f"{roll.uniform(low, high):.{places}f}" for low, high, places in figures)) for key in keys)


def metering(share: int, roll: Random, days: int = 1, step: timedelta = QUARTER) -> Rows:
    keys = product(brps(BRPS // share), NORWAY, TYPES, spans(TODAY - days * DAY, days, step))
    return _with(keys, roll, (1, 300, 3))


def trades(share: int, roll: Random, days: int = 1) -> Rows:
    """A third with the exchange. Each of the others is reported by both parties, and a few of them differently."""
    codes = brps(BRPS // share)
    for (n, code), span in product(enumerate(codes), spans(TODAY - days * DAY, days)):
        yield code, NORWAY[n % 5], "exchange", "sell", span, f"{roll.uniform(1, 300):.1f}"
        for step, side in product((1, 2), ("buy", "sell")):
            other = codes[(n + step * (1 if side == "buy" else -1)) % len(codes)]
            yield code, NORWAY[step], other, side, span, 5 * step + (roll.random() < 0.001)


def delivery(share: int, roll: Random, days: int = 31) -> Rows:
    return _with(product(groups(130 // share), ["aFRR"], ["up"], spans(FIRST_DAY, days)), roll, (0, 20, 3))


def energy_bids(share: int, roll: Random, days: int = 1) -> Rows:
    for group, n, span in product(groups(OWN_GROUPS // share), range(20), spans(TODAY + DAY, days)):
        price = 40 + (1 if n % 2 else -1) * (1 + 3 * n + roll.randrange(300) / 100)
        yield f"{group}-{n}", "mFRR", group, WAYS[1 - n % 2], span, roll.randint(10, 40), f"{price:.2f}", 1


def capacity_bids(share: int, roll: Random, hours: int = 24) -> Rows:
    keys = product(groups(OWN_GROUPS // share), range(8), enumerate(spans(TODAY + 2 * DAY, 1, HOUR)))
    for group, n, (hour, span) in keys:
        mw, price = roll.randint(10, 40), f"{roll.uniform(1, 20):.2f}"
        yield f"{group}-{n}-{hour // hours}", "mFRR", group, WAYS[n % 2], span, mw, price


def _own(*columns: Sequence[object], figures: Sequence[tuple[int, int, int]]) -> Callable[[int, Random], Rows]:
    """A week of the large provider's groups."""
    return lambda share, roll: _with(
        product(groups(OWN_GROUPS // share), *columns, spans(TODAY - 7 * DAY, 7)), roll, *figures
    )


def _zonal(zones: Sequence[str], first: date, *figures: tuple[int, int, int]) -> Callable[[int, Random], Rows]:
    return lambda share, roll: _with(product(zones, spans(first, 30 // share)), roll, *figures)


def frequency(share: int, roll: Random) -> Rows:
    seconds = Period(legal(TODAY - DAY), legal(TODAY)).starts(timedelta(seconds=share))
    return ((iso(second), f"{roll.gauss(50, 0.04):.3f}") for second in seconds)


def structure(share: int, roll: Random) -> Rows:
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


def parties(share: int, roll: Random) -> Rows:
    return ((_gln(n), f"Kraft {roll.random()}", FIRST_DAY, FIRST_DAY, f"{n}@example.org") for n in range(160 // share))


def station_groups(share: int, roll: Random) -> Rows:
    for n, *volume in product(range(1000 // share), ("aFRR", "mFRR"), WAYS):
        group = f"NOKG7{n:04}", f"Plant {n}", brps()[n % BRPS], NORWAY[n % 5], "production", "hydro", 99, 99
        yield *group, *volume, FIRST_DAY, roll.randint(10, 90)


def fcr(share: int, roll: Random, *, bids: bool) -> Rows:
    """For one provider with units in each zone and on both sides."""
    places = product(("FCR-N", "FCR-D up", "FCR-D down"), SWEDEN, TYPES)
    for place, (hour, span), n in product(places, enumerate(spans(TODAY + 3 * DAY, 1, HOUR)), range(20 if bids else 1)):
        if not (hour + n) % share:
            bid = (f"{'-'.join(place)}-{n}", "D-2", roll.randint(5, 60)) if bids else ()
            yield *bid, *place, span, roll.randint(1, 9) / 10


def metering_points(share: int, roll: Random) -> Rows:
    for (n, code), k in product(enumerate(brps(100 // share)), range(50)):
        point = (digits := f"7070575{n:05}{k:05}") + ean.calc_check_digit(digits)
        yield code, f"NOKG6{n:04}", point, f"Motor {k}", "NO2", "consumption", "other", code, roll.randint(1, 9), 0


def tender_bids(share: int, roll: Random) -> Rows:
    keys = product(groups(OWN_GROUPS // share), ("weekday days", "weekday nights", "weekends"), range(5))
    return ((f"{g}-{part}-{n}", "D-2027-01", part, g, "up", 5, 15, 10, roll.randint(1, 9)) for g, part, n in keys)


def transfers(share: int, roll: Random) -> Rows:
    """Each group's hours go to the next one, in one request an hour."""
    own = groups(OWN_GROUPS)
    for n, (hour, span) in product(range(OWN_GROUPS // share), enumerate(spans(TODAY + DAY, 1, HOUR))):
        yield f"{n}-{hour}-{roll.random():.6f}", "aFRR", "up", own[n], own[(n + 1) % len(own)], span, 10


BORDERS = [f"{zone},{other}" for zone in ZONES for other in sorted(NEIGHBOURS[zone]) if other in ZONES]
_SPAN, _AHEAD = "start,end", TODAY + 2 * DAY
_BID = f"id,product,station_group,direction,{_SPAN},mw,price"
_GROUPS = (
    *(
        "qualification.StationGroup",
        "qualification.GroupPeriod",
        "resources.RegulatingObject",
        "resources.ObjectPeriod",
    ),
    *("grouping.Assignment", "qualification.QualifiedVolume"),
)
_CAPACITY = ("capacity.Bid", "capacity.BidHour")

KINDS = [
    Kind("metering", "a national day", "staff", ["imbalance.Metering"], f"brp,zone,type,{_SPAN},mwh", metering),
    Kind("trades", "a national day", "staff", ["imbalance.Trade"], f"brp,zone,counterparty,side,{_SPAN},mw", trades),
    Kind(
        "delivery",
        "a national month",
        "staff",
        ["activation.Delivery"],
        f"station_group,product,direction,{_SPAN},mw",
        delivery,
    ),
    Kind("energy-bids", "a day", "fjellkraft", ["activation.EnergyBid"], f"{_BID},min_mw", energy_bids),
    Kind("capacity-bids", "bids of a day", "fjellkraft", _CAPACITY, _BID, capacity_bids),
    Kind("capacity-bids", "bids of an hour", "fjellkraft", _CAPACITY, _BID, partial(capacity_bids, hours=1)),
    Kind(
        "availability",
        "a week",
        "fjellkraft",
        ["obligations.Availability"],
        f"station_group,direction,{_SPAN},mw",
        _own(WAYS, figures=[(0, 40, 1)]),
    ),
    Kind(
        "production-plans",
        "a week",
        "fjellkraft",
        ["plans.ProductionPlan"],
        f"station_group,{_SPAN},mw",
        _own(figures=[(0, 900, 1)]),
    ),
    Kind(
        "system-data",
        "a week",
        "fjellkraft",
        ["plans.SystemData"],
        f"station_group,{_SPAN},min_mw,max_mw",
        _own(figures=[(0, 90, 0), (900, 999, 0)]),
    ),
    Kind(
        "plans",
        "a month",
        "fjellkraft",
        ["imbalance.Plan"],
        f"zone,type,{_SPAN},mw",
        _zonal([f"{zone},{kind}" for zone in NORWAY for kind in TYPES], _AHEAD, (0, 900, 1)),
    ),
    Kind(
        "ramping",
        "a national day",
        "staff",
        ["imbalance.Ramping"],
        f"brp,zone,{_SPAN},mwh",
        lambda share, roll: _with(product(brps(100 // share), NORWAY, spans(TODAY - DAY)), roll, (-9, 9, 3)),
    ),
    Kind(
        "area-exchange",
        "a national day",
        "staff",
        ["imbalance.AreaExchange"],
        f"grid_area,{_SPAN},mwh",
        lambda share, roll: _with(
            product(map("Area {}".format, range(300 // share)), spans(TODAY - DAY)), roll, (-99, 99, 3)
        ),
    ),
    Kind(
        "structure",
        "a country",
        "staff",
        ["imbalance.Responsibility"],
        "brp,retailer,grid_area,zone,type,valid_from,valid_until",
        structure,
    ),
    Kind(
        "day-ahead",
        "a month",
        "staff",
        ["prices.DayAheadPrice"],
        f"zone,{_SPAN},price",
        _zonal(ZONES, _AHEAD, (0, 150, 2)),
    ),
    Kind(
        "imbalance-prices",
        "a month",
        "staff",
        ["imbalance.PublishedPrice"],
        f"zone,{_SPAN},price",
        _zonal(ZONES, FIRST_DAY, (0, 150, 2)),
    ),
    Kind("need", "a month", "staff", ["activation.Need"], f"zone,{_SPAN},mw", _zonal(ZONES, _AHEAD, (-200, 200, 1))),
    Kind(
        "borders",
        "a month",
        "staff",
        ["prices.Border"],
        f"from,to,{_SPAN},ntc,atc,cost",
        _zonal(BORDERS, _AHEAD, (1000, 3000, 0), (0, 900, 0), (0, 2, 2)),
    ),
    Kind(
        "demand",
        "a month",
        "staff",
        ["capacity.Demand"],
        f"product,zone,direction,{_SPAN},mw",
        lambda share, roll: _with(
            product(("aFRR", "mFRR"), NORWAY, WAYS, spans(_AHEAD, 30 // share, HOUR)), roll, (0, 500, 0)
        ),
    ),
    Kind(
        "tso-exchanges",
        "a month",
        "staff",
        ["tso.Interchange"],
        f"process,from,to,{_SPAN},mw,from_price,to_price",
        _zonal([f"aFRR,{border}" for border in BORDERS], FIRST_DAY, (0, 90, 1), (0, 90, 2), (0, 90, 2)),
    ),
    Kind("fcr-frequency", "a day of seconds", "staff-se", ["fcr.Frequency"], "start,hz", frequency),
    Kind(
        "fcr-bids",
        "a day",
        "swede",
        ["fcr.Auction", "fcr.Bid", "fcr.BidHour"],
        f"id,auction,price,product,zone,side,{_SPAN},mw",
        partial(fcr, bids=True),
    ),
    Kind("fcr-plans", "a day", "swede", ["fcr.Plan"], f"product,zone,side,{_SPAN},mw", partial(fcr, bids=False)),
    Kind(
        "fcr-prices",
        "a month",
        "staff-se",
        ["fcr.EnergyPrice"],
        f"zone,{_SPAN},up_price,down_price",
        lambda share, roll: _with(product(SWEDEN, spans(FIRST_DAY, 30 // share, HOUR)), roll, (50, 99, 2), (0, 50, 2)),
    ),
    Kind(
        "avoided-afrr",
        "a month",
        "staff",
        ["tso.AvoidedValue"],
        f"tso,{_SPAN},value_up,value_down",
        _zonal(("NO", "SE", "FI", "DK"), FIRST_DAY, (50, 99, 2), (0, 50, 2)),
    ),
    Kind(
        "parties", "a country", "staff", ["portal.Organisation"], "code,name,bsp_since,brp_since,admin_email", parties
    ),
    Kind(
        "station-groups",
        "a country",
        "staff",
        _GROUPS,
        "code,name,party,zone,kind,technology,up_mw,down_mw,product,direction,valid_from,mw",
        station_groups,
    ),
    Kind(
        "users",
        "a country",
        "staff",
        ["accounts.Invitation"],
        "party,email,role",
        lambda share, roll: (
            (code, f"{n}@{code}.example", roll.choice(("trader", "viewer")))
            for code, n in product(brps(BRPS // share), range(4))
        ),
    ),
    Kind(
        "collateral",
        "a country",
        "staff",
        ["collateral.Posting"],
        "party,reference,form,amount",
        lambda share, roll: _with(product(brps(BRPS // share), ["G-1"], ["guarantee"]), roll, (10**4, 10**6, 0)),
    ),
    Kind(
        "fcr-demand",
        "a month",
        "staff-se",
        ["fcr.Auction", "fcr.AuctionHour"],
        f"auction,product,{_SPAN},mw",
        lambda share, roll: _with(
            product(("D-2", "D-1"), ("FCR-N", "FCR-D up"), spans(_AHEAD + DAY, 30 // share, HOUR)), roll, (0, 500, 0)
        ),
    ),
    Kind(
        "fcr-rates",
        "a year",
        "staff-se",
        ["fcr.Rate"],
        "day,rate",
        lambda share, roll: _with(([TODAY + n * DAY] for n in range(1, 360 // share)), roll, (10, 12, 4)),
    ),
    Kind(
        "capacity-adjustments",
        "a month",
        "staff",
        ["tso.Adjustment"],
        f"from,to,tso,{_SPAN}",
        _zonal(["NO2,DK1,DK", "NO1,SE3,SE"], FIRST_DAY),
    ),
    Kind(
        "tso-zones",
        "Europe",
        "staff",
        ["tso.Zone"],
        "zone,tso,valid_from",
        lambda share, roll: ((f"Z{n}", f"T{roll.randint(1, 30)}", FIRST_DAY) for n in range(60 // share)),
    ),
    Kind(
        "sharing-keys",
        "all borders",
        "staff",
        ["tso.SharingKey"],
        "from,to,valid_from,owner,share,reason",
        lambda share, roll: (
            (way, FIRST_DAY, owner, "0.5", f"Agreed {roll.random()}")
            for way in [way for way in BORDERS if way.split(",") == sorted(way.split(","))][::share]
            for owner in ("NO", "SE")
        ),
    ),
    Kind(
        "ecp-endpoints",
        "a country",
        "staff",
        ["ecp.Endpoint"],
        "party,endpoint",
        lambda share, roll: ((code, f"50V-{roll.randrange(10**9)}") for code in brps(BRPS // share)),
    ),
    Kind(
        "tender-bids",
        "a month",
        "fjellkraft",
        ["disturbance.TenderBid"],
        "id,tender,segment,station_group,direction,activation_time,deactivation_time,mw,price",
        tender_bids,
        "tender",
    ),
    Kind(
        "extra-bids",
        "a call",
        "fjellkraft",
        ["exceptions.ExtraBid"],
        "call,station_group,mw,price",
        lambda share, roll: _with(product([1], groups(OWN_GROUPS // share), [10]), roll, (1, 20, 2)),
        "call",
    ),
    Kind(
        "transfers",
        "a day",
        "fjellkraft",
        ["transfers.Transfer", "obligations.Entry"],
        f"id,product,direction,from_group,to_group,{_SPAN},mw",
        transfers,
        "obligations",
    ),
    Kind(
        "metering-points",
        "100 groups",
        "staff",
        ["resources.MeteringPoint", "resources.Resource"],
        "party,station_group,metering_point,name,zone,kind,technology,brp,up_mw,down_mw",
        metering_points,
        "carried_groups",
    ),
]
BY_NAME = {kind.name: kind for kind in reversed(KINDS)}
