"""Each subject's part of the simulation, taken in the order of their names.

A part may define `seed(at)`, which runs before the history, and `finish(at)`, which runs after it. Neither runs in an
empty sandbox. It registers its duties when imported.
"""

import pkgutil
from importlib import import_module
from types import ModuleType


def load() -> list[ModuleType]:
    return [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
