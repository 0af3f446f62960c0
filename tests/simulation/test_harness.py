"""The simulation's own parts, against values worked out by hand."""

import subprocess
import sys
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import pytest

from tests.simulation.calculator.energy import profile
from tests.simulation.calculator.facts import Bid, Order
from tests.simulation.cast import QUARTER
from tests.simulation.judging import Failure, shrink
from tests.simulation.writing import write

TEN = datetime.fromisoformat("2026-11-04T10:00+01:00")


@pytest.mark.parametrize(
    ("process", "mw", "ordered", "block", "ramp"),
    [
        ("scheduled", 48, "09:52:30", "12 0", "1 10 1 0"),
        ("direct", 12, "09:54:00", "2.7 3", "0.1225 2.5775 2.75 0.25"),
        ("direct", 12, "10:06:00", "0.3 3", "0 0.4225 2.6275 0.25"),
    ],
)
def test_the_calculator_gives_the_block_and_the_ramp(process, mw, ordered, block, ramp):
    bid = Bid(1, "fjellkraft", "e", "mFRR", "NOKG90901", "up", TEN, Fraction(mw), Fraction(70))
    found = profile(Order(1, bid, bid.mw, process, datetime.fromisoformat(f"2026-11-04T{ordered}+01:00"), "confirmed"))
    assert [mw * found.overlap(TEN + n * QUARTER) for n in (0, 1)] == list(map(Fraction, block.split()))
    assert [mw * found.ramped(TEN + n * QUARTER) for n in (-1, 0, 1, 2)] == list(map(Fraction, ramp.split()))


def test_the_calculator_imports_nothing_of_the_product():
    code = "import sys, tests.simulation.calculator; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2], text=True).split()
    assert "tests" in loaded
    assert not {"portal", "qualification", "markets", "settlement", "sandbox"} & set(loaded)


def test_a_seed_always_gives_the_same_story():
    assert write(7) == write(7) != write(8)


def test_a_story_shrinks_to_the_acts_that_make_the_same_check_fail():
    story = write(7)
    guilty = story.acts[3], story.acts[-2]

    def judged(shorter):
        found = [act for act in guilty if act in shorter.acts]
        return Failure("this" if len(found) == 2 else "another", []) if found else None

    shortest, failure = shrink(story, judged(story), judged)
    assert (shortest.acts, failure.check) == (guilty, "this")
    assert str(shortest).startswith("Seed 7 ")
