"""`make simulate` sets SEEDS. Without it, one seed runs with the ordinary tests, and ten with the slow ones."""

import gc
import os
from functools import partial

import pytest
from django_scopes import scopes_disabled

from tests.simulation.inside import Portal
from tests.simulation.judging import judge, shrink
from tests.simulation.writing import write

BATCH = 25  # seeds that share one installation


def batches(text):
    """Of "7" or "0-999"."""
    if not text:
        return [range(14, 15), pytest.param(range(10), marks=pytest.mark.slow)]
    first, _dash, last = text.partition("-")
    seeds = range(int(first), int(last or first) + 1)
    return [seeds[n : n + BATCH] for n in range(0, len(seeds), BATCH)]


@pytest.fixture
def portal(db, settings):
    settings.REQUESTS_PER_MINUTE = 10**9  # a story's minutes pass faster than the wall's
    with scopes_disabled():
        portal = Portal()
        gc.freeze()  # spares a tenth of the time
        yield portal
        gc.unfreeze()


@pytest.mark.parametrize("seeds", batches(os.environ.get("SEEDS")), ids=lambda seeds: f"{seeds[0]}-{seeds[-1]}")
def test_every_story_keeps_the_terms(portal, seeds):
    for story in map(write, seeds):
        if failure := judge(portal, story):
            print(f"\nSeed {story.seed} fails, and is being shrunk. {failure}", flush=True)
            story, failure = shrink(story, failure, partial(judge, portal))
            pytest.fail(f"{story}\n{failure}\nTo repeat it: make simulate SEEDS={story.seed}", pytrace=False)
