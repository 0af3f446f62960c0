"""A formula that `likevekt calc` runs on a table. The command lists the modules that declare one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from portal.reading import Layout, Table


@dataclass(frozen=True)
class Calculation:
    layout: Layout  # its kind is the command's
    run: Callable[[Table], Iterable[Mapping[str, str]]]  # uses no database, and may raise Refused
