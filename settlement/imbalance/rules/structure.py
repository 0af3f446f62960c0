"""The series that a day calls for (Art. 91(2))."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

PRODUCTION, CONSUMPTION, DIFFERENCE = "production", "consumption", "difference"
ADJUSTMENT = "adjustment"  # as a series that is lacking
METERED = (PRODUCTION, CONSUMPTION)


class Series(NamedTuple):
    party: int
    zone: str
    type: str
    grid_area: str  # in metering, empty for the BRP's total in the zone

    @property
    def total(self) -> "Series":
        return self._replace(grid_area="")


class Structure:
    def __init__(self, series: Iterable[Series], totals: Iterable[Series] = ()) -> None:
        """`totals` are expected on other grounds than a reported row, and count where no row covers them."""
        distinct = sorted(set(series))
        self.metered = [one for one in distinct if one.type in METERED]
        self.carriers = {one.grid_area: one for one in distinct if one.type == DIFFERENCE}
        self._areas: dict[Series, list[str]] = defaultdict(list)
        for one in self.metered:
            self._areas[one.total].append(one.grid_area)
        self.metered += sorted(set(totals).difference(self._areas))

    def areas(self, total: Series) -> list[str]:
        return self._areas.get(total, [])

    def area_of(self, series: Series) -> str:
        """A total for the zone belongs to a grid area if the BRP has only that one there."""
        areas = self._areas.get(series, ())
        return series.grid_area or (areas[0] if len(areas) == 1 else "")

    def needs_splitting(self, series: Series) -> bool:
        """Whether a total for the zone would leave this series' grid area without its difference."""
        return series.grid_area in self.carriers and not self.area_of(series.total)
