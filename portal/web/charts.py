"""Step and line charts, drawn as SVG by `portal/chart.html`. Floats here are pixels, never money."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, floor
from typing import Any

from portal.templatetags.portal import num

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 900, 260, 56, 20, 24, 26
# Told apart by dash as well as by colour.
COLOURS = ("#0b6673", "#c2410c", "#6d28d9", "#15803d", "#b91c5c", "#1d4ed8")
DASHES = ("none", "7 3", "2 3")

Number = Decimal | int
Point = tuple[Number, Number | None]  # a missing value leaves a gap


@dataclass(frozen=True)
class Scale:
    low: Number
    high: Number
    start: int
    end: int

    def __call__(self, value: Number) -> str:
        share = float(value - self.low) / float(self.high - self.low or 1)
        return f"{self.start + share * (self.end - self.start):.1f}"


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
) -> dict[str, Any]:
    """With `steps`, a value holds until the next point, so end each series with (x, None)."""
    xs = [x for points in series.values() for x, _ in points] or [0]
    ys = [y for points in series.values() for _, y in points if y is not None]
    ys += [0] if from_zero or not ys else []
    y_ticks = round_ticks(min(ys), max(ys))
    if x_ticks is None:
        x_ticks = {x: num(x) for x in round_ticks(min(xs), max(xs)) if min(xs) <= x <= max(xs)}
    across = Scale(min(xs), max(xs), LEFT, WIDTH - RIGHT)
    up = Scale(y_ticks[0], y_ticks[-1], HEIGHT - BOTTOM, TOP)
    lines = [
        {
            "name": name,
            "path": _path(points, across, up, steps),
            "colour": COLOURS[n % len(COLOURS)],
            "dash": DASHES[(n + n // len(COLOURS)) % len(DASHES)],
        }
        for n, (name, points) in enumerate(series.items())
    ]
    return {
        "title": title,
        "unit": unit,
        "lines": lines,
        "x_ticks": [(across(x), text) for x, text in x_ticks.items()],
        "y_ticks": [(up(y), num(y)) for y in y_ticks],
        "box": f"0 0 {WIDTH} {HEIGHT}",
        "left": str(LEFT),
        "right": str(WIDTH - RIGHT),
        "base": str(HEIGHT - 6),
    }


def by_period(title: str, unit: str, labels: Sequence[str], series: Mapping[str, Sequence[Number | None]]) -> Any:
    """A step chart over consecutive market periods, each with its label."""
    every = max(1, len(labels) // 12)
    points: dict[str, list[Point]] = {name: [*enumerate(ys), (len(ys), None)] for name, ys in series.items()}
    return chart(title, unit, points, x_ticks={n: text for n, text in enumerate(labels) if n % every == 0})


def _path(points: Sequence[Point], across: Scale, up: Scale, steps: bool) -> str:
    path, drawing = [], False
    for x, y in points:
        if drawing and steps:
            path.append(f"H{across(x)}")
        if y is not None:
            path.append(f"{'L' if drawing else 'M'}{across(x)} {up(y)}")
        drawing = y is not None
    return "".join(path)
