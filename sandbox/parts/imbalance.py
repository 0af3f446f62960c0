"""Trades, plans and metering for the Norwegian producers, and a retailer whose back office a visitor can play."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal

from django.utils.translation import gettext_noop

from markets.prices.rules.imbalance import PERIOD
from portal.calendar import options
from portal.calendar.clock import terms_for
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, HOUR, LEGAL, day_of, day_period, hours
from portal.rules.numbers import ZERO
from portal.rules.zones import country
from sandbox import parties, producer
from sandbox.models import Simulated
from sandbox.nordic import SHAPES, level
from sandbox.parts.capacity import HOME_ZONES, OWN, STOOD_IN_FOR, players
from sandbox.simulation import dice, every_day, opening_day, try_send
from settlement.imbalance import options as fees
from settlement.imbalance import volumes
from settlement.imbalance.models import AreaExchange, Metering, Trade
from settlement.imbalance.rules.structure import CONSUMPTION, DIFFERENCE, PRODUCTION, Series
from settlement.imbalance.rules.volumes import Volumes

Record = dict[str, object]

RETAILER = parties.gln(7001)
SUPPLIER = parties.PROVIDERS["fjellkraft"][0]
CONTRACT_MW = 20
# The retailer is alone in this grid area, and carries its losses.
TOWN, LOSS_PERCENT = "DEMO-BY", 3
LEVELS = {fees.WEEKLY_FEE: "30", fees.PRODUCTION_FEE: "0.21", fees.CONSUMPTION_FEE: "0.21", fees.IMBALANCE_FEE: "1.15"}
SUNDAY = 6


def seed(at: datetime) -> None:
    staff, first = parties.staff(), day_of(at) + 2 * DAY
    retailer = Organisation.objects.create(
        name="Lyspunkt Demo AS", code=RETAILER, tso=staff.party, brp_since=parties.SINCE
    )
    about = gettext_noop("Mend a trade that differs, and trace an imbalance from the meter to the invoice.")
    parties.add_user("lyspunkt", retailer, [Role.ADMIN], gettext_noop("Balance responsible party"), about)
    rows = [(retailer, "NO1", TOWN, CONSUMPTION), (retailer, "NO1", TOWN, DIFFERENCE)]
    rows.append((retailer, "NO2", "DEMO-NO2", CONSUMPTION))
    zones = {shape.company: zone for zone, shape in SHAPES.items()}
    for party in players(day_of(at)):
        own = HOME_ZONES if party.code == producer.CODE else [zones.get(party.name, "NO2")]
        rows += [(party, zone, f"DEMO-{zone}", PRODUCTION) for zone in own if country(zone) == "NO"]
    later = max(first, opening_day() + DAY)
    records: list[Record] = [
        {"brp": party.code, "retailer": party.name, "zone": zone, "grid_area": area, "type": kind}
        | {"valid_from": later if party.name in STOOD_IN_FOR else first}
        for party, zone, area, kind in rows
    ]
    try_send("structure", records, by=staff, at=at)
    for fee, value in LEVELS.items():
        options.change(option=fee, value=value, valid_from=first, by=staff, at=at)


def _span(start: datetime) -> Record:
    return {"start": start, "end": start + HOUR}


def _forecast(series: Series, day: date) -> dict[datetime, int]:
    """MW by hour."""
    roll, size = dice("forecast", day, *series[1:]), SHAPES[series.zone].demand_mw
    size = size * (200 if series.type == PRODUCTION else 60) * roll.randint(90, 110) // 10_000
    return {start: size * (100 + level(start.astimezone(LEGAL).hour)) // 200 for start in hours(day)}


def _trades(party: Organisation, series: Series, day: date, forecast: dict[datetime, int]) -> Iterator[Record]:
    side = "sell" if series.type == PRODUCTION else "buy"
    other = {SUPPLIER: RETAILER, RETAILER: SUPPLIER}.get(party.code) if series.zone == "NO2" else None
    slips = party.code == RETAILER and (day == opening_day() or day.toordinal() % 5 == 0)
    for start, mw in forecast.items():
        trade = {"zone": series.zone, "side": side, **_span(start)}
        if other:
            slip = 5 if slips and start.astimezone(LEGAL).hour in (17, 18) else 0
            yield trade | {"counterparty": other, "mw": CONTRACT_MW + slip}
        yield trade | {"counterparty": "exchange", "mw": mw - (CONTRACT_MW if other else 0)}


def _report(today: date, at: datetime) -> None:
    """What a visitor has reported for tomorrow is left as it is."""
    day = today + DAY
    reported = set(volumes.during(Trade.objects.all(), day_period(day)).values_list("party", flat=True).distinct())
    metered = volumes.structure_on(day).metered
    for party in (*players(day), *Organisation.objects.filter(code=RETAILER)):
        trades: list[Record] = []
        plans: list[Record] = []
        for series in metered if party.pk not in reported else ():
            if series.party == party.pk and series.grid_area:
                forecast = _forecast(series, day)
                trades += _trades(party, series, day, forecast)
                place = {"zone": series.zone, "type": series.type}
                plans += (place | _span(start) | {"mw": mw} for start, mw in forecast.items())
        try_send("trades", trades, by=parties.acting_for(party), at=at)
        if party.code in (SUPPLIER, RETAILER):
            try_send("plans", plans, by=parties.acting_for(party), at=at)


def _meter(day: date, at: datetime, *, town: bool, others: bool) -> None:
    """Each BRP comes close to what it has traded and been ordered to. What staff have loaded is left as it is."""
    period, step, staff = day_period(day), terms_for(day)[PERIOD], parties.staff()
    own = [RETAILER, *OWN]
    played = Organisation.objects.filter(code__in=own) | Organisation.objects.filter(
        pk__in=Simulated.objects.values("party")
    )
    codes = dict(played.filter(tso=staff.party).values_list("pk", "code"))
    loaded = set(volumes.during(Metering.objects.all(), period).values_list("party", "zone").distinct())
    called_for = defaultdict(list)
    for series in volumes.structure_on(day).metered:
        called_for[series.party, series.zone].append(series)
    metering: list[Record] = []
    exchange: list[Record] = []
    for (party, zone), periods in volumes.accounts(day).items():
        in_town = any(series.grid_area == TOWN for series in called_for[party, zone])
        if party not in codes or (party, zone) in loaded or not (town if in_town else others):
            continue
        roll, error = dice("metering", day, codes[party], zone), 0
        kinds = {series.type for series in called_for[party, zone] if series.grid_area}
        metered: dict[str, dict[datetime, Decimal]] = defaultdict(dict)
        for start in period.starts(step):
            period_volumes = periods.get(start, Volumes())
            error = error * 8 // 10 + roll.randint(-12, 12) if kinds else 0  # per mille
            net = period_volumes.adjustment - period_volumes.position * (1000 + error) / 1000
            span = {"start": start, "end": start + step}
            if in_town:
                exchange.append({"grid_area": TOWN, **span, "mwh": round(-net, 3)})
                net = net * (100 - LOSS_PERCENT) / 100
            for kind, mwh in ((PRODUCTION, net), (CONSUMPTION, -net)):
                metered[kind][start] = max(ZERO, round(mwh, 3 if kinds else 6))
        expected = {series.type for series in called_for[party, zone]}
        for kind, values in metered.items():
            if kind in expected or any(values.values()):  # a series comes whole
                place = {"brp": codes[party], "zone": zone, "type": kind}
                metering += (
                    {**place, "start": start, "end": start + step, "mwh": mwh} for start, mwh in values.items()
                )
    try_send("metering", metering, by=staff, at=at)
    if not volumes.during(AreaExchange.objects.filter(grid_area=TOWN), period).exists():
        try_send("area-exchange", exchange, by=staff, at=at)


def _night(today: date, at: datetime) -> None:
    """The town's grid company sends Sunday's values a day late."""
    day = today - DAY
    _meter(day, at, town=day.weekday() != SUNDAY, others=True)
    if (day - DAY).weekday() == SUNDAY:
        _meter(day - DAY, at, town=True, others=False)


every_day("sandbox-trades", time(14), _report)
every_day("sandbox-metering", time(0, 50), _night)
