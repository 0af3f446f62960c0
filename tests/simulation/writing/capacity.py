"""Tenders, auctions, transfers and what the grid does to them."""

from tests.simulation.cast import BORDERS, GROUPS, owner
from tests.simulation.stories import WINDOW, Stage
from tests.simulation.writing.drawing import EVE


def tender(draw):
    if "mFRR-D" not in draw.products:
        return
    bids = [(draw.group(), draw.direction()) for _ in range(draw.randint(1, 2))]
    wanted = {f"{GROUPS[group][1]}_{direction}": draw.mw() + 20 for group, direction in bids}
    extra = (draw.group(), draw.direction()) if draw.chance(0.5 if draw.theme == "secret" else 0.2) else None
    if extra:
        wanted.setdefault(f"{GROUPS[extra[0]][1]}_{extra[1]}", 40)
    draw.add(Stage.INVITED, 0, "staff", "invite", **wanted)
    for bid in bids:
        _tender_bid(draw, Stage.INVITED, *bid)
    if extra:
        draw.add(Stage.TENDERED, 0, "staff", "extra-tender", zone=GROUPS[extra[0]][1], direction=extra[1], mw=40)
        _tender_bid(draw, Stage.TENDERED, *extra)
    if draw.chance(0.25):
        _product, group, direction = draw.seller("mFRR-D")
        place = {"zone": GROUPS[group][1], "direction": direction, "span": draw.span()}
        draw.add(*draw.choice([(Stage.AHEAD, 0), (Stage.LIVE, EVE)]), owner(group), "deviation", mw=10, **place)


def _tender_bid(draw, stage, group, direction):
    draw.sellers.append(("mFRR-D", group, direction))
    row = {"id": draw.name("t"), "station_group": group, "direction": direction, "mw": draw.mw()}
    row |= draw.choice([{}, {}, {"min_mw": 10}, {"max_duration": 120, "rest": 30}])
    draw.add(stage, 1, owner(group), "tender-bids", rows=[row | {"price": draw.capacity_prices.pop()}])


def window(draw):
    for a, b in BORDERS:
        for origin, to in ((a, b), (b, a)) if draw.chance(0.6) else ():
            room = {"ntc": draw.choice([100, 200, 2000]), "atc": draw.choice([0, 10, 30, 200, 200])}
            span, cost = (draw.first - 4, draw.first + WINDOW + 4), draw.choice([0, 0, "0.5"])
            draw.add(Stage.AHEAD, 0, "staff", "borders", origin=origin, to=to, span=span, cost=cost, **room)
    for product in (name for name in draw.products if name != "mFRR-D"):
        _auction(draw, product)
    for n in draw.times((0.9 if draw.theme == "secret" else 0.3) * bool(draw.sellers)):
        _transfer(draw, n)
    _outages(draw)


def _place(product, group, direction):
    return {"product": product, "zone": GROUPS[group][1], "direction": direction}


def _auction(draw, product):
    bidders = [(product, draw.group(), draw.direction()) for _ in range(draw.randint(1, 3))]
    for bidder in bidders:
        _bid(draw, *bidder)
    for zone, direction in dict.fromkeys((GROUPS[group][1], direction) for _product, group, direction in bidders):
        place = {"product": product, "zone": zone if draw.chance(0.85) else draw.zone(), "direction": direction}
        draw.add(Stage.AHEAD, 0, "staff", "demand", mw=draw.mw() + draw.mw(), span=draw.span(4, 0.8), **place)
    if draw.chance(0.2):
        draw.sellers.append(seller := (product, draw.group(), draw.choice(["up", "down"])))
        bid = {"group": seller[1], "mw": draw.mw(), "price": draw.capacity_prices.pop()}
        draw.add(
            Stage.LIVE,
            EVE - 9,
            owner(seller[1]),
            "extra-purchase",
            rows=[bid],
            span=draw.hours_of_one_day(),
            **_place(*seller),
        )
    if draw.chance(0.1):
        choice = {"product": product, "nth": draw.randrange(9), "span": draw.span(4)}
        draw.add(Stage.LIVE, EVE - 9, "staff", "special-purchase", mw=5, **choice)
    if draw.by_day and draw.chance(0.1):
        day = draw.first // 96
        draw.add(Stage.MORNING, 10, "staff", "withdraw-result", product=product, day=day)
        draw.add(Stage.MORNING, 11, "staff", "demand", mw=draw.mw(), span=draw.span(4), **_place(*draw.seller(product)))
        for again in dict.fromkeys([product, "mFRR"]) if draw.chance(0.85) else ():
            draw.add(Stage.MORNING, 12, "staff", "clear-again", product=again, day=day)


def _bid(draw, product, group, direction):
    draw.sellers.append((product, group, direction))
    mw, label = draw.mw(), draw.name("g")
    base = {"product": product, "station_group": group, "direction": direction, "span": draw.span(4, 0.8), "mw": mw}

    def row(**more):
        return {"id": draw.name("c"), **base, "price": draw.capacity_prices.pop(), **more}

    forms = [
        lambda: [row()],
        lambda: [row()],
        lambda: [row(min_mw=draw.choice([5, mw]))],
        lambda: [row(curve=label), row(curve=label, mw=mw + 10)],
        lambda: [row(product="aFRR", link=label), row(product="mFRR", link=label)],
    ]
    if draw.by_day and not draw.crosses_midnight:
        forms += [
            lambda: [row(block="yes", span=draw.span(whole=1))],
            lambda: [row(product="mFRR", limit_group=label, max_duration=draw.randint(1, 2), rest=1)],
        ]
    rows = draw.choice(forms)()
    draw.add(Stage.AHEAD, 1, owner(group), "capacity-bids", rows=rows)
    if draw.chance(0.07):
        draw.add(
            Stage.AHEAD, 3, owner(group), "capacity-bids", rows=[one | {"mw": draw.choice([0, 50])} for one in rows]
        )


def _transfer(draw, n):
    product, group, direction = draw.seller()
    others = [other for other in GROUPS if GROUPS[other][1] == GROUPS[group][1] and other != group]
    to, name = draw.choice(others or draw.groups), draw.name("m")
    when = (
        (Stage.MORNING, n)
        if draw.by_day and not draw.crosses_midnight and draw.chance(0.3)
        else (Stage.LIVE, EVE + 30 + n)
    )
    place = {"product": product, "direction": direction, "from_group": group, "to_group": to, "span": draw.span(4, 0.3)}
    draw.add(*when, owner(group), "transfers", id=name, mw=draw.choice([5, 10, 10]), **place)
    if owner(to) != owner(group):
        draw.add(*when, owner(to), "answer-transfer", id=name, answer=draw.weighted({"accept": 8, "decline": 1}))
    draw.add(*when, "staff", "answer-transfer", id=name, answer=draw.weighted({"approve": 3, "refuse": 1}))
    draw.sellers.append((product, to, direction))
    for who, answer in ((owner(group), "withdraw-bids"), (owner(to), "cover")):
        if draw.chance(0.2):
            draw.add(Stage.LIVE, EVE + 60, who, "answer-transfer", id=name, answer=answer)


def _outages(draw):
    def limit():
        _product, group, direction = draw.seller()
        directions = draw.choice([direction, ""])
        return {"group": group, "direction": directions, "mw": draw.choice([0, 0, 5, 15]), "span": draw.span()}

    def by_its_start(args):
        return Stage.LIVE, 15 * (args["span"][0] - draw.first) + draw.choice([-100, -20, -5, 5])

    if draw.chance(0.2):
        args = limit()
        draw.add(
            *draw.choice([(Stage.AHEAD, 2), by_its_start(args), by_its_start(args)]), "staff", "bottleneck", **args
        )
    if draw.chance(0.25):
        args, name = limit(), draw.name("d")
        when = draw.choice([by_its_start(args), (Stage.LIVE, draw.live()), (Stage.MEASURED, 0)])
        draw.add(*when, owner(args["group"]), "disconnection", name=name, **args)
        if draw.chance(0.9):
            stage, approve = draw.weighted({Stage.MEASURED: 3, Stage.CORRECTED: 1}), draw.weighted({"yes": 5, "no": 1})
            draw.add(stage, 2, "staff", "decide-disconnection", name=name, approve=approve)
    for _ in draw.times(0.3):
        args, kind = limit(), draw.choice(["grid", "provider", "fault", "suspended", "suspended"])
        args["mw"] *= kind != "suspended"
        ref = draw.choice(["", "", "", "any"])
        who = owner(args["group"]) if kind == "fault" else "staff"
        when = (Stage.LIVE, draw.live()) if kind == "suspended" else by_its_start(args)
        draw.add(*when, who, "mark", kind=kind, ref=ref, **args)
