"""The zones as a diagram, with their prices and the flows between them. The figures here are pixels."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from math import atan2, degrees
from typing import Any

from markets.control.overview import ZoneState
from portal.rules.zones import BORDERS

# Roughly as on a map, and so that no border runs through a third zone.
CENTRES = {
    "NO4": (150, 28),
    "SE1": (290, 68),
    "FI": (395, 158),
    "NO3": (110, 128),
    "SE2": (270, 158),
    "NO5": (42, 218),
    "NO1": (165, 238),
    "SE3": (295, 258),
    "NO2": (80, 318),
    "SE4": (335, 348),
    "DK1": (130, 408),
    "DK2": (270, 418),
}


def diagram(states: Iterable[ZoneState], flows: Iterable[tuple[str, str, Decimal, Decimal]]) -> Mapping[str, Any]:
    """`flows` are from, to, MW and capacity."""
    known = {state.zone: state for state in states}
    flowing = {frozenset((a, b)): (a, b, mw, atc) for a, b, mw, atc in flows}
    borders = []
    for pair in BORDERS:
        a, b, mw, atc = flowing.get(frozenset(pair), (*pair, None, None))
        (x1, y1), (x2, y2) = CENTRES[a], CENTRES[b]
        line = {"path": f"M{x1} {y1}L{x2} {y2}", "middle": f"{(x1 + x2) // 2} {(y1 + y2) // 2}"}
        line["angle"] = str(round(degrees(atan2(y2 - y1, x2 - x1))))
        is_full = mw is not None and atc is not None and mw >= atc
        borders.append(line | {"from": a, "to": b, "mw": mw, "atc": atc, "is_full": is_full})
    zones = [{"zone": zone, "centre": f"{x} {y}", "state": known.get(zone)} for zone, (x, y) in CENTRES.items()]
    return {"zones": zones, "borders": borders}
