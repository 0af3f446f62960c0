"""What each unit and portfolio may deliver on a day, after the limits of 2.2.3 and 3.3.1."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.models import Role
from portal.rules.numbers import ZERO
from portal.rules.products import Fcr
from portal.rules.tsos import SWEDEN, section
from qualification.cases.models import State
from qualification.models import valid_on
from qualification.units.models import StepTest, Unit
from qualification.units.rules import conditions, pooling
from qualification.units.rules.pooling import Volume
from qualification.units.rules.terms import TENTH, tenths

_REQUIREMENTS = {
    Fcr.N: (gettext_noop("Nordic requirement of FCR-N"), gettext_noop("Cap on central and stepwise FCR-N"), 600),
    Fcr.D_UP: (
        gettext_noop("Nordic requirement of FCR-D up"),
        gettext_noop("Cap on central and stepwise FCR-D up"),
        1450,
    ),
    Fcr.D_DOWN: (
        gettext_noop("Nordic requirement of FCR-D down"),
        gettext_noop("Cap on central and stepwise FCR-D down"),
        1400,
    ),
}
REQUIREMENT: dict[str, Option[Decimal]] = {}
CAP: dict[str, Option[Decimal]] = {}
for _product, (_requirement, _cap, _mw) in _REQUIREMENTS.items():
    _key = _product.name.lower()
    _note = gettext_noop("One unit may provide only a share of this. The terms give no figure, so check the default.")
    REQUIREMENT[_product] = Option(
        f"fcr.requirement_{_key}",
        _requirement,
        Decimal(_mw),
        Role.QUALIFICATION,
        "MW",
        section("3.3.1"),
        _note,
        country=SWEDEN,
    )
    _note = gettext_noop("Above this total, every such volume is cut in proportion. 0 means no cap.")
    CAP[_product] = Option(
        f"fcr.cap_{_key}", _cap, ZERO, Role.QUALIFICATION, "MW", section("2.2.3"), _note, country=SWEDEN
    )


class Approved:
    """Every provider's volumes, since they share the cap. Show a participant only its own."""

    def __init__(self, volumes: list[Volume]) -> None:
        self.units = {(one.unit_id, one.product): one for one in volumes}
        self._portfolios: dict[tuple[int, str], list[Volume]] = defaultdict(list)
        for one in volumes:
            self._portfolios[one.portfolio_id, one.product].append(one)
        self._totals: dict[tuple[int, str, int], Decimal] = {}
        self._reached: dict[tuple[int, str], int] = {}

    def units_of(self, portfolio_id: int, product: str) -> list[Volume]:
        return self._portfolios[portfolio_id, product]

    def fits(self, portfolio_id: int, product: str, mw: Decimal) -> bool:
        """Whether some of the units give just this much, each within its approved interval (1.1)."""
        if (key := (portfolio_id, product)) not in self._reached:
            self._reached[key] = pooling.totals(self._portfolios[key])
        return bool(self._reached[key] >> int(mw / TENTH) & 1)

    def of(self, portfolio_id: int, product: str, lasting_min: int = 0) -> Decimal:
        """With `lasting_min`, only from the units whose energy lasts that long."""
        if (key := (portfolio_id, product, lasting_min)) not in self._totals:
            own = self._portfolios[portfolio_id, product]
            lasting = (one.mw for one in own if one.endurance_min is None or one.endurance_min >= lasting_min)
            self._totals[key] = tenths(sum(lasting, ZERO))
        return self._totals[key]


def standing(day: date) -> QuerySet[StepTest]:
    return StepTest.objects.filter(valid_on(day), state=State.APPROVED)


def unit_limit(unit: Unit, product: str, day: date) -> Decimal:
    return conditions.unit_limit(REQUIREMENT[product].on(day), unit.rated_mw, unit.largest_mw, terms_for(day))


@scopes_disabled()
def on(day: date) -> Approved:
    bounds = ("endurance_min", "recovery_min", "min_mw")
    fields = ("product", "mw", "measured_in", "stepwise", *bounds)
    by_product = defaultdict(list)
    for row in standing(day).values("unit", "unit__portfolio", "unit__rated_mw", "unit__largest_mw", *fields):
        by_product[row["product"]].append(row)
    volumes, terms = [], terms_for(day)
    for product, rows in by_product.items():
        needed = REQUIREMENT[product].on(day)
        mw = {
            row["unit"]: min(
                row["mw"], conditions.unit_limit(needed, row["unit__rated_mw"], row["unit__largest_mw"], terms)
            )
            for row in rows
        }
        if capped := {row["unit"]: mw[row["unit"]] for row in rows if row["measured_in"] or row["stepwise"]}:
            mw |= conditions.pro_rata(capped, CAP[product].on(day))
        volumes += [
            Volume(row["unit"], row["unit__portfolio"], product, row["mw"], mw[row["unit"]], *map(row.get, bounds))
            for row in rows
        ]
    return Approved(volumes)
