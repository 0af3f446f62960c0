"""Each kind of table that `intake` times: who sends it, its header and rows, and where it is stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from random import Random

from benchmarks.tables import (
    BRPS,
    FIRST_DAY,
    NORWAY,
    OWN_GROUPS,
    SWEDEN,
    TODAY,
    TYPES,
    WAYS,
    Rows,
    Share,
    brps,
    capacity_bids,
    delivery,
    drawn,
    energy_bids,
    fcr,
    frequency,
    groups,
    metering,
    metering_points,
    month,
    own_week,
    parties,
    spans,
    station_groups,
    structure,
    tender_bids,
    trades,
    transfers,
    zonal,
)
from portal.rules.markettime import DAY, HOUR
from portal.rules.zones import NEIGHBOURS, ZONES


@dataclass(frozen=True)
class Kind:
    name: str
    what: str
    user: str
    models: Sequence[str]  # that hold the rows
    header: str
    rows: Callable[[Share, Random], Rows]
    needs: str = ""  # a function in `occasions`

    def csv(self, share: Share = 1, seed: int = 0) -> bytes:
        return "\n".join([self.header, *(",".join(map(str, row)) for row in self.rows(share, Random(seed)))]).encode()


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
        own_week(WAYS, figures=[(0, 40, 1)]),
    ),
    Kind(
        "production-plans",
        "a week",
        "fjellkraft",
        ["plans.ProductionPlan"],
        f"station_group,{_SPAN},mw",
        own_week(figures=[(0, 900, 1)]),
    ),
    Kind(
        "system-data",
        "a week",
        "fjellkraft",
        ["plans.SystemData"],
        f"station_group,{_SPAN},min_mw,max_mw",
        own_week(figures=[(0, 90, 0), (900, 999, 0)]),
    ),
    Kind(
        "plans",
        "a month",
        "fjellkraft",
        ["imbalance.Plan"],
        f"zone,type,{_SPAN},mw",
        zonal([f"{zone},{kind}" for zone in NORWAY for kind in TYPES], _AHEAD, (0, 900, 1)),
    ),
    Kind(
        "ramping",
        "a national day",
        "staff",
        ["imbalance.Ramping"],
        f"brp,zone,{_SPAN},mwh",
        lambda share, roll: drawn(product(brps(100 // share), NORWAY, spans(TODAY - DAY)), roll, (-9, 9, 3)),
    ),
    Kind(
        "area-exchange",
        "a national day",
        "staff",
        ["imbalance.AreaExchange"],
        f"grid_area,{_SPAN},mwh",
        lambda share, roll: drawn(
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
        zonal(ZONES, _AHEAD, (0, 150, 2)),
    ),
    Kind(
        "imbalance-prices",
        "a month",
        "staff",
        ["imbalance.PublishedPrice"],
        f"zone,{_SPAN},price",
        zonal(ZONES, FIRST_DAY, (0, 150, 2)),
    ),
    Kind("need", "a month", "staff", ["activation.Need"], f"zone,{_SPAN},mw", zonal(ZONES, _AHEAD, (-200, 200, 1))),
    Kind(
        "borders",
        "a month",
        "staff",
        ["prices.Border"],
        f"from,to,{_SPAN},ntc,atc,cost",
        zonal(BORDERS, _AHEAD, (1000, 3000, 0), (0, 900, 0), (0, 2, 2)),
    ),
    Kind(
        "demand",
        "a month",
        "staff",
        ["capacity.Demand"],
        f"product,zone,direction,{_SPAN},mw",
        lambda share, roll: drawn(
            product(("aFRR", "mFRR"), NORWAY, WAYS, spans(_AHEAD, 30 // share, HOUR)), roll, (0, 500, 0)
        ),
    ),
    Kind(
        "tso-exchanges",
        "a month",
        "staff",
        ["tso.Interchange"],
        f"process,from,to,{_SPAN},mw,from_price,to_price",
        zonal([f"aFRR,{border}" for border in BORDERS], FIRST_DAY, (0, 90, 1), (0, 90, 2), (0, 90, 2)),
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
        lambda share, roll: drawn(product(SWEDEN, month(FIRST_DAY, share, HOUR)), roll, (50, 99, 2), (0, 50, 2)),
    ),
    Kind(
        "avoided-afrr",
        "a month",
        "staff",
        ["tso.AvoidedValue"],
        f"tso,{_SPAN},value_up,value_down",
        zonal(("NO", "SE", "FI", "DK"), FIRST_DAY, (50, 99, 2), (0, 50, 2)),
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
        lambda share, roll: drawn(product(brps(BRPS // share), ["G-1"], ["guarantee"]), roll, (10**4, 10**6, 0)),
    ),
    Kind(
        "fcr-demand",
        "a month",
        "staff-se",
        ["fcr.Auction", "fcr.AuctionHour"],
        f"auction,product,{_SPAN},mw",
        lambda share, roll: drawn(
            product(("D-2", "D-1"), ("FCR-N", "FCR-D up"), spans(_AHEAD + DAY, 30 // share, HOUR)), roll, (0, 500, 0)
        ),
    ),
    Kind(
        "fcr-rates",
        "a year",
        "staff-se",
        ["fcr.Rate"],
        "day,rate",
        lambda share, roll: drawn(([TODAY + n * DAY] for n in range(1, 360 // share)), roll, (10, 12, 4)),
    ),
    Kind(
        "capacity-adjustments",
        "a month",
        "staff",
        ["tso.Adjustment"],
        f"from,to,tso,{_SPAN}",
        zonal(["NO2,DK1,DK", "NO1,SE3,SE"], FIRST_DAY),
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
            for way in [way for way in BORDERS if way.split(",") == sorted(way.split(","))][:: max(1, int(share))]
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
        lambda share, roll: drawn(product([1], groups(OWN_GROUPS // share), [10]), roll, (1, 20, 2)),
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
