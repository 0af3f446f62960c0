"""Plays a story with all its checks, and shrinks one that fails."""

import traceback
from dataclasses import replace
from typing import NamedTuple

from tests.simulation import books, checks, secrecy
from tests.simulation.cast import QUARTER
from tests.simulation.playing import Play
from tests.simulation.stories import WINDOW, Stage

MEASUREMENTS = ("mw", "mwh", "hz")
SHOWN = 8  # faults


class Failure(NamedTuple):
    check: str
    faults: list

    def __str__(self):
        return "\n".join(
            [f"Not true that {self.check.replace('_', ' ')}:", *(f"  {one}" for one in self.faults[:SHOWN])]
        )


def judge(portal, story):
    """The first check that fails, or None."""
    try:
        for check, found in _checked(portal, story):
            if faults := list(found):
                return Failure(check, faults)
    except Exception as error:
        return Failure(f"it runs without {type(error).__name__}", [traceback.format_exc(-4)])
    finally:
        portal.undo()
    return None


def _checked(portal, story):
    play = Play(portal, story, secrecy.read if story.theme == "secret" else None).deliver()
    if story.theme == "mended":
        with portal.aside():
            never_wrong = play.going_on_with(_without_what_is_mended(story)).settle()
    play.settle()
    for check in checks.IN_EVERY_STORY:
        yield check.__name__, check(play)
    if story.theme == "books":
        yield "the books agree", books.the_books_agree(play)
    elif story.theme == "mended":
        first, second = (checks.sums(one.last_night.lines) for one in (play, never_wrong))
        yield "a mended input leaves no trace", checks.differences(first, second, ("once mended", "if never wrong"))
    elif story.theme == "shifted":
        portal.undo()
        midday = Play(portal, replace(story, anchor="midday")).deliver().settle(until=Stage.MEASURED)
        names = f"at {story.anchor}", "at midday"
        yield "the hour makes no difference", checks.differences(_by_quarter(play), _by_quarter(midday), names)
    elif story.theme == "secret":
        portal.undo()
        other = Play(portal, secrecy.marked(play), secrecy.read).deliver().settle(until=Stage.MEASURED)
        yield "prices stay secret", secrecy.leaks(play, other)


def _without_what_is_mended(story):
    def measured(act):
        return act.verb, {name: value for name, value in act.args.items() if name not in MEASUREMENTS}

    right = [measured(act) for act in story.acts if act.note == "mends"]
    return story.keeping(act for act in story.acts if not (act.note == "wrong" and measured(act) in right))


def _by_quarter(play):
    """Counted from the anchor. A clawback goes by whole days (Art. 57(2)), and a segment comes back daily."""
    lines = [row for row in play.nights[Stage.MEASURED].lines if row["kind"] != "clawback"]
    found = checks.sums(lines, lambda line: (*line.key[:-1], "quarter", (line.start - play.anchor) // QUARTER))
    return {key: amount for key, amount in found.items() if -1 <= key[-1] < WINDOW + 2}


def shrink(story, failure, judged):
    """Leaves out ever smaller runs of acts while the same check fails, until no single act can go."""
    size = len(story.acts)
    while size:
        start, before = 0, len(story.acts)
        while start < len(story.acts):
            shorter = story.keeping(story.acts[:start] + story.acts[start + size :])
            if (found := judged(shorter)) and found.check == failure.check:
                story, failure = shorter, found
            else:
                start += size
        size = size // 2 or int(len(story.acts) < before)
    return story, failure
