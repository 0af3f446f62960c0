"""FCR in SE3."""

from tests.simulation.cast import SWEDES
from tests.simulation.stories import Stage
from tests.simulation.writing.drawing import EVE

PRODUCTS = ("FCR-N", "FCR-N", "FCR-D up", "FCR-D down")


def window(draw):
    if not draw.chance(0.3 if draw.theme == "books" else 0.12):
        return
    product, span = draw.choice(PRODUCTS), draw.span(4)
    place = {"product": product, "zone": "SE3", "side": "production", "span": span}
    sellers, auction = draw.sample(SWEDES, draw.randint(1, 2)), draw.choice(["D-2", "D-1"])
    whole_day = draw.by_day and not draw.crosses_midnight
    draw.add(Stage.AHEAD, 0, "staff-se", "fcr-rates", day=-3, rate="11.25")
    draw.add(Stage.AHEAD, 0, "staff-se", "fcr-demand", auction=auction, product=product, span=span, mw=10)
    for who in sellers:
        row = {"id": draw.name("f"), "auction": auction, **place, "mw": draw.choice([4, 8, 9.5])}
        row |= {"price": draw.capacity_prices.pop(), "currency": draw.choice(["EUR", "EUR", "SEK"])}
        draw.add(Stage.AHEAD, 1, who, "fcr-bids", rows=[row | {"block": draw.choice(["no", "yes"][: 1 + whole_day])}])
        draw.add(Stage.LIVE, EVE, who, "fcr-plans", **place, mw=draw.choice([4, 8]))
        series = {"brp": who, "zone": "SE3", "type": "production", "span": draw.around()}
        draw.measure("metering", {"mwh": {"": 33}}, {"mwh": {"": 99}}, who="staff-se", **series)
    if draw.chance(0.5):
        draw.add(Stage.LIVE, EVE + 1, sellers[0], "buy-back", **place, mw=draw.choice([2, 4]))
        draw.add(draw.choice([Stage.MEASURED, Stage.LATE, draw.afterwards()]), 3, "staff-se", "complete-buy-backs")
    hz = {"hz": draw.choice(["49.95", "50.04", "49.80", "50.30"])}
    draw.measure("fcr-frequency", hz, {"hz": "49.6"}, late=True, who="staff-se", span=draw.span(whole=1))
    if draw.chance(0.3):
        draw.add(Stage.MEASURED, 0, "staff-se", "fcr-prices", zone="SE3", span=span, up_price=90, down_price=20)
