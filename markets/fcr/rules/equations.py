"""Available capacity by equations 1 to 6 (4.3.2), and energy by equations 7 to 9 (5.3)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from portal.reading import Table
from portal.rules.markettime import HOUR, QUARTER, Period, floor, iso, label
from portal.rules.numbers import ZERO, plain, quantity
from portal.rules.products import Fcr
from portal.rules.refusals import Refusal, refuse_any
from portal.rules.refusals import gettext_noop as _
from portal.rules.tsos import section
from qualification.units.rules.terms import RESERVES

ENERGY = section("5.3")
_N, _UP, _DOWN = (RESERVES[product].band_hz for product in Fcr)


def available(
    n_gain: Decimal, up_gain: Decimal, down_gain: Decimal, headroom_up: Decimal, headroom_down: Decimal
) -> tuple[Decimal, Decimal, Decimal]:
    """One unit's FCR-N, FCR-D up and FCR-D down. Gains are in MW/Hz, and FCR-N takes its headroom first."""
    n = max(min(_N * n_gain, headroom_up, headroom_down), ZERO)
    return n, max(min(_UP * up_gain, headroom_up - n), ZERO), max(min(_DOWN * down_gain, headroom_down - n), ZERO)


def mean_hz(samples: Sequence[Decimal], product: str | None = None) -> Decimal:
    """For a product, each sample is first held to its band, so that a short dip still counts as FCR-D."""
    held = map(RESERVES[product].held, samples) if product else samples
    return quantity(sum(held, ZERO) / len(samples))


def quarter_energy(product: str, mw: Decimal, hz: Decimal) -> Decimal:
    """In MWh; upward is positive. An hour's energy is the sum of its four quarters."""
    return mw * RESERVES[product].activation(hz) / 4


def energy_table(table: Table) -> Iterator[dict[str, str]]:
    """`likevekt calc fcr-energy`."""
    hours: dict[tuple[datetime, str], dict[datetime, Decimal]] = defaultdict(dict)
    rows, faults = {}, []
    for row in table.periods():
        start, product = row["start"], row["product"]
        if floor(start, QUARTER) != start:
            message = _("%(time)s is not on a whole quarter of an hour (00, 15, 30 or 45).")
            faults.append(Refusal(message, {"time": label(start)}, row=row.number, column="start"))
            continue
        hours[floor(start, HOUR), product][start] = quarter_energy(product, row["mw"], row["hz"])
        rows.setdefault((floor(start, HOUR), product), row.number)
    for (hour, product), quarters in hours.items() if not faults else ():
        if lacking := [start for start in Period(hour, hour + HOUR).starts(QUARTER) if start not in quarters]:
            message = _("%(product)s has no row for %(times)s. An hour's energy needs all four quarters")
            args = {"product": product, "times": ", ".join(map(label, lacking))}
            faults.append(Refusal(message, args, ENERGY, row=rows[hour, product]))
    refuse_any(faults[:200])
    for (hour, product), quarters in hours.items():
        yield {"start": iso(hour), "product": product, "mwh": plain(quantity(sum(quarters.values(), ZERO)))}
