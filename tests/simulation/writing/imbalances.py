"""Structure, trades and metering."""

from itertools import combinations

from tests.simulation.cast import AREAS, BRPS, GROUPS, PROVIDERS, ZONES
from tests.simulation.stories import Stage
from tests.simulation.writing.drawing import EVE

SERIES = [("lyskraft", "consumption"), ("elvekraft", "consumption"), ("fjellkraft", "production")]
# These are expected whatever else moves, so they can come late without changing what is expected.
LASTING = {(brp, "NO2", "production") for brp in PROVIDERS[:2]}


def structure(draw):
    for brp, kind in draw.sample(SERIES, len(draw.times(0.3))):
        draw.series[brp, kind] = draw.sample(AREAS, draw.randint(1, 2))
        for area in draw.series[brp, kind]:
            row = {"retailer": draw.name("r"), "grid_area": area, "zone": "NO2", "type": kind}
            moves = (draw.windows > 1 or draw.crosses_midnight) and draw.by_day and draw.chance(0.15)
            draw.add(Stage.AHEAD, 0, brp, "structure", **row, valid_from=0, valid_until=1 if moves else None)
            if moves:
                draw.add(Stage.AHEAD, 0, "vindkraft", "structure", **row, valid_from=1, valid_until=None)
    if draw.series:
        row = {"retailer": "Nett", "grid_area": AREAS[0], "zone": "NO2", "type": "difference"}
        draw.add(Stage.AHEAD, 0, draw.choice(BRPS), "structure", **row, valid_from=0, valid_until=None)


def window(draw):
    for pair in draw.sample(list(combinations(BRPS, 2)), len(draw.times(0.7))):
        _trade(draw, *draw.sample(pair, 2))
    _metering(draw)
    if draw.series:
        place = {"grid_area": AREAS[0], "span": draw.around()}
        draw.measure("area-exchange", {"mwh": 11 * draw.randint(-9, 9)}, {"mwh": 900}, late=True, **place)
    if draw.chance(0.1):
        place = {"brp": draw.choice(BRPS), "zone": draw.zone(), "span": draw.span()}
        draw.measure("ramping", {"mwh": draw.randint(-9, 9)}, {"mwh": 60}, **place)
    if draw.chance(0.1):
        place = {"zone": draw.zone(), "span": draw.span()}
        draw.add(
            draw.choice([Stage.MEASURED, draw.afterwards()]), 0, "staff", "imbalance-prices", "void", price=777, **place
        )


def _trade(draw, brp, other):
    deal = {"zone": draw.zone(), "side": draw.choice(["buy", "sell"]), "span": draw.span(), "mw": draw.mw()}
    theirs = {"buy": "sell", "sell": "buy"}[deal["side"]]

    def report(when, party, counterparty, note="", who=None, **changes):
        draw.add(*when, who or party, "trades", note, brp=party, counterparty=counterparty, **(deal | changes))

    how = draw.choice(["exchange", "exchange", "both", "one", "denied"])
    if how == "exchange":
        report((Stage.LIVE, EVE), brp, "exchange")
        if draw.chance(0.2):
            report((draw.afterwards(), 0), brp, "exchange", who="staff", mw=draw.mw())
    elif how == "both":
        report((Stage.LIVE, EVE), brp, other)
        report((Stage.LIVE, EVE + 1), other, brp, mw=draw.mw(), side=draw.choice([theirs, theirs, deal["side"]]))
    else:
        report((Stage.LIVE, 15 * (deal["span"][0] - draw.first) - 45.125), brp, other)  # seconds before the gate
        if how == "denied":
            report((Stage.LIVE, 180), other, brp, "denies", side=theirs, mw=draw.choice([0, 5]))


def _metering(draw):
    def mwh(areas):
        return {"mwh": {area: 11 * draw.randint(0, 20) for area in areas}}

    expected = {(brp, zone, "production") for _owner, zone, brp in GROUPS.values()}
    expected |= {(brp, "NO2", kind) for brp, kind in draw.series}
    if draw.by_day:
        expected |= {(draw.choice(BRPS), draw.choice(ZONES), draw.choice(["production", "consumption"]))}
    for brp, zone, kind in sorted(expected):
        areas = draw.series.get((brp, kind), ()) if zone == "NO2" else ()
        form = areas if areas and draw.chance(0.6) else [""]
        place = {"brp": brp, "zone": zone, "type": kind, "span": draw.around()}
        typed = [area.lower() for area in form] if draw.chance(0.4) else form
        fate = draw.measure("metering", mwh(form), mwh(typed), late=(brp, zone, kind) in LASTING, **place)
        if zone == "NO2" and draw.theme != "mended" and draw.chance(0.5 if areas else 0.03):
            one = draw.choice([*areas, *areas, "area-b", "AREA-X"])
            stage = draw.choice([Stage.MEASURED, draw.afterwards()])
            # A late input must replace nothing.
            draw.add(Stage.CORRECTED if fate == "late" else stage, 2, "staff", "metering", **place, **mwh([one]))
