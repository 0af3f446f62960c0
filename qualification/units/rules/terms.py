"""What Sweden's terms ask of a unit (sections 1.1, 2 and 3.3.1)."""

from dataclasses import dataclass
from decimal import Decimal

from portal.rules.editions import Figure
from portal.rules.products import Direction, Fcr
from portal.rules.refusals import gettext_noop
from portal.rules.tsos import section
from qualification.cases.rules.deadlines import Span

ZONES = ("SE1", "SE2", "SE3", "SE4")
PRODUCTION, CONSUMPTION = SIDES = (gettext_noop("production"), gettext_noop("consumption"))
TENTH = Decimal("0.1")

VALIDITY = Figure("fcr.validity", gettext_noop("An FCR prequalification lasts"), Span(months=60), "", section("1.1"))
UNIT_SHARE = Figure(
    "fcr.unit_share",
    gettext_noop("Most of the Nordic FCR requirement from one unit"),
    Decimal("0.05"),
    "",
    section("3.3.1"),
)
FREQUENCY_ACCURACY = Figure(
    "fcr.frequency_accuracy", gettext_noop("Accuracy of frequency"), Decimal(10), "mHz", section("2.3")
)
POWER_STEP = Figure("fcr.power_step", gettext_noop("Resolution of logged power"), Decimal("0.01"), "MW", section("2.3"))
FREQUENCY_STEP = Figure("fcr.frequency_step", gettext_noop("Resolution of logged frequency"), 1, "mHz", section("2.3"))
SAMPLING = Figure("fcr.sampling", gettext_noop("Longest time between the samples of a log"), 1, "s", section("2.3"))
RECOVERY = Figure("fcr.recovery", gettext_noop("Time to restore a limited energy reserve"), 120, "min", section("2.4"))


@dataclass(frozen=True)
class Reserve:
    """A product. It is inactive at `rest_hz`, and fully active `band_hz` away in each of its directions."""

    rest_hz: Decimal
    band_hz: Decimal
    directions: tuple[Direction, ...]
    early_share: Figure[Decimal]
    early_s: Figure[int]
    full_s: Figure[int]
    endurance_min: Figure[int]

    @property
    def article(self) -> str:
        return self.full_s.article

    def full_hz(self, direction: Direction) -> Decimal:
        return self.rest_hz + (-self.band_hz if direction == Direction.UP else self.band_hz)

    def held(self, hz: Decimal) -> Decimal:
        """The frequency as this product sees it: beyond its band, at the band's edge."""
        edges = [self.rest_hz, *map(self.full_hz, self.directions)]
        return min(max(hz, min(edges)), max(edges))

    def activation(self, hz: Decimal) -> Decimal:
        """The share of the capacity that this frequency calls for. Upward is positive."""
        return (self.rest_hz - self.held(hz)) / self.band_hz


def _reserve(product: Fcr, number: str, rest: str, band: str, *directions: Direction) -> Reserve:
    key, article = f"fcr.{product}", section(number)
    share, early, full, lasts = ("0.63", 60, 180, 60) if product == Fcr.N else ("0.5", 5, 30, 15)
    return Reserve(
        Decimal(rest),
        Decimal(band),
        directions,
        Figure(f"{key}.early_share", gettext_noop("Share of a step that must come early"), Decimal(share), "", article),
        Figure(f"{key}.early", gettext_noop("Time for that share"), early, "s", article),
        Figure(f"{key}.full", gettext_noop("Time to full activation"), full, "s", article),
        Figure(f"{key}.endurance", gettext_noop("Endurance at full activation"), lasts, "min", section("2.4")),
    )


RESERVES: dict[str, Reserve] = {
    Fcr.N: _reserve(Fcr.N, "2.1.1", "50.00", "0.1", Direction.UP, Direction.DOWN),
    Fcr.D_UP: _reserve(Fcr.D_UP, "2.1.2", "49.90", "0.4", Direction.UP),
    Fcr.D_DOWN: _reserve(Fcr.D_DOWN, "2.1.3", "50.10", "0.4", Direction.DOWN),
}
PRODUCTS = tuple(map(str, RESERVES))


def power_accuracy(rated_mw: Decimal) -> Decimal:
    """In per cent, by the three categories of table 1."""
    return Decimal(5) if rated_mw < 2 else Decimal(1) if rated_mw <= 10 else Decimal("0.5")


def tenths(mw: Decimal) -> Decimal:
    """Rounded down to what can be bid."""
    return mw // TENTH * TENTH
