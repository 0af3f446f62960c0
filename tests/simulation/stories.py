"""A story is a list of acts around two hours of delivery, or two such windows a day apart.

An act names no row of another, so any can be left out: what then makes no sense is refused or does nothing. Its `span`
counts quarters from the story's anchor and its `day` counts days from the first, so a story can be played at any hour.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

WINDOW = 8  # quarters
ANCHORS = {
    "midday": "2026-11-25T10:00+01:00",
    "midnight": "2026-11-25T23:00+01:00",
    "week's end": "2026-11-22T23:00+01:00",
    "autumn change": "2026-10-25T02:00+02:00",
    "spring change": "2027-03-28T01:00+01:00",
}


class Stage(IntEnum):
    """An act's `minute` counts from the beginning of its stage. From MEASURED on, a night follows each."""

    INVITED = 0  # the mFRR-D tender is open
    TENDERED = 1  # it has been decided
    AHEAD = 2  # 09:00 three days before, when all the daily auctions are open
    MORNING = 3  # 09:00 the day before, when its auctions have cleared
    LIVE = 4  # the anchor
    MEASURED = 5  # an hour after the last window
    LATE = 6  # only inputs that were missing
    ALONE = 7  # only one party's acts
    CORRECTED = 8
    FINAL = 9  # after day 13
    INVOICED = 10


class Act(NamedTuple):
    stage: Stage
    minute: float
    who: str
    verb: str
    args: dict
    # "wrong": a later act "mends" it. "void": it must have no effect. "denies": it must be taken.
    note: str = ""

    def __str__(self):
        args = " ".join(f"{name}={value}" for name, value in self.args.items())
        return f"{self.stage.name:9} {self.minute:+7g}  {self.who:10} {self.verb} {args} {self.note}".rstrip()


@dataclass(frozen=True)
class Story:
    seed: int
    theme: str  # the check that is added to those of every story
    anchor: str
    windows: int
    acts: tuple

    def keeping(self, acts):
        return replace(self, acts=tuple(acts))

    def __str__(self):
        head = f"Seed {self.seed} ({self.theme}), from {ANCHORS[self.anchor]}, in {len(self.acts)} acts:"
        return "\n".join([head, *(f"  {act}" for act in self.acts)])
