"""Plays a story on the portal, and keeps the facts and the lines as they stood after each stage."""

from copy import copy
from datetime import UTC, datetime, time
from fractions import Fraction
from itertools import groupby
from types import SimpleNamespace
from typing import NamedTuple

from tests.simulation.acts import STAFF_TABLES, Desk, Refused
from tests.simulation.calculator.facts import Award, Facts, Line
from tests.simulation.cast import DAY, HOUR, MINUTE, OSLO, QUARTER, day_of, steps
from tests.simulation.stories import ANCHORS, WINDOW, Stage

DATES = ("day", "valid_from", "valid_until")


class Night(NamedTuple):
    facts: Facts
    lines: list  # the portal's


def as_line(row):
    """From a row of the database or of a CSV file."""
    start = datetime.fromisoformat(str(row["start"]))
    return Line(*(row[name] for name in Line._fields[:-2]), start, Fraction(row["amount"]))


def legal(day, hour):
    return datetime.combine(day, time(hour), OSLO).astimezone(UTC)


class Play:
    def __init__(self, portal, story, reader=None):
        self.portal, self.story, self.desk, self.reader = portal, story, Desk(portal, self), reader
        self.anchor = datetime.fromisoformat(ANCHORS[story.anchor]).astimezone(UTC)
        self.end = self.anchor + (story.windows - 1) * DAY + WINDOW * QUARTER
        self.days = steps(day_of(self.anchor), day_of(self.end) + DAY, DAY)
        self.log, self.nights, self.refused, self.read = [], {}, [], {}
        self.now, self.tender, self.won_in, self.recorded = None, "", {}, None

    def going_on_with(self, story):
        """A second ending from here."""
        other = copy(self)
        other.story, other.desk = story, Desk(self.portal, other)
        other.log, other.nights, other.refused = list(self.log), {}, []
        return other

    @property
    def last_night(self):
        return self.nights[max(self.nights)]

    def _begins(self, stage):
        first, last = self.days[0], self.days[-1]
        month = first.replace(day=1)
        if stage in (Stage.LATE, Stage.ALONE, Stage.CORRECTED):
            return legal(day_of(self.now), 9)
        return {
            Stage.INVITED: legal(month - 33 * DAY, 9),
            Stage.TENDERED: legal(month - 5 * DAY, 9),
            Stage.AHEAD: legal(first - 3 * DAY, 9),
            Stage.MORNING: legal(first - DAY, 9),
            Stage.LIVE: self.anchor,
            Stage.MEASURED: self.end + HOUR,
            Stage.FINAL: legal(last + 14 * DAY, 9),
            Stage.INVOICED: legal(last + 27 * DAY, 9),
        }[stage]

    def move_to(self, instant):
        if instant > self.now:
            self.portal.move(self.now, instant)
            self.now = instant

    def _skip_to(self, instant):
        self.portal.skip_to(instant)
        self.now = instant

    def deliver(self):
        """Up to the end of the last window."""
        self.portal.mind(self.days, errands=self.story.theme in ("books", "secret"))
        if self._acts(Stage.INVITED):
            self._skip_to(self._begins(Stage.INVITED))
            self._play(Stage.INVITED)
            self._skip_to(self._begins(Stage.INVITED) + 27 * DAY - MINUTE)
            self._play(Stage.TENDERED)
            self.move_to(self._begins(Stage.TENDERED) + 3 * HOUR)
        self._skip_to(self._begins(Stage.AHEAD))
        self._play(Stage.AHEAD, Stage.MORNING, Stage.LIVE)
        self.move_to(self._begins(Stage.MEASURED))
        return self

    def settle(self, until=Stage.INVOICED):
        for stage in Stage:
            if stage == Stage.MEASURED or (Stage.MEASURED < stage <= until and self._acts(stage)):
                self._play(stage)
                self.move_to(legal(day_of(self.now if stage > Stage.MEASURED else self._begins(stage)) + DAY, 2))
                self.nights[stage] = Night(self._facts(), self.portal.lines())
                if stage == Stage.MEASURED:
                    self.look_around()
        return self

    def close_the_books(self):
        """On to the Wednesday by which the last change has been invoiced."""
        day = max(day_of(self.now), self.days[-1] + 21 * DAY)
        self.move_to(legal(day + (9 - day.weekday()) * DAY, 2))

    def look_around(self):
        self.read |= self.reader(self) if self.reader else {}

    def _acts(self, *stages):
        return [act for act in self.story.acts if act.stage in stages]

    def _play(self, *stages):
        timed = [(self._begins(act.stage) + act.minute * MINUTE, act) for act in self._acts(*stages)]
        timed.sort(key=lambda pair: pair[0])
        for (at, who, verb), pairs in groupby(timed, key=lambda pair: (pair[0], pair[1].who, pair[1].verb)):
            self.move_to(at)
            acts = [act for _at, act in pairs]
            rows = [self._placed(act.args) for act in acts]
            sent = verb in STAFF_TABLES and len(acts) > 1 and self.desk.together(who, verb, rows)
            for act, args in zip(acts, rows, strict=True):
                self._do(act, args, sent)

    def _do(self, act, args, sent):
        done = SimpleNamespace(**args, at=self.now, who=act.who, verb=act.verb, stage=act.stage)
        try:
            if not sent:
                self.desk.do(done, args)
        except Refused as refusal:
            self.refused.append((act, done, refusal))
        else:
            self.log += [] if act.note == "void" else [done]

    def _placed(self, args):
        """With instants and dates."""
        placed = {name: self.days[0] + n * DAY if name in DATES and n is not None else n for name, n in args.items()}
        if span := placed.pop("span", None):
            placed |= {"start": self.anchor + span[0] * QUARTER, "end": self.anchor + span[1] * QUARTER}
        return placed | ({"rows": [self._placed(row) for row in args["rows"]]} if "rows" in args else {})

    def note_awards(self):
        """An award keeps the price of the zone that it was won in, so that is noted before a group moves."""
        known, awards = Facts(self.log), self.portal.awards()
        for pk, award in awards.items():
            self.won_in.setdefault(pk, known.zone(award["group"], award["start"]))
        return awards

    def _facts(self):
        portal = self.portal
        if self.recorded is None:  # what no later act can change
            awards = list(self._awards())
            self.recorded = {
                "auctions": list(self._auctions()),
                "awards": [award for award in awards if not award.ended],
                "ended": [award for award in awards if award.ended],
                "bids": portal.standing_bids(),
                "runs": portal.runs(),
                "silent": portal.missed_heartbeats(),
            }
        return Facts(list(self.log), portal.settled_days(), orders=portal.orders(), **self.recorded)

    def _awards(self):
        bids = [act for act in self.log if act.verb in ("capacity-bids", "tender-bids", "extra-purchase")]
        asked = {row["id"]: Fraction(row["price"]) for act in bids for row in act.rows}
        extra = {row["id"] for act in bids if getattr(act, "extra", False) for row in act.rows}
        for pk, award in self.note_awards().items():
            bid, purchased = award.pop("bid"), award.pop("purchased")
            yield Award(**award, asked=asked[bid], as_bid=purchased or bid in extra, won_in=self.won_in[pk])

    def _auctions(self):
        bid_in = {row["product"] for act in self.log if act.verb == "capacity-bids" for row in act.rows}
        for product, day in ((product, day) for product in sorted(bid_in) for day in self.days):
            if (response := self.desk.get("staff", f"auctions/{product}/{day}/result.json")).status_code == 200:
                result, case = response.json(), self.desk.get("staff", f"auctions/{product}/{day}/case.json").json()
                yield product, legal(day, 0), case, result["accepted"], result["flows"]
