"""Step, line and bar charts, drawn as SVG by `portal/chart.html`. Floats here are places on the page, never money.

Places across are per cent of the width, so that a chart fits a phone while its text keeps its size.
"""

import json
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from math import ceil, floor
from typing import Any

from portal.templatetags.portal import num

HEIGHT, TOP, BOTTOM = 240, 26, 26  # pixels
# Lines are told apart by dash as well as by colour.
COLOURS = ("#0b6673", "#c2410c", "#6d28d9", "#15803d", "#b91c5c", "#1d4ed8")
FILLS = (*COLOURS, "#a16207", "#64748b", "#5eaab5", "#f0a070", "#b39af0", "#7cc494")
DASHES = ("none", "7 3", "2 3")
MOST_TICKS, MOST_TICKS_ON_A_PHONE = 12, 4
MOST_READINGS = 400  # a test log has more samples than a screen has pixels

Number = Decimal | int
Point = tuple[Number, Number | None]  # a missing value leaves a gap
Reading = tuple[float, str, list[str | None]]  # a place, its label, and each series' value there


@dataclass(frozen=True)
class Scale:
    low: Number
    high: Number
    start: int
    end: int

    def __call__(self, value: Number | float) -> str:
        share = (float(value) - float(self.low)) / float(self.high - self.low or 1)
        return f"{self.start + share * (self.end - self.start):.2f}"


def round_ticks(low: Number, high: Number) -> list[Decimal]:
    """About five round values that span `low` to `high`."""
    rough = Decimal(high - low or 1) / 5
    step = next(size for n in (1, 2, 5, 10) if (size := Decimal(n).scaleb(rough.adjusted())) >= rough)
    first = floor(low / step)
    return [n * step for n in range(first, max(ceil(high / step), first + 1) + 1)]


def chart(
    title: str,
    unit: str,
    series: Mapping[str, Sequence[Point]],
    *,
    x_ticks: Mapping[Any, str] | None = None,
    steps: bool = True,
    from_zero: bool = True,
    name_of: Callable[[Any], str] = lambda x: num(_brief(x)),
) -> dict[str, Any]:
    """With `steps`, a value holds until the next point, so end each series with (x, None). `name_of` labels an x."""
    xs = sorted({x for points in series.values() for x, _ in points}) or [0]
    ys = [y for points in series.values() for _, y in points if y is not None]
    ys += [0] if from_zero or not ys else []
    if x_ticks is None:
        x_ticks = {x: num(x) for x in round_ticks(xs[0], xs[-1]) if xs[0] <= x <= xs[-1]}
    places = (xs[:-1] if steps else xs)[:: ceil(len(xs) / MOST_READINGS)]
    across = Scale(xs[0], xs[-1], 0, 100)
    y_ticks, up = _upwards(ys)
    lines = [
        {
            "name": name,
            "path": _path(points, across, up, steps),
            "colour": COLOURS[n % len(COLOURS)],
            "dash": DASHES[(n + n // len(COLOURS)) % len(DASHES)],
        }
        for n, (name, points) in enumerate(series.items())
    ]
    columns = [_values_at(places, points, steps) for points in series.values()]
    readings = [(float(across(x)), name_of(x), [column[n] for column in columns]) for n, x in enumerate(places)]
    ticks = [(across(x), text) for x, text in x_ticks.items()]
    return _frame(title, unit, ticks, y_ticks, readings) | {"lines": lines, "steps": steps}


def by_period(title: str, unit: str, labels: Sequence[str], series: Mapping[str, Sequence[Number | None]]) -> Any:
    """A step chart over consecutive market periods, each with its label."""
    every = max(1, len(labels) // MOST_TICKS)
    points: dict[str, list[Point]] = {name: [*enumerate(ys), (len(ys), None)] for name, ys in series.items()}
    ticks = {n: text for n, text in enumerate(labels) if n % every == 0}
    return chart(title, unit, points, x_ticks=ticks, name_of=labels.__getitem__)


def bars(
    title: str, unit: str, labels: Sequence[str], series: Mapping[str, Sequence[Number | None]], *, places: int = 0
) -> dict[str, Any]:
    """A bar for each label, with the series stacked: upwards from zero, and negative values downwards."""
    tops: dict[tuple[int, bool], Number] = {}
    pieces: dict[str, list[tuple[int, Number, Number]]] = {name: [] for name in series}
    for name, values in series.items():
        for n, value in enumerate(values):
            if value:
                base = tops.get((n, value > 0), 0)
                tops[n, value > 0] = base + value
                pieces[name].append((n, base, base + value))
    across = Scale(0, len(labels), 0, 100)
    y_ticks, up = _upwards([0, *tops.values()])
    stacks = [
        {
            "name": name,
            "colour": FILLS[number % len(FILLS)],
            "path": "".join(
                f"M{across(n + 0.2)} {up(base)}H{across(n + 0.8)}V{up(top)}H{across(n + 0.2)}z" for n, base, top in own
            ),
        }
        for number, (name, own) in enumerate(pieces.items())
    ]
    readings = [
        (float(across(n + 0.5)), text, [None if ys[n] is None else num(ys[n], places) for ys in series.values()])
        for n, text in enumerate(labels)
    ]
    ticks = [(across(n + 0.5), text) for n, text in enumerate(labels)][:: ceil(len(labels) / MOST_TICKS) or 1]
    return _frame(title, unit, ticks, y_ticks, readings) | {"stacks": stacks}


def _upwards(values: Sequence[Number]) -> tuple[list[tuple[str, str]], Scale]:
    ticks = round_ticks(min(values), max(values))
    up = Scale(ticks[0], ticks[-1], HEIGHT - BOTTOM, TOP)
    return [(up(tick), num(tick)) for tick in ticks], up


def _frame(
    title: str, unit: str, x_ticks: list[tuple[str, str]], y_ticks: list[tuple[str, str]], readings: list[Reading]
) -> dict[str, Any]:
    every = ceil(len(x_ticks) / MOST_TICKS_ON_A_PHONE)
    return {
        "title": title,
        "unit": unit,
        "x_ticks": [(x, text, n % every == 0) for n, (x, text) in enumerate(x_ticks)],
        "y_ticks": y_ticks,
        "long_numbers": max(len(text) for _y, text in y_ticks) > 5,
        "readings": json.dumps(readings, separators=(",", ":"), ensure_ascii=False),
        "height": str(HEIGHT),
        "top": str(TOP),
        "bottom": str(HEIGHT - BOTTOM),
    }


def _brief(value: Number) -> Decimal:
    return round(Decimal(value), 3)


def _values_at(places: Sequence[Number], points: Sequence[Point], steps: bool) -> list[str | None]:
    """A step holds until the next point. On a line, a place between two points lies on the stroke that joins them."""
    if steps and points and points[0][0] > points[-1][0]:  # drawn leftwards, as a merit order's down bids are
        points = [*reversed([(x, y) for (_from, y), (x, _next) in pairwise(points)]), (points[0][0], None)]
    xs = [x for x, _y in points]

    def value_at(place: Number) -> Number | None:
        if not (after := bisect_right(xs, place)):
            return None
        x, y = points[after - 1]
        if steps or x == place or y is None:
            return y
        next_x, next_y = points[after] if after < len(points) else (x, None)
        return None if next_y is None else y + (next_y - y) * Decimal(place - x) / (next_x - x)

    return [None if value is None else num(_brief(value)) for value in map(value_at, places)]


def _path(points: Sequence[Point], across: Scale, up: Scale, steps: bool) -> str:
    path, drawing = [], False
    for x, y in points:
        if drawing and steps:
            path.append(f"H{across(x)}")
        if y is not None:
            path.append(f"{'L' if drawing else 'M'}{across(x)} {up(y)}")
        drawing = y is not None
    return "".join(path)
