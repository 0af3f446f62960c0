"""The week's chart: what each day paid and charged, stacked by product and kind."""

from decimal import Decimal
from typing import Any

from django.utils.formats import date_format

from portal.rules.numbers import ZERO
from portal.templatetags.portal import eur, num
from portal.web import charts
from settlement.reports.figures import Report, subject

WIDTH, HEIGHT, LEFT, BAR = 1200, 220, 80, 70
COLOURS = (*charts.COLOURS, "#a16207", "#64748b", "#5eaab5", "#f0a070", "#b39af0", "#7cc494")


def bars(report: Report) -> dict[str, Any]:
    slot = (WIDTH - LEFT) // 7
    tops: dict[tuple[int, bool], Decimal] = {}
    legend, pieces = [], []
    for n, (product, kind, cells, _total) in enumerate(report.by_subject()):
        name, colour = subject(product, kind), COLOURS[n % len(COLOURS)]
        legend.append((name, colour))
        for column, amount in enumerate(cells):
            if amount:
                base = tops.get((column, amount > 0), ZERO)
                tops[column, amount > 0] = base + amount
                pieces.append((column, base, amount, name, colour))
    ticks = charts.round_ticks(min([ZERO, *tops.values()]), max([ZERO, *tops.values()]))
    up = charts.Scale(ticks[0], ticks[-1], HEIGHT - 26, 22)
    middles = [LEFT + slot * column + slot // 2 for column in range(7)]
    return {
        "box": f"0 0 {WIDTH} {HEIGHT}",
        "left": str(LEFT),
        "right": str(WIDTH),
        "base": str(HEIGHT - 6),
        "legend": legend,
        "y_ticks": [(up(tick), num(tick)) for tick in ticks],
        "x_ticks": [(str(x), date_format(day, "D j M")) for x, day in zip(middles, report.week.days, strict=True)],
        "pieces": [
            (f"M{middles[column] - BAR // 2} {up(base)}h{BAR}V{up(base + amount)}h-{BAR}z", colour, name, eur(amount))
            for column, base, amount, name, colour in pieces
        ],
    }
