"""What the European platforms would report: some aFRR and netting between the TSOs, and a cable with its own owner."""

from collections.abc import Iterator
from datetime import date, datetime, time

from portal.rules.markettime import DAY, HOUR, hours, quarters
from sandbox import parties
from sandbox.nordic import SHAPES
from sandbox.simulation import dice, every_day, send, try_send
from settlement.tso.models import Interchange

Record = dict[str, object]

BORDERS = (("NO1", "SE3"), ("SE1", "FI"), ("NO2", "DK1"), ("SE4", "DK2"))
HOME_ZONES = {"NO": "NO1", "SE": "SE3", "FI": "FI", "DK": "DK1"}


def seed(at: datetime) -> None:
    cable: Record = {"from": "SE4", "to": "DK2", "valid_from": parties.SINCE, "interconnector": "Sjöorm Demo Link"}
    shares = {"SE": "0.35", "DK": "0.35", "Sjöorm Demo Cable AB": "0.3"}
    keys = [
        cable | {"owner": owner, "share": share, "reason": "Shares of ownership"} for owner, share in shares.items()
    ]
    send("sharing-keys", keys, by=parties.staff(), at=at)


def _tables(day: date) -> Iterator[tuple[str, Record]]:
    roll = dice("between TSOs", day)
    for hour in roll.sample(hours(day), 6):
        span: Record = {"start": hour, "end": hour + HOUR}
        for border in BORDERS:
            a, b = roll.sample(border, 2)
            yield "tso-exchanges", span | {"process": "netting", "from": a, "to": b, "mw": 2 * roll.randint(2, 30)}
        for tso, zone in HOME_ZONES.items():
            usual = SHAPES[zone].day_ahead
            values = {"value_up": usual + roll.randint(2, 60), "value_down": usual - roll.randint(2, 30)}
            yield "avoided-afrr", span | {"tso": tso} | values
        a, b = sorted(roll.choice(BORDERS), key=lambda zone: SHAPES[zone].day_ahead)
        if roll.random() < 0.1:  # a flow against the prices, forced by a TSO
            a, b = b, a
            yield "capacity-adjustments", span | {"from": a, "to": b, "tso": b[:2]}
        prices = {"from_price": SHAPES[a].day_ahead + 8, "to_price": SHAPES[b].day_ahead + 8}
        yield "tso-exchanges", span | {"process": "aFRR", "from": a, "to": b, "mw": roll.randint(5, 60)} | prices


def _report(today: date, at: datetime) -> None:
    day = today - DAY
    if not Interchange.objects.filter(start__in=quarters(day)).exists():  # staff's own figures are left as they are
        rows = list(_tables(day))
        for kind in ("tso-exchanges", "avoided-afrr", "capacity-adjustments"):
            # A visitor may have renamed the TSOs, and then these rows are refused.
            try_send(kind, [row for of, row in rows if of == kind], by=parties.staff(), at=at)


every_day("sandbox-platforms", time(0, 40), _report)
