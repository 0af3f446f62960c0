"""A bid's price is its owner's secret unless it set a price (Art. 5).

A sum or a mean gives a price away as well as the figure itself. So the story is played again with one provider's prices
marked by a few cents, and every number that a rival and the public can read must stay as it was.
"""

import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from random import Random

from tests.simulation.calculator import capacity, energy, imbalance
from tests.simulation.cast import PROVIDERS, owner

MARK = Decimal("0.37")
BIDS = ("capacity-bids", "energy-bids", "tender-bids", "extra-purchase")
NUMBER = re.compile(r"(?<![\d:.])\d+[.,]\d+")  # and no part of a time
LINK = re.compile(r'href="(/[^"?]*/\d+/)"')
# Every story reads these, and a few of all the other routes.
PUBLIC = ("public/imbalance-prices/", "public/mfrr-prices/")
RIVALS = ("obligations/", "obligations/ledger/", "obligations/carried/", "transfers/")
PAGES = ("/notices/",)
SAMPLE = 5


def parties(story):
    """The provider with the secrets, and its rival: the two sides of a transfer, if there is one."""
    pairs = [(act.who, owner(act.args["to_group"])) for act in story.acts if act.verb == "transfers"]
    return next((pair for pair in pairs if pair[0] != pair[1]), (PROVIDERS[0], PROVIDERS[1]))


def read(play):
    """The numbers that others can read now, by where they stand."""
    desk, rival, draw = play.desk, parties(play.story)[1], Random(f"{play.story.seed} {play.now}")
    day, found = draw.choice(play.days), {}
    routes = (*RIVALS, *PAGES, *draw.sample(play.portal.plain_routes(), SAMPLE))
    texts = {f"{route} for {rival}": desk.text(rival, route, day=day) for route in routes}
    texts |= {f"{route} of {one}": desk.text(None, route, day=one) for route in PUBLIC for one in play.days}
    for product in ("mFRR", "mFRR-D"):
        texts[f"the {product} cover of {rival}"] = desk.page(rival, "cover", day=day, product=product)
    links = list(dict.fromkeys(link for text in texts.values() for link in LINK.findall(text)))
    for n, link in enumerate(draw.sample(links, min(len(links), SAMPLE))):
        texts[f"link {n}, {re.sub('[0-9]+', 'N', link)}, for {rival}"] = desk.text(rival, link)
    texts[f"the documents of {rival}"] = play.portal.documents(rival)
    for where, text in texts.items():
        found[f"{where} at {play.now}"] = Counter(NUMBER.findall(text))
    return found


def _published(play):
    """The bid prices that are no secret."""
    found = set()
    for facts, _lines in play.nights.values():
        prices = energy.mfrr_prices(facts)
        found |= {*prices.values(), *capacity.marginal_prices(facts).values()}
        found |= {imbalance.imbalance_price(facts, prices, zone, quarter) for zone, _way, quarter in prices}
        # The value of avoided activation is public where three providers bid on each side.
        sides = {(facts.zone(bid.group, bid.start), bid.start, bid.party, bid.direction) for bid in facts.bids}
        crowded = {place for place, n in Counter(side[:2] for side in sides).items() if n == 6}
        found |= {bid.price for bid in facts.bids if (facts.zone(bid.group, bid.start), bid.start) in crowded}
    return found


def marked(play):
    """The same story with the marks. A block can raise a price without setting it (Art. 20(5)), so it gets none."""
    keeper, known = parties(play.story)[0], _published(play)

    def mark(row):
        return row if Fraction(row["price"]) in known or "block" in row else row | {"price": row["price"] + MARK}

    return play.story.keeping(
        act._replace(args=act.args | {"rows": list(map(mark, act.args["rows"]))})
        if act.verb in BIDS and act.who == keeper
        else act
        for act in play.story.acts
    )


def leaks(plain, other):
    if _outcome(plain) != _outcome(other):
        return  # the cents tipped a selection, which everyone may notice
    for where, numbers in plain.read.items():
        if numbers != (now := other.read.get(where, numbers)):
            changed = f"{list(numbers - now)} became {list(now - numbers)}"
            yield f"{where}: {changed} when {parties(plain.story)[0]} changed prices that set none"


def _outcome(play):
    facts = play.last_night.facts
    awards = [(award.group, award.product, award.start, award.mw) for award in facts.awards]
    return Counter(awards), Counter((order.bid.ref, order.ordered_at, order.mw) for order in facts.orders)
