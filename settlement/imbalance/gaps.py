"""What a day still lacks, and from whom. It only counts rows, so that two weeks fit on one page."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Count
from django.utils.translation import gettext
from django_scopes import scopes_disabled

from markets.fcr import energy
from markets.prices.models import DayAheadPrice
from portal.rules.markettime import day_period, quarters
from settlement.imbalance import volumes
from settlement.imbalance.models import TYPES, AdoptedPrice, AreaExchange, Metering, Ramping, Trade
from settlement.imbalance.rules.structure import Series


@dataclass(frozen=True)
class Gap:
    day: date
    what: str
    zone: str
    sender: str
    quarters: int
    party_id: int | None  # whose series it is; None for a price
    kind: str  # the table that mends it


@scopes_disabled()
def gaps(day: date, parties: Collection[int]) -> Iterator[Gap]:
    """Those in the series of these parties, and in the prices of the zones where they have any."""
    period, whole, structure = day_period(day), len(quarters(day)), volumes.structure_on(day)
    metered = volumes.during(Metering.objects.all(), period).values_list("party", "zone", "type", "grid_area")
    have = Counter({Series._make(row[:4]): row[4] for row in metered.annotate(count=Count("pk"))})
    exchanged = dict(volumes.during(AreaExchange.objects.all(), period).values_list("grid_area").annotate(Count("pk")))

    def from_grid(series: Series, what: str, count: int, kind: str) -> Gap:
        sender = (
            gettext("The grid company of %(area)s") % {"area": series.grid_area}
            if series.grid_area
            else gettext("The grid companies")
        )
        return Gap(day, what, series.zone, sender, count, series.party, kind)

    incomplete: Counter[str] = Counter()
    for series in structure.metered:
        count = whole - have[series] - (0 if structure.needs_splitting(series) else have[series.total])
        if count and not series.grid_area:  # values by an area that has left the structure stand for the total
            of_series = metered.filter(party=series.party, zone=series.zone, type=series.type)
            count = whole - of_series.values("start").distinct().count()
        if count and series.party in parties:
            what = (
                gettext("%(type)s, by grid area")
                if have[series.total] and structure.needs_splitting(series)
                else "%(type)s"
            )
            yield from_grid(series, what % {"type": TYPES[series.type]}, count, "metering")
        elif count:
            incomplete[series.grid_area] = max(count, incomplete[series.grid_area])
    for area, carrier in structure.carriers.items():
        if carrier.party in parties:
            if count := whole - exchanged.get(area, 0):
                yield from_grid(carrier, gettext("Exchange with other grid areas"), count, "area-exchange")
            if incomplete[area]:
                yield from_grid(carrier, gettext("Metering of others in the grid area"), incomplete[area], "metering")
    unmeasured = {(one.brp_id, one.zone, one.start) for one in energy.adjustments(day) if one.mwh is None}
    for (party, zone), count in sorted(Counter(key[:2] for key in unmeasured if key[0] in parties).items()):
        yield Gap(day, gettext("Measured frequency"), zone, gettext("The TSO"), count, party, "fcr-frequency")

    zones = {one.zone for one in (*structure.metered, *structure.carriers.values(), *have) if one.party in parties}
    trades, ramping = Trade.objects.filter(party__in=parties), Ramping.objects.filter(party__in=parties)
    zones.update(volumes.during(trades, period).values_list("zone", flat=True).distinct())
    zones.update(volumes.during(ramping, period).values_list("zone", flat=True).distinct())
    priced = volumes.during(DayAheadPrice.objects.all(), period).values_list("zone", "start")
    priced = priced.union(volumes.during(AdoptedPrice.objects.all(), period).values_list("zone", "start"))
    counts = Counter(zone for zone, _start in priced)
    for zone in sorted(zones):
        if count := whole - counts[zone]:
            yield Gap(day, gettext("Day-ahead price"), zone, gettext("The power exchange"), count, None, "day-ahead")
