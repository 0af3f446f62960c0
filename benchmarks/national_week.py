"""A sandbox's week of history with a national market in it. Import it inside `scratch()`.

The market's inputs are those of the national day. Auctions, selections, orders, documents, notices, settlement and
invoices come from the real services, as the clock moves.
"""

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from random import Random

from benchmarks import national_day
from portal.calendar import clock
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, legal
from sandbox import creation, parties, simulation


def create(monday: date, *, brps: int, bsps: int, days: int = 7) -> None:
    if days == 7:  # a shorter one keeps to the few hours a day that any sandbox's history has
        simulation.HISTORY_HOURS = (0, 24)
    creation.create_full(opens_at=legal(monday + days * DAY, time(6)), history_days=days, seed=1)
    everyone = national_day.add_market(monday, brps=brps, bsps=bsps, at=clock.now())
    if everyone:
        parties.add_user("national", everyone[0], [Role.ADMIN], "A BSP and BRP of the national market")

    def trade(today: date, at: datetime) -> None:
        if today + DAY >= monday:
            national_day.trade(today + DAY, everyone, at=at)

    simulation.every_day("national-bids", time(12, 30), lambda today, at: bid(today + 2 * DAY, everyone[:bsps], at))
    simulation.every_day("national-trades", time(14, 30), trade)
    creation.catch_up(lambda text: print(text, flush=True))


def bid(day: date, providers: Sequence[Organisation], at: datetime) -> None:
    """Every group offers capacity in the twelve hours in which it holds none."""
    roll = Random(day.toordinal())
    for party in providers:
        records: list[dict[str, object]] = [
            dict(zip(("product", "direction"), national_day.service(n), strict=True))
            | {"id": group.code, "station_group": group.code, "mw": 10, **simulation.span(day, *hours)}
            | {"price": Decimal(roll.randint(300, 9000)).scaleb(-2)}
            for n, group in enumerate(national_day.groups_of(party))
            for hours in ((0, n), (n + 12, 24))
            if hours != (0, 0)
        ]
        simulation.send("capacity-bids", records, by=parties.acting_for(party), at=at)
