"""The portfolio sheet: the bid grid for all station groups at once, with a line for each bid."""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from itertools import count
from typing import Any

from django.db.models import Q, QuerySet

from markets.bidding.files import usual_id
from markets.bidding.grid import WHOLE, Attribute, Grid
from markets.bidding.market import Market
from portal.models import Organisation
from portal.rules.markettime import Period, day_of, day_period

GROUP = "station_group"
MOST_BIDS = 280  # with more, the form would pass the most fields that a request may have


class PortfolioSheet(Grid):
    def __init__(
        self,
        market: Market[Any],
        party: Organisation,
        part: Period,
        place: Mapping[str, str],
        codes: Collection[str] | None,
        is_open: Callable[[datetime, datetime], bool],
    ) -> None:
        """`part` is less than its day only where each period is a bid of its own. `codes` narrows it to some groups."""
        day, first = day_of(part.start), market.day_lookup
        whole = part == day_period(day)
        self.in_part = Q() if whole else Q(**{f"{first}__gte": part.start, f"{first}__lt": part.end})
        self.of_groups = Q() if codes is None else Q(**{f"{market.lookups[GROUP]}__in": codes})
        # Neither is shown, but an indivisible bid's minimum must follow its volume.
        attributes = [Attribute(GROUP, ""), *[Attribute(WHOLE, "")] * ("min_mw" in market.layout.names)]
        super().__init__(market, party, day, place, attributes, is_open)
        self.starts, self.most = part.starts(self.step), MOST_BIDS

    def mine(self) -> QuerySet[Any]:
        return super().mine().filter(self.in_part)

    def here(self) -> QuerySet[Any]:
        return super().here().filter(self.of_groups)

    def group_of(self, c: int) -> str:
        return self.typed.get(f"{GROUP}-{c}", "")

    def add_lines(self, codes: Iterable[str], further: Iterable[str]) -> None:
        """An empty one for each of `codes` that has none, and one more for each of `further`."""
        width = self.width
        present = set(map(self.group_of, range(width)))
        standing = self.mine().filter(self.market.on(self.day), ended_at=None).values_list("ref", flat=True).distinct()
        taken = {*standing, *(self.typed[f"id-{c}"] for c in range(width))}
        for c, code in zip(
            range(width, self.most), [*further, *(one for one in codes if one not in present)], strict=False
        ):
            stem = usual_id(code, self.place["product"], self.place["direction"])
            ref = next(ref for n in count(1) if (ref := f"{stem}-{n}" if n > 1 else stem) not in taken)
            taken.add(ref)
            self.typed |= {f"id-{c}": ref, f"{GROUP}-{c}": code, f"{WHOLE}-{c}": "", f"like-{c}": ""}
