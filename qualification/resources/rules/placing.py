"""Finds the regulating object of a resource whose row names none."""

from collections.abc import Sequence

from qualification.resources.rules.conditions import Limits, size
from qualification.resources.rules.table import Entry


def place(entries: Sequence[Entry], before: Sequence[Entry], taken: set[str], limits: Limits) -> None:
    """For one point. A resource stays where its like was; else it is an object of its own, or waits to be packed.

    `taken` holds the names of the provider's objects, and gains those that are made up here.
    """
    small = size(entries) < limits.point_below
    for entry in entries:
        if entry.object:
            continue
        known = [other for other in (*before, *entries) if other.object and (small or not other.flexible)]
        alike = [o for o in known if o.flexible or (o.kind, o.technology) == (entry.kind, entry.technology)]
        if alike:
            home = next((other for other in alike if other.name == entry.name), alike[0])
            entry.object, entry.flexible = home.object, home.flexible
        elif not small:
            name, n = entry.name, 1
            while name in taken:
                name, n = f"{entry.name} {entry.point}" if n == 1 else f"{entry.name[:90]} {entry.point} {n}", n + 1
            taken.add(name)
            entry.object = name
