"""The dice of one story, and what it has drawn so far."""

from random import Random

from tests.simulation.cast import GROUPS, PLANT
from tests.simulation.stories import ANCHORS, WINDOW, Act, Stage

# By the seed's last digit.
THEMES = ("shifted", "mended", "secret", "books", "plain", "shifted", "plain", "mended", "plain", "plain")
PRODUCTS = {("mFRR",): 9, ("mFRR-D",): 4, ("mFRR", "aFRR"): 3, ("aFRR",): 1, ("mFRR", "mFRR-D"): 2, (): 1}
EVE = -200  # minutes: every capacity gate of the window's days has closed, and no energy gate has


class Draw(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.acts, self.names, self.first = [], 0, 0  # `first` is the quarter at which the present window begins
        self.theme = THEMES[seed % len(THEMES)]
        # The terms tie blocks, limit groups, results and master data to a day, so a shift would rightly change those.
        self.by_day = self.theme != "shifted"
        self.anchor = self.choice(list(ANCHORS)[not self.by_day :])
        self.crosses_midnight = "T23" in ANCHORS[self.anchor]
        self.windows = 1 + (self.by_day and not self.crosses_midnight and self.chance(0.12))
        self.way = self.choice(["up", "up", "down"])
        own, rivals = self.choice(["NOKG90901", "FJELL-2"]), self.choice(["NOKG90902", PLANT])
        self.groups = [own, rivals, self.choice(list(GROUPS))]
        self.products = self.weighted(PRODUCTS)
        # No two bids share a price, so that no tie decides.
        self.capacity_prices, self.margins = self.sample(range(1, 300), 299), self.sample(range(1, 400), 399)
        self.sellers, self.bidders, self.day_ahead, self.series = [], [], {}, {}

    def chance(self, odds):
        return self.random() < odds

    def weighted(self, weights):
        return self.choices(list(weights), list(weights.values()))[0]

    def times(self, odds, most=2):
        return range(self.randint(1, most) if self.chance(odds) else 0)

    def name(self, letter):
        self.names += 1
        return f"{letter}{self.names}"

    def direction(self):
        return self.way if self.chance(0.8) else {"up": "down", "down": "up"}[self.way]

    def group(self):
        return self.choice(self.groups)

    def zone(self):
        return GROUPS[self.group()][1]

    def _one_of(self, known, product):
        known = [one for one in known if product in (None, one[0])]
        return (
            self.choice(known) if known and self.chance(0.95) else (product or "mFRR", self.group(), self.direction())
        )

    def seller(self, product=None):
        """(product, group, direction), mostly of a capacity bid."""
        return self._one_of(self.sellers, product)

    def bidder(self, product=None):
        """The same of an energy bid."""
        return self._one_of(self.bidders, product)

    def span(self, step=1, whole=0.5):
        start, end = (0, WINDOW) if self.chance(whole) else sorted(self.sample(range(0, WINDOW + 1, step), 2))
        return self.first + start, self.first + end

    def hours_of_one_day(self):
        start = self.choice([0, 4])
        return (start, start + 4) if self.crosses_midnight else self.span(4)

    def around(self):
        """With the quarters that ramps and direct activations reach."""
        return self.first - 1, self.first + WINDOW + 2

    def mw(self):
        return self.choice([10, 10, 20, 20, 30, 40])

    def live(self, since=-10):
        """A minute of the window, more often one from which an activation runs into its second hour."""
        minute = self.randint(38, 52) if self.chance(0.4) else self.randint(since, 15 * WINDOW - 10)
        return minute + self.choice([0, 0.25])

    def afterwards(self):
        late = self.theme == "books"
        return self.choice([Stage.CORRECTED, Stage.FINAL, Stage.INVOICED]) if late else Stage.CORRECTED

    def add(self, stage, minute, who, verb, note="", **args):
        days = 15 * self.first if stage in (Stage.MORNING, Stage.LIVE) else 0
        self.acts.append(Act(stage, minute + days, who, verb, args, note))

    def measure(self, verb, right, wrong, *, late=False, who="staff", stage=None, **args):
        """An input that comes right, late, never, or wrong and then right. Says which."""
        mistakes = 4 if self.theme in ("mended", "books") else 0.3
        fate = self.weighted({"right": 5, "wrong": mistakes, "late": 1.2 * late, "never": 0.4})
        if fate == "wrong":
            self.add(Stage.MEASURED, 0, who, verb, "wrong", **args, **wrong)
            self.add(stage or self.afterwards(), 1, who, verb, "mends", **args, **right)
        elif fate != "never":
            self.add(Stage.LATE if fate == "late" else Stage.MEASURED, 0, who, verb, **args, **right)
        return fate
