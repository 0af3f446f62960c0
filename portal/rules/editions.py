"""The terms as dated data. Each subject declares its figures once; an edition gives their values for a delivery day."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, TypeVar, cast

from portal.rules.citations import COUNTERPARTS

T = TypeVar("T")

FIGURES: dict[str, "Figure[Any]"] = {}


@dataclass(frozen=True, eq=False)
class Figure(Generic[T]):
    """A deadline, step or factor. Where the first edition is silent, it has the value of the first that is not."""

    key: str
    label: str
    first: T
    unit: str
    first_article: str
    # From an edition on: (value, article), oldest first. An amendment appends, and so cannot change the past.
    amended: Mapping[str, tuple[T, str]] = field(default_factory=dict)
    settles: bool = False  # the night's settlement reads it, so a past week can be tried under another value

    def __post_init__(self) -> None:
        FIGURES[self.key] = self

    def under(self, editions: Container[str]) -> tuple[T, str]:
        """The value and article once these editions have begun."""
        begun = [clause for name, clause in self.amended.items() if name in editions]
        return begun[-1] if begun else (self.first, self.first_article)

    @property
    def newest(self) -> T:
        return self.under(self.amended)[0]

    @property
    def article(self) -> str:
        """In the newest terms."""
        return self.under(self.amended)[1]


@dataclass(frozen=True, eq=False)
class Edition:
    """Norway's terms on a day. Sweden's editions count among those that have `begun`."""

    name: str
    since: date
    begun: Container[str]
    supposed: Mapping[str, Any] = field(default_factory=dict)  # by key: values that stand in for the text's

    def __getitem__(self, figure: Figure[T]) -> T:
        if figure.key in self.supposed:
            return cast(T, self.supposed[figure.key])
        return figure.under(self.begun)[0] if figure.amended else figure.first

    def article(self, figure: Figure[Any]) -> str:
        return self.cite(figure.under(self.begun)[1])

    def cite(self, article: str) -> str:
        """This edition's own place for an article of the newest terms."""
        return COUNTERPARTS[self.name].get(article, article) if self.name in COUNTERPARTS else article


def edition_on(
    day: date, dates: Mapping[str, date], swedish: Mapping[str, date], supposed: Mapping[str, Any] | None = None
) -> Edition:
    """The edition in force on a delivery day; before the first one, the first."""
    ordered = sorted(dates.items(), key=lambda item: item[1])
    name, since = next(((name, since) for name, since in reversed(ordered) if since <= day), ordered[0])
    begun = {name for name, first in (*ordered, *swedish.items()) if first <= day}
    return Edition(name, since, begun, supposed or {})
