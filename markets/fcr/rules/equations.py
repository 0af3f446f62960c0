"""Available capacity by equations 1 to 6 (4.3.2), and energy by equations 7 to 9 (5.3)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from operator import mul

import numpy as np

from markets.fcr.rules.tables import PRODUCT
from portal.management.calculations import Calculation
from portal.reading import Column, Layout, Table, instant, number
from portal.rules.markettime import HOUR, QUARTER, Period, floor, iso, label
from portal.rules.numbers import ZERO, plain, quantity
from portal.rules.products import Fcr
from portal.rules.refusals import Refusal, gettext_noop, refuse_any
from portal.rules.tsos import section
from qualification.units.rules.logs import Values
from qualification.units.rules.terms import RESERVES

ENERGY = section("5.3")
_BANDS = np.array([int(10 * RESERVES[product].band_hz) for product in Fcr])  # in tenths of a hertz


def available(gains: Values, headroom: Values) -> Values:
    """Equations 1, 3 and 5, with a row for each report. FCR-N takes its headroom first.

    From the three products' kW/Hz and the kW up and down, to the three products' tenths of a kW, which is exact.
    """
    strength, room = gains * _BANDS, 10 * headroom
    n = np.minimum(strength[:, :1], room.min(axis=1, keepdims=True)).clip(0)
    return np.hstack([n, np.minimum(strength[:, 1:], room - n).clip(0)])


def mean_hz(samples: Sequence[Decimal], product: str | None = None) -> Decimal:
    """For a product, each sample is first held to its band, so that a short dip still counts as FCR-D."""
    counts = Counter(samples)
    held = map(RESERVES[product].held, counts) if product else counts
    return quantity(sum(map(mul, held, counts.values()), ZERO) / len(samples))


def quarter_energy(product: str, mw: Decimal, hz: Decimal) -> Decimal:
    """In MWh; upward is positive. An hour's energy is the sum of its four quarters."""
    return mw * RESERVES[product].activation(hz) / 4


def energy_table(table: Table) -> Iterator[dict[str, str]]:
    """`likevekt calc fcr-energy`."""
    hours: dict[tuple[datetime, str], dict[datetime, Decimal]] = defaultdict(dict)
    rows: dict[tuple[datetime, str], int] = {}
    faults = []
    for row in table.periods():
        start, product = row["start"], row["product"]
        if floor(start, QUARTER) != start:
            message = gettext_noop("%(time)s is not on a whole quarter of an hour (00, 15, 30 or 45).")
            faults.append(Refusal(message, {"time": label(start)}, row=row.number, column="start"))
            continue
        hours[floor(start, HOUR), product][start] = quarter_energy(product, row["mw"], row["hz"])
        rows.setdefault((floor(start, HOUR), product), row.number)
    for (hour, product), quarters in hours.items() if not faults else ():
        if lacking := [start for start in Period(hour, hour + HOUR).starts(QUARTER) if start not in quarters]:
            message = gettext_noop("%(product)s has no row for %(times)s. An hour's energy needs all four quarters")
            args = {"product": product, "times": ", ".join(map(label, lacking))}
            faults.append(Refusal(message, args, ENERGY, row=rows[hour, product]))
    refuse_any(faults[:200])
    for (hour, product), quarters in hours.items():
        yield {"start": iso(hour), "product": product, "mwh": plain(quantity(sum(quarters.values(), ZERO)))}


_COLUMNS = [Column("start", instant()), PRODUCT, Column("mw", number(6, 0)), Column("hz", number(9, 45, 55))]
CALCULATION = Calculation(Layout("fcr-energy", _COLUMNS, key=("product", "start")), energy_table)
