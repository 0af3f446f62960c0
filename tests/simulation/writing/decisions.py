"""Exclusions, master data, fees, one party acting alone, and staff's second thoughts."""

from tests.simulation.cast import AREAS, BRPS, GROUPS, PLANT, PROVIDERS, ZONES, owner
from tests.simulation.stories import Stage


def all_windows(draw):
    draw.first = 96 * draw.randrange(draw.windows)
    _exclusion(draw)
    if draw.by_day:
        _master_data(draw, day=draw.first // 96 + draw.crosses_midnight * draw.randint(0, 1))
    draw.first = 0
    if draw.by_day:
        _fees(draw)
    if draw.chance(0.12):
        _swedish_staff(draw)
    elif draw.chance(0.5 if "mFRR-D" in draw.products else 0.08):
        _lone_provider(draw)
    if draw.theme != "secret":
        _prices(draw)
    if "mFRR-D" in draw.products and draw.chance(0.15):
        purpose = draw.choice(["balancing", "system"])
        draw.add(Stage.CORRECTED, 0, "staff", "classify", nth=draw.randrange(9), purpose=purpose)
    if draw.theme in ("books", "plain"):
        _disputes(draw)


def _exclusion(draw):
    if draw.chance(0.12):
        product, group, _direction = draw.seller()
        market = draw.choice(["capacity", "energy"][: 1 + (product != "aFRR")])
        when = draw.choice([(Stage.AHEAD, 5), (Stage.LIVE, -100), (Stage.LIVE, draw.live())])
        ends = market == "capacity" and draw.chance(0.6)
        draw.add(*when, "staff", "exclude", party=owner(group), product=product, market=market, end_obligations=ends)


def _master_data(draw, day):
    if draw.chance(0.5 if day else 0.15):
        group = draw.choice([one for one in draw.groups if not one.startswith(("NOKG", PLANT))] or ["FJELL-3"])
        zone = draw.choice([zone for zone in ZONES[:2] if zone != GROUPS[group][1]])
        stage = draw.choice([Stage.AHEAD, Stage.MORNING, Stage.MORNING])
        draw.add(stage, 20, "staff", "change-zone", group=group, zone=zone, day=day)
    if PLANT in draw.groups and draw.chance(0.25):
        draw.add(Stage.MORNING, 20, owner(PLANT), "change-brp", brp=draw.choice(PROVIDERS), day=day)


def _fees(draw):
    stage = draw.afterwards() if draw.theme == "books" else draw.choice([Stage.AHEAD, Stage.AHEAD, Stage.CORRECTED])
    for name in draw.sample(["week", "production", "consumption", "imbalance"], len(draw.times(0.25))):
        draw.add(
            stage, 0, "staff", "fee", name=name, day=draw.randint(-2, 1), value=draw.choice(["0.21", "1.15", "30"])
        )


def _swedish_staff(draw):
    span = draw.span(whole=1)
    place = {"zone": "NO2", "span": span}
    retailer = {"retailer": "X", "grid_area": AREAS[0], "zone": "NO2", "type": "consumption", "valid_from": 0}
    tables = [
        ("trades", {"brp": "alv", "counterparty": draw.choice(BRPS), "side": "buy", "mw": 100, **place}),
        ("trades", {"brp": "fjellkraft", "counterparty": "exchange", "side": "buy", "mw": 100, **place}),
        ("metering", {"brp": "alv", "type": "production", "mwh": {AREAS[0]: 120}, **place, "zone": "SE3"}),
        ("metering", {"brp": "elvekraft", "type": "production", "mwh": {"": 120}, **place}),
        ("structure", {"brp": "alv", **retailer}),
        ("area-exchange", {"grid_area": AREAS[0], "span": span, "mwh": 600}),
        ("day-ahead", {"price": 999, **place}),
        ("ramping", {"brp": "elvekraft", "mwh": 60, **place}),
    ]
    for verb, args in draw.sample(tables, 5):
        draw.add(Stage.ALONE, 0, "staff-se", verb, "void", **args)


def _lone_provider(draw):
    _product, group, direction = draw.bidder("mFRR-D")
    who = owner(group)
    for _ in range(2 * ("mFRR-D" in draw.products and draw.theme != "mended")):
        times = {"sooner": draw.choice([0, 0, 4]), "later": draw.choice([0, 5, 15])}
        draw.add(Stage.ALONE, 0, who, "correct-times", nth=draw.randrange(9), **times)
    deal = {"zone": draw.zone(), "side": "buy", "span": draw.span(), "mw": 100}
    draw.add(Stage.ALONE, 0, who, "trades", brp=who, counterparty=draw.choice(BRPS), **deal)
    if draw.chance(0.3):
        lost = {"group": group, "direction": direction, "mw": 0, "span": draw.span()}
        draw.add(Stage.ALONE, 0, who, "disconnection", name=draw.name("d"), **lost)


def _prices(draw):
    if draw.chance(0.1):
        product, group, direction = draw.seller()
        price = draw.choice([product.replace("mFRR-D", "mFRR"), "energy"])
        place = {"price": price, "zone": GROUPS[group][1], "direction": direction, "span": draw.hours_of_one_day()}
        draw.add(Stage.MEASURED, 0, "staff", "hold-price", **place)
        stage, value = draw.choice([(Stage.LATE, ""), (Stage.CORRECTED, draw.choice(["3", "150", "500"]))])
        draw.add(stage, 0, "staff", "release-price", corrected_to=value, **place)
    if draw.chance(0.07):
        place = {"zone": draw.zone(), "direction": draw.direction(), "span": draw.span(whole=0.1)}
        draw.add(Stage.CORRECTED, 0, "staff", "judge-price", price=draw.choice([-60, 333]), **place)


def _disputes(draw):
    nth, kind = draw.randrange(99), draw.choice(["non-delivery", "non-delivery", "shortfall", "imbalance"])
    for stage in [Stage.CORRECTED, draw.afterwards()][: len(draw.times(0.6 if draw.theme == "books" else 0.25))]:
        draw.add(stage, -1, "staff", "dispute", kind=kind, nth=nth, percent=draw.choice([0, 50, 100, 100]))
    if draw.theme == "plain" and draw.chance(0.08):
        product, group, _direction = draw.seller()
        draw.add(Stage.CORRECTED, 5, "staff", "claim", party=owner(group), product=product, amount=25)
