"""The conditions on a unit's equipment, and the limits on its volume."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from portal.rules.editions import Edition
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal, gettext_noop
from portal.rules.tsos import section
from qualification.units.rules.terms import (
    FREQUENCY_ACCURACY,
    FREQUENCY_STEP,
    POWER_STEP,
    RECOVERY,
    RESERVES,
    SAMPLING,
    UNIT_SHARE,
    power_accuracy,
    tenths,
)

K = TypeVar("K")
METERING = section("2.3")


@dataclass(frozen=True)
class Equipment:
    zone: str
    rated_mw: Decimal  # of the largest unit, in a group
    power_accuracy: Decimal  # per cent
    frequency_accuracy: Decimal  # mHz
    fine_logging: bool
    endurance_min: int | None  # none where the energy reserve is no limit
    recovery_min: int | None
    measured_in: str  # the zone whose frequency steers a centrally controlled unit; else empty


@dataclass(frozen=True)
class Check:
    met: bool
    requirement: Refusal  # worded so that it reads well whether it is met or not


def fine_logging(terms: Edition) -> Refusal:
    message = gettext_noop("Power must be logged to %(mw)s MW and frequency to %(mhz)s mHz, every %(seconds)s s")
    figures = {"mw": plain(terms[POWER_STEP]), "mhz": terms[FREQUENCY_STEP], "seconds": terms[SAMPLING]}
    return Refusal(message, figures, METERING)


def checks(unit: Equipment, product: str, terms: Edition) -> list[Check]:
    def check(met: bool, message: str, article: str, **args: Decimal | int | str) -> Check:
        texts = {name: value if isinstance(value, str) else plain(value) for name, value in args.items()}
        return Check(met, Refusal(message, texts, article))

    percent, mhz, lasts = power_accuracy(unit.rated_mw), terms[FREQUENCY_ACCURACY], RESERVES[product].endurance_min
    found = [
        check(
            unit.power_accuracy <= percent,
            gettext_noop(
                "At a rated power of %(mw)s MW, power must be measured to ±%(limit)s %%. Stated: ±%(stated)s %%"
            ),
            METERING,
            mw=unit.rated_mw,
            limit=percent,
            stated=unit.power_accuracy,
        ),
        check(
            unit.frequency_accuracy <= mhz,
            gettext_noop("Frequency must be measured to ±%(limit)s mHz. Stated: ±%(stated)s mHz"),
            METERING,
            limit=mhz,
            stated=unit.frequency_accuracy,
        ),
        Check(unit.fine_logging, fine_logging(terms)),
    ]
    if unit.endurance_min is not None:
        message = gettext_noop(
            "A limited energy reserve must last %(limit)s minutes at full activation. Stated: %(stated)s"
        )
        met = unit.endurance_min >= terms[lasts]
        found.append(check(met, message, lasts.article, limit=terms[lasts], stated=unit.endurance_min))
        message = gettext_noop("A limited energy reserve must be restored within %(limit)s minutes. Stated: %(stated)s")
        met = unit.recovery_min is not None and unit.recovery_min <= terms[RECOVERY]
        stated = "–" if unit.recovery_min is None else unit.recovery_min
        found.append(check(met, message, RECOVERY.article, limit=terms[RECOVERY], stated=stated))
    if unit.measured_in:
        message = gettext_noop("Central control must measure the frequency in %(zone)s. Stated: %(stated)s")
        met = unit.measured_in == unit.zone
        found.append(check(met, message, section("2.2.1"), zone=unit.zone, stated=unit.measured_in))
    return found


def unit_limit(requirement_mw: Decimal, rated_mw: Decimal, largest_mw: Decimal, terms: Edition) -> Decimal:
    """The most from a unit, or from a group whose members contribute by their rated power (3.3.1)."""
    return tenths(requirement_mw * terms[UNIT_SHARE] * rated_mw / largest_mw)


def pro_rata(volumes: Mapping[K, Decimal], cap: Decimal) -> dict[K, Decimal]:
    """What is left of each volume when together they may not pass the cap (2.2.3). A cap of 0 is none."""
    total = sum(volumes.values(), ZERO)
    if not cap or total <= cap:
        return dict(volumes)
    return {key: mw * cap // (total / 1000) / 1000 for key, mw in volumes.items()}  # to the kW below
