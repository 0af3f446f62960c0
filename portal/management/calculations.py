"""The formulas that `likevekt calc` runs on a table. Each subject registers its own from its `plugs` module."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from portal.reading import Layout, Table


@dataclass(frozen=True)
class Calculation:
    layout: Layout  # its kind is the command's
    run: Callable[[Table], Iterable[Mapping[str, str]]]  # uses no database, and may raise Refused


CALCULATIONS: dict[str, Calculation] = {}


def register(calculation: Calculation) -> None:
    CALCULATIONS[calculation.layout.kind] = calculation
