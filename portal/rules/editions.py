"""The terms as dated data. Each subject declares its figures once; an edition gives their values for a delivery day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, TypeVar, cast

from portal.rules.citations import COUNTERPARTS

T = TypeVar("T")

FIGURES: dict[str, "Figure[Any]"] = {}


@dataclass(frozen=True, eq=False)
class Figure(Generic[T]):
    """A deadline, step or factor, as the newest terms give it. Where an older text is silent, this value applies."""

    key: str
    label: str
    value: T
    unit: str
    article: str
    earlier: Mapping[str, tuple[T, str]] = field(default_factory=dict)  # edition name: (value, article)
    settles: bool = False  # the night's settlement reads it, so a past week can be tried under another value

    def __post_init__(self) -> None:
        FIGURES[self.key] = self


@dataclass(frozen=True, eq=False)
class Edition:
    name: str
    since: date
    supposed: Mapping[str, Any] = field(default_factory=dict)  # by key: values that stand in for the text's

    def __getitem__(self, figure: Figure[T]) -> T:
        return cast(T, self.supposed.get(figure.key, self._clause(figure)[0]))

    def article(self, figure: Figure[Any]) -> str:
        return self.cite(self._clause(figure)[1])

    def cite(self, article: str) -> str:
        """This edition's own place for an article of the newest terms."""
        return COUNTERPARTS[self.name].get(article, article) if self.name in COUNTERPARTS else article

    def _clause(self, figure: Figure[Any]) -> tuple[Any, str]:
        return figure.earlier.get(self.name, (figure.value, figure.article))


def edition_on(day: date, dates: Mapping[str, date], supposed: Mapping[str, Any] | None = None) -> Edition:
    """The edition in force on a delivery day; before the first one, the first."""
    ordered = sorted(dates.items(), key=lambda item: item[1])
    name, since = next(((name, since) for name, since in reversed(ordered) if since <= day), ordered[0])
    return Edition(name, since, supposed or {})
