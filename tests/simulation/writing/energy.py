"""Day-ahead prices, energy bids with every attribute, and the control room."""

from tests.simulation.cast import GROUPS, ZONES, owner
from tests.simulation.stories import WINDOW, Stage
from tests.simulation.writing.drawing import EVE

CONDITIONS = ("A55", "A56", "A59", "A60", "A58", "A57", "A67", "A68", "A69", "A70", "A72", "A71")


def window(draw):
    draw.bidders = []
    _day_ahead(draw)
    for product, group, direction in dict.fromkeys(draw.sellers):
        if product != "aFRR" and draw.chance(0.8):
            _bid(draw, product, group, direction)
    for _ in range(draw.randint(1, 2)):
        _bid(draw, "mFRR", draw.group(), draw.direction())
    if "mFRR-D" in draw.products and draw.chance(0.6):
        _bid(draw, *draw.seller("mFRR-D"))
    product, group, _direction = draw.seller()
    if product != "aFRR" and draw.chance(0.2):
        gaps = {"product": product, "span": draw.span(whole=1), "margin": draw.margins.pop()}
        draw.add(Stage.LIVE, EVE + 70, owner(group), "fill", **gaps)
    for _ in range(draw.randint(1, 2)):
        _product, group, direction = draw.bidder("mFRR")
        mw = draw.choice([5, 12.5, 20, 35, 60]) * (1 if direction == "up" else -1)
        zone = GROUPS[group][1] if draw.chance(0.7) else draw.choice(ZONES)
        draw.add(Stage.LIVE, EVE, "staff", "need", zone=zone, span=draw.span(), mw=mw)
    _answers(draw, [*_orders(draw), *_disturbances(draw)])
    _measurements(draw)


def _day_ahead(draw):
    draw.day_ahead = {zone: draw.choice([40, 40, 40, 55, 120, -5]) for zone in (*ZONES, "SE3")}
    for zone, price in draw.day_ahead.items():
        if when := draw.weighted({(Stage.LIVE, EVE): 45, (Stage.LIVE, draw.live()): 1, (Stage.LATE, 0): 1, None: 1}):
            draw.add(*when, "staff", "day-ahead", zone=zone, span=draw.around(), price=price)
    if draw.theme != "secret" and draw.chance(0.2):
        zone, error = draw.zone(), draw.choice([-200, -30, 30, 200])
        when = draw.choice([(Stage.LIVE, EVE + 25), (Stage.LIVE, draw.live()), (draw.afterwards(), 0)])
        draw.add(*when, "staff", "day-ahead", zone=zone, span=draw.span(), price=draw.day_ahead[zone] + error)


def _bid(draw, product, group, direction):
    draw.bidders.append((product, group, direction))
    mw, label, sign = draw.mw(), draw.name("g"), 1 if direction == "up" else -1
    base = {"product": product, "station_group": group, "direction": direction, "span": draw.span(whole=0.75), "mw": mw}
    start, end = base["span"]

    def row(**more):
        price = draw.day_ahead[GROUPS[group][1]] + sign * draw.margins.pop()
        return {"id": draw.name("e"), **base, "price": price, **more}

    def inclusive():
        one = row(inclusive=label, min_mw=5)
        return [one, one | {"id": draw.name("e")}]

    def conditional():
        at = draw.randint(start, end - 1)
        target = row(span=(at - 1, at), mw=10)
        return [target, row(span=(at, at + 1), conditions=f"{target['id']}:{draw.choice(CONDITIONS)}")]

    def linked():
        hour = draw.first + 4
        return [row(span=(hour - 2, hour), link=label), row(span=(hour, hour + 2), link=label)]

    def shifted():
        first = row(period_shift="both", span=(start, start + 1))
        second = row(period_shift="both", shift_only="yes", direct="no", span=(start + 1, start + 2))
        return [first, second | {"shift_links": first["id"]}]

    forms = {
        lambda: [row()]: 5,
        lambda: [row(max_duration=draw.choice([15, 30, 45]), rest=draw.choice([15, 30, 60]))]: 2,
        lambda: [row(min_mw=draw.choice([5, mw]))]: 1,
        lambda: [row(direct="no")]: 1,
        lambda: [row(activation_time=draw.choice([3, 5, 10]))]: 1,
    }
    if product == "mFRR":
        forms |= {
            inclusive: 1,
            conditional: 2,
            linked: 1,
            shifted: 0.5,
            lambda: [row(exclusive=label), row(exclusive=label, mw=mw + 10)]: 1,
            lambda: [row(multipart=label, min_mw=5), row(multipart=label)]: 1,
            lambda: [row(period_shift=draw.choice(["start", "end", "both"]))]: 1,
        }
    rows = draw.weighted(forms)()
    minute = draw.weighted({EVE + 20: 12, EVE + 27: 3, draw.live(-60): 1})
    draw.add(Stage.LIVE, minute, owner(group), "energy-bids", rows=rows)
    if draw.chance(0.07):
        draw.add(Stage.LIVE, -100, owner(group), "energy-bids", rows=[rows[0] | {"mw": draw.choice([0, 15])}])


def idle_bids(draw):
    """One for each provider, alone in its zone after the window, where it sets the value of avoided activation."""
    draw.first = 96 * (draw.windows - 1)
    for group in ("NOKG90901", "ELVE-2", "VIND-2"):
        row = {"id": draw.name("e"), "product": "mFRR", "station_group": group, "direction": "up", "mw": 10}
        row |= {"span": (draw.first + WINDOW + 1, draw.first + WINDOW + 2), "price": 600 + draw.margins.pop()}
        draw.add(Stage.LIVE, EVE + 20, owner(group), "energy-bids", rows=[row])


def _order(draw, verb, minute, **args):
    draw.add(Stage.LIVE, minute, "staff", verb, purpose=draw.choice(["balancing", "balancing", "system"]), **args)


def _orders(draw):
    """Gives (minute, group) for each that is likely to be sent."""
    yield 15 * draw.randrange(WINDOW) - 7.5, draw.bidder("mFRR")[1]
    for _ in draw.times(0.6):
        (_product, group, direction), minute = draw.bidder("mFRR"), draw.live()
        _order(draw, "direct", minute, zone=GROUPS[group][1], direction=direction, mw=draw.mw())
        yield minute, group
    for _ in draw.times(0.3):
        how = draw.choice(["direct", "scheduled", "faster", "shift-start", "shift-end"])
        _order(
            draw,
            "pick",
            draw.live(),
            how=how,
            nth=draw.randrange(9),
            mw=draw.choice([5, 10]),
            telephone=draw.chance(0.2),
        )


def _disturbances(draw):
    if "mFRR-D" not in draw.products:
        return
    minute = draw.live(0)
    for _ in draw.times(0.9, 3):
        _product, group, direction = draw.bidder("mFRR-D")
        _order(draw, "disturbance", minute, zone=GROUPS[group][1], direction=direction, mw=draw.mw())
        yield minute, group
        if draw.chance(0.2):
            draw.add(Stage.LIVE, minute + 9, "staff", "prolong", nth=draw.randrange(9))
        minute = draw.choice([minute + draw.randint(2, 14), draw.live(0)])
    if draw.chance(0.15):
        (_product, group, direction), span = draw.bidder("mFRR-D"), draw.span()
        minute = 15 * (span[0] - draw.first) - 20
        draw.add(Stage.LIVE, minute, owner(group), "withdraw-after-gate", group=group, direction=direction, span=span)


def _answers(draw, orders):
    if draw.chance(0.2):
        draw.add(Stage.LIVE, draw.choice(orders)[0] + draw.randint(1, 16), "staff", "deactivate", nth=draw.randrange(9))
    if draw.chance(0.55):
        minute, group = draw.choice(orders)
        draw.add(Stage.LIVE, minute - 0.125, owner(group), "autopilot", orders=False)
        if draw.chance(0.6):
            answer = draw.choice(["refuse", "refuse", "confirm"])
            draw.add(Stage.LIVE, minute + draw.choice([0.5, 0.5, 2.5]), owner(group), "answer-orders", answer=answer)
        if draw.chance(0.3):
            remedy = draw.choice(["cover-order", "confirm-by-telephone"])
            draw.add(Stage.LIVE, minute + 3, "staff", remedy, nth=draw.randrange(9))
        if draw.chance(0.6):
            draw.add(Stage.LIVE, minute + draw.choice([4, 35]), owner(group), "autopilot", orders=True)
    if draw.chance(0.1):
        who, minute = owner(draw.bidder()[1]), draw.live()
        draw.add(Stage.LIVE, minute, who, "autopilot", heartbeats=False)
        draw.add(Stage.LIVE, minute + 30, who, "autopilot", heartbeats=True)


def _measurements(draw):
    for _ in draw.times(0.8):
        product, group, direction = draw.seller() if draw.chance(0.7) else draw.bidder()
        place = {"station_group": group, "product": product, "direction": direction}
        right, wrong = {"mw": draw.choice([0, 0, 4, 12.5, 25, 90])}, {"mw": draw.choice([0, 7, 90])}
        draw.measure("delivery", right, wrong, span=draw.choice([draw.around(), draw.span()]), **place)
    if "aFRR" in draw.products and draw.chance(0.8):
        _product, group, direction = draw.seller("aFRR")
        place = {"station_group": group, "direction": direction, "span": draw.span(), "stage": Stage.CORRECTED}
        draw.measure("availability", {"mw": draw.choice([0, 7.5, 50])}, {"mw": 3}, who=owner(group), **place)
        if draw.chance(0.25):
            draw.add(Stage.CORRECTED, 0, "staff", "excuse", group=group, direction=direction, span=draw.span())
