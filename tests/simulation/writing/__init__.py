"""Writes the story of a seed. Acts crowd on few groups and quarters, since faults lie where they meet."""

from tests.simulation.stories import Stage, Story
from tests.simulation.writing import capacity, decisions, energy, imbalances, sweden
from tests.simulation.writing.drawing import EVE, Draw


def write(seed):
    draw = Draw(seed)
    capacity.tender(draw)
    imbalances.structure(draw)
    for window in range(draw.windows):
        draw.first = 96 * window
        for part in (capacity, energy, imbalances, sweden):
            part.window(draw)
    decisions.all_windows(draw)
    if draw.theme == "secret":
        draw.add(Stage.LIVE, EVE + 50, "staff", "look-around")
        energy.idle_bids(draw)
    return Story(seed, draw.theme, draw.anchor, draw.windows, tuple(sorted(draw.acts, key=lambda act: act[:2])))
