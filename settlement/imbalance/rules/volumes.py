"""Each BRP's imbalance in each zone and period (Art. 95)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from portal.rules.markettime import HOUR, QUARTER, floor
from portal.rules.numbers import ZERO
from settlement.imbalance.rules.structure import ADJUSTMENT, PRODUCTION, Series, Structure
from settlement.imbalance.rules.trades import Deal

QUARTERS_AN_HOUR = HOUR // QUARTER

Metering = Mapping[Series, Mapping[datetime, Decimal]]
Account = tuple[int, str]  # a BRP and a zone


@dataclass(slots=True)
class Volumes:
    """MWh."""

    production: Decimal = ZERO
    consumption: Decimal = ZERO
    difference: Decimal = ZERO  # negative where a grid area has lost energy that no meter shows
    bought: Decimal = ZERO
    sold: Decimal = ZERO
    adjustment: Decimal = ZERO  # upward activation is positive
    lacking: tuple[Series, ...] = ()  # with any of these, the imbalance is not known

    @property
    def position(self) -> Decimal:
        """Art. 95(2)."""
        return self.bought - self.sold

    @property
    def allocated(self) -> Decimal:
        """Art. 95(3)."""
        return self.production - self.consumption + self.difference

    @property
    def imbalance(self) -> Decimal:
        """Art. 95(5). Positive is a surplus."""
        return self.allocated + self.position - self.adjustment


class Book:
    """Gathers a day's quarters into settlement periods."""

    def __init__(self, quarters: Sequence[datetime], step: timedelta) -> None:
        self._period = {quarter: floor(quarter, step) for quarter in quarters}
        self.accounts: dict[Account, dict[datetime, Volumes]] = defaultdict(lambda: defaultdict(Volumes))

    def _volumes(self, party: int, zone: str, quarter: datetime) -> Volumes:
        return self.accounts[party, zone][self._period[quarter]]

    def trade(self, deals: Iterable[Deal]) -> None:
        for deal in deals:
            volumes, mwh = self._volumes(deal.party, deal.zone, deal.start), deal.mw / QUARTERS_AN_HOUR
            if mwh > 0:
                volumes.bought += mwh
            else:
                volumes.sold -= mwh

    def adjust(self, adjustments: Iterable[tuple[int, str, datetime, str, Decimal | None]]) -> None:
        for party, zone, quarter, _service, mwh in adjustments:
            if mwh is None:
                self._lack(Series(party, zone, ADJUSTMENT, ""), quarter)
            else:
                self._volumes(party, zone, quarter).adjustment += mwh

    def meter(self, metering: Metering, structure: Structure, only: int | None = None) -> None:
        """A series is missing only if it is expected. Any other counts as zero.

        `only` is the one BRP whose missing series matter.
        """
        by_total = defaultdict(list)
        for series, values in metering.items():
            by_total[series.total].append(series)
            account, period = self.accounts[series.party, series.zone], self._period
            if series.type == PRODUCTION:
                for quarter, mwh in values.items():
                    account[period[quarter]].production += mwh
            else:
                for quarter, mwh in values.items():
                    account[period[quarter]].consumption += mwh
        for series in structure.metered:
            if only in (None, series.party):
                # An area's values can outlive its row in the structure, and then stand for the total.
                forms = [series, series.total] if series.grid_area else by_total[series]
                for quarter in self._without(metering, *forms):
                    self._lack(series, quarter)

    def add_differences(
        self, metering: Metering, exchange: Mapping[str, Mapping[datetime, Decimal]], structure: Structure
    ) -> None:
        """Art. 95(3)(c): withdrawal less infeed, so that an area's allocated volumes add up to its net export."""
        infeed: dict[str, dict[datetime, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for series, values in metering.items():
            if (area := structure.area_of(series)) in structure.carriers:
                net = infeed[area]
                for quarter, mwh in values.items():
                    net[quarter] += mwh if series.type == PRODUCTION else -mwh
        unknown: set[tuple[str, datetime]] = set()
        for series in structure.metered:
            if series.grid_area in structure.carriers:
                usable = [series] if structure.needs_splitting(series) else [series, series.total]
                unknown.update((series.grid_area, quarter) for quarter in self._without(metering, *usable))
        for area, carrier in structure.carriers.items():
            imported = exchange.get(area, {})
            for quarter in self._period:
                if quarter not in imported or (area, quarter) in unknown:
                    self._lack(carrier, quarter)
                else:
                    volumes = self._volumes(carrier.party, carrier.zone, quarter)
                    volumes.difference -= infeed[area][quarter] + imported[quarter]

    def _without(self, metering: Metering, *any_of: Series) -> set[datetime]:
        return set(self._period).difference(*(metering.get(series, ()) for series in any_of))

    def _lack(self, series: Series, quarter: datetime) -> None:
        volumes = self._volumes(series.party, series.zone, quarter)
        if series not in volumes.lacking:
            volumes.lacking += (series,)
