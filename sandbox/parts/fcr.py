"""Sweden's TSO and four FCR providers: step tests, both auctions, buy-backs, plans, reports and the frequency."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from markets.fcr import book, buybacks, energy, plans
from markets.fcr.models import AuctionHour, Rate
from markets.fcr.monitoring import logs, services
from markets.fcr.monitoring.rules import reports
from markets.fcr.rules.terms import EUR, FIRST, SECOND, SEK
from portal.access import Actor
from portal.models import Organisation, Role
from portal.reading.samples import millis
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, day_of, day_period, floor, hours, quarters
from portal.rules.products import Fcr
from portal.rules.refusals import Refused
from qualification.cases import services as cases
from qualification.units import services as units
from qualification.units.models import Portfolio, StepTest, Unit
from qualification.units.rules.steps import example_test
from qualification.units.rules.terms import CONSUMPTION, PRODUCTION, RESERVES
from sandbox import parties
from sandbox.models import Simulation
from sandbox.nordic import level
from sandbox.simulation import dice, every_day, send, span, try_send
from settlement.imbalance import volumes
from settlement.imbalance.models import Metering
from settlement.sweden import currency

Record = dict[str, object]


class Plant(NamedTuple):
    company: str
    unit: str
    zone: str
    side: str
    mw: dict[str, int]
    percent: int  # of the usual price
    currency: str = EUR
    control: dict[str, object] = {}


VISITOR, HYDRO, BATTERY, MILL = CODES = [parties.gln(9001 + n) for n in range(4)]
PLANTS = {
    VISITOR: Plant("Norrsken Demo AB", "Forsen-G1", "SE2", PRODUCTION, {Fcr.N: 12, Fcr.D_UP: 20, Fcr.D_DOWN: 20}, 75),
    HYDRO: Plant("Älvdans Demo AB", "Dansen", "SE1", PRODUCTION, {Fcr.N: 30, Fcr.D_UP: 45, Fcr.D_DOWN: 45}, 110, SEK),
    BATTERY: Plant(
        "Lyktgubbe Batteri Demo AB", "Lyktan", "SE3", PRODUCTION, {Fcr.N: 12, Fcr.D_DOWN: 20}, 95, EUR,
        {"endurance_min": 120, "recovery_min": 90, "measured_in": "SE3"},
    ),
    MILL: Plant("Skogsrå Bruk Demo AB", "Elpannan", "SE4", CONSUMPTION, {Fcr.D_UP: 20}, 55, SEK, {"stepwise": True}),
}  # fmt: skip
PRICES: dict[str, int] = {Fcr.N: 22, Fcr.D_UP: 9, Fcr.D_DOWN: 6}  # the usual, in euros
# MW. Only FCR-N is traded in D-1, which keeps the sandbox quick.
DEMAND = {(FIRST, Fcr.N): 21, (FIRST, Fcr.D_UP): 32, (FIRST, Fcr.D_DOWN): 32, (SECOND, Fcr.N): 4}
SPANS = ((0, 6), (6, 22), (22, 24))
WEDNESDAY, FRIDAY = 2, 4


def _staff() -> Actor:
    return parties.staff(parties.SWEDISH_TSO_CODE)


def _units(day: date | None = None) -> QuerySet[Unit]:
    """With a day, those that the sandbox trades for. The visitor's is played in the history only."""
    visitors_turn = day is not None and day > day_of(Simulation.objects.get().opens_at)
    own = Unit.objects.filter(party__code__in=CODES[visitors_turn:], code__in=[one.unit for one in PLANTS.values()])
    return own.select_related("party", "portfolio").order_by("pk")


def _apply(unit: Unit, product: str, mw: int, lag_s: float, control: dict[str, object], at: datetime) -> StepTest:
    rows = example_test(product, unit.portfolio.side, Decimal(mw) * Decimal("1.02"), lag_s)
    log = "\n".join(["time,hz,power", *(",".join(map(str, row)) for row in rows)]).encode()
    answers = {"asked_mw": Decimal(mw), "power_accuracy": Decimal("0.5"), "frequency_accuracy": Decimal(5)}
    about = "One controller reads the frequency, and switches the parts in turn." if control else ""
    rest = {"fine_logging": True, "measured_in": "", "stepwise": False, "description": about} | control
    by = parties.acting_for(unit.party)
    case = units.draft(unit=unit, product=product, answers=answers | rest, log=("step-test.csv", log), by=by, at=at)
    cases.submit(case=case, quiet=True, by=by, at=at)
    return case


def seed(at: datetime) -> None:
    parties.add_swedish_tso()
    for code, plant in PLANTS.items():
        by = parties.acting_for(parties.add_swedish_provider(plant.company, code))
        place = {"code": plant.unit, "name": plant.unit.replace("-", " "), "zone": plant.zone, "side": plant.side}
        unit = units.add_unit(**place, rated_mw=Decimal(4 * max(plant.mw.values())), by=by, at=at)  # type: ignore[arg-type]
        for product, mw in plant.mw.items():
            case = _apply(unit, product, mw, 30 if product == Fcr.N else 4, plant.control, at)
            cases.approve(case=case, terms={"control_approved": True}, quiet=True, by=_staff(), at=at)
        currency.choose(year=day_of(at).year, currency=plant.currency, by=by, at=at)
    about = gettext_noop("Bid FCR from hydro in SE2, buy some back, and read the invoice basis.")
    title = gettext_noop("Swedish FCR provider")
    parties.add_user("norrsken", Organisation.objects.get(code=VISITOR), [Role.ADMIN], title, about)


def _bids(unit: Unit, day: date, stage: str) -> Iterator[Record]:
    """Half of the volume goes to D-2. The rest is kept for D-1, in two parts."""
    plant, roll = PLANTS[unit.party.code], dice("fcr-bids", day, stage, unit.code)
    parts = {"base": (50, 100)} if stage == FIRST else {"extra": (15, 110), "last": (30, 135)}
    for product, mw in plant.mw.items():
        for name, (share, markup) in parts.items() if (stage, product) in DEMAND else ():
            for first, last in SPANS if stage == FIRST else [(0, 24)]:
                cents = PRICES[product] * plant.percent * markup * level(first + 1) * roll.randint(85, 115) // 10**6
                head = {"id": f"{product.replace(' ', '-')}-{name}", "auction": stage, "product": product}
                place = {"zone": plant.zone, "side": plant.side, "currency": plant.currency, **span(day, first, last)}
                price = Decimal(cents * (11 if plant.currency == SEK else 1)) / 100
                yield head | place | {"mw": Decimal(mw * share // 10) / 10, "price": price}


def _buy_back(code: str, product: str, day: date, at: datetime, reason: str) -> None:
    """Up to 3 MW of the evening's first hour with an obligation. A late one is replaced by a deal, in the history."""
    portfolio = _units().get(party__code=code).portfolio
    owed = book.owed(day, portfolio.party)
    for start in [hour for hour in reversed(hours(day)[:19]) if hour > at and owed[portfolio.pk, product, hour]][:1]:
        mw, by = min(Decimal(3), owed[portfolio.pk, product, start]), parties.acting_for(portfolio.party)
        with suppress(Refused):
            what = {"portfolio": portfolio, "product": product, "period": Period(start, start + HOUR), "mw": mw}
            one = buybacks.request(**what, reason=reason, by=by, at=at)  # type: ignore[arg-type]
            if one.state == one.State.REPORTED and at < Simulation.objects.get().opens_at:
                seller = _units().get(party__code=HYDRO).portfolio
                buybacks.make_deal(
                    buy_back=one, seller=seller, mw=mw, price=Decimal(24), currency=EUR, by=_staff(), at=at
                )
                buybacks.complete(buy_back=one, by=_staff(), at=at)


def _noon(today: date, at: datetime) -> None:
    """What a visitor has entered as staff is left as it is."""
    staff, day = _staff(), today + 2 * DAY
    if not Rate.objects.filter(day=today).exists():
        send(
            "fcr-rates",
            [{"day": today, "rate": Decimal(dice("rate", today).randint(1090, 1130)) / 100}],
            by=staff,
            at=at,
        )
    known = set(AuctionHour.objects.filter(auction__day__gt=today).values_list("auction__day", flat=True).distinct())
    demand: list[Record] = [
        {"auction": stage, "product": product, **span(later, 0, 24), "mw": mw}
        for later in sorted({day, day + DAY} - known)
        for (stage, product), mw in DEMAND.items()
    ]
    send("fcr-demand", demand, by=staff, at=at)
    for stage, when in ((FIRST, day), (SECOND, today + DAY)):
        for unit in _units(when) if stage == FIRST or when in known else ():
            try_send("fcr-bids", list(_bids(unit, when, stage)), by=parties.acting_for(unit.party), at=at)
    if (today + DAY).weekday() == WEDNESDAY or today + DAY == day_of(Simulation.objects.get().opens_at):
        _buy_back(HYDRO, Fcr.N, today + DAY, at, "The turbine's governor needs service.")


def _plan(today: date, at: datetime) -> None:
    differing = plans.differing(day := today + DAY)
    for unit in _units(day):
        place = {"zone": unit.portfolio.zone, "side": unit.portfolio.side}
        records: list[Record] = [
            place | {"product": product, "start": start, "end": start + HOUR, "mw": owed}
            for (portfolio, product, start), owed, _planned in differing
            if portfolio == unit.portfolio_id
        ]
        try_send("fcr-plans", records, by=parties.acting_for(unit.party), at=at)


def _frequency(day: date) -> list[int]:
    """Each quarter's mean, in mHz. Now and then it leaves the normal band."""
    roll, deviation, means = dice("frequency", day), 0, []
    for _start in quarters(day):
        deviation = deviation // 2 + roll.randint(-40, 40)
        means.append(50_000 + (roll.choice([-140, 125]) if roll.random() < 0.02 else deviation))
    return means


def _report(day: date, at: datetime) -> None:
    """A day is stored ahead, since a job every ten seconds would slow the clock. No page shows the future."""
    period, owed, roll = day_period(day), book.owed(day), dice("reports", day)
    times = np.arange(millis(period.start), millis(period.end), 10_000)
    means = [Decimal(mhz) / 1000 for mhz in _frequency(day)]
    shares = {product: list(map(one.activation, means)) for product, one in RESERVES.items()}
    for unit in _units() if owed else ():
        plant, rows = PLANTS[unit.party.code], np.zeros((len(times), reports.WIDTH), np.int64)
        kw = np.array([[int(1000 * owed[unit.portfolio_id, one, start]) for one in Fcr] for start in hours(day)])
        response = (kw.repeat(4, axis=0) * np.array([shares[one] for one in Fcr], float).T).sum(axis=1).astype(int)
        middle = int(500 * unit.rated_mw)
        rows[:, reports.UNIT], rows[:, reports.MS], rows[:, reports.ON] = unit.pk, times, 1
        rows[:, reports.SETPOINT], rows[:, reports.HEADROOM] = middle, middle
        rows[:, reports.POWER] = middle + response.repeat(90) * (-1 if plant.side == CONSUMPTION else 1)
        rows[:, reports.GAIN] = (kw * [105, 26, 26] // 10).repeat(360, axis=0)  # a little more than is owed
        if unit.party.code == MILL:  # its link fails for some minutes each night
            first = roll.randint(360, 1500)
            rows = np.delete(rows, np.s_[first : first + roll.randint(6, 40)], axis=0)
        services.store(rows, unit.party_id, {unit.pk: unit.portfolio_id}, at)


def _evening(today: date, at: datetime) -> None:
    if (today + DAY).weekday() == FRIDAY and at < Simulation.objects.get().opens_at:
        _buy_back(MILL, Fcr.D_UP, today + DAY, at, "The boiler must stop for a repair.")
    _plan(today, at)
    _report(today + DAY, at)


def _night(today: date, at: datetime) -> None:
    """Yesterday's frequency, and metering that shows just the activated energy."""
    day, staff = today - DAY, _staff()
    measured = energy.frequencies(day)
    means = zip(quarters(day), _frequency(day), strict=True)
    send(
        "fcr-frequency",
        [{"start": start, "hz": Decimal(mhz) / 1000} for start, mhz in means if start not in measured],
        by=staff,
        at=at,
    )
    loaded = volumes.during(Metering.objects.all(), day_period(day)).values("party")
    codes = dict(
        Portfolio.objects.filter(party__code__in=CODES).exclude(party__in=loaded).values_list("party", "party__code")
    )
    net: dict[tuple[str, str, datetime], Decimal] = defaultdict(Decimal)
    for one in energy.adjustments(day):
        if one.brp_id in codes and one.mwh:
            net[codes[one.brp_id], one.zone, one.start] += one.mwh
    records: list[Record] = [
        {"brp": code, "zone": zone, "type": kind, "mwh": max(Decimal(0), sign * net[code, zone, start])}
        | {"start": start, "end": start + QUARTER}
        for code, zone in Portfolio.objects.filter(party__in=codes).values_list("party__code", "zone").distinct()
        for kind, sign in ((PRODUCTION, 1), (CONSUMPTION, -1))
        for start in quarters(day)
    ]
    try_send("metering", records, by=staff, at=at)


def finish(at: datetime) -> None:
    """Leaves work for the visitor: a buy-back to complete, a step test to judge, and a log to send."""
    _buy_back(MILL, Fcr.D_UP, day_of(at), at, "A breaker has tripped, and the boiler cannot be switched.")
    battery, own = (_units().get(party__code=code) for code in (BATTERY, VISITOR))
    _apply(battery, Fcr.D_UP, 20, 9, PLANTS[BATTERY].control, at)
    start, reason = floor(at, HOUR) - 2 * HOUR, "A routine check of the response."
    logs.ask(unit=own, period=Period(start, start + HOUR), reason=reason, by=_staff(), at=at)


every_day("sandbox-fcr-bids", time(12), _noon)
every_day("sandbox-fcr-plans", time(15, 30), _plan)
every_day("sandbox-fcr-evening", time(20), _evening)
every_day("sandbox-fcr-night", time(0, 40), _night)
