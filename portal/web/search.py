"""One search box over everything with a name. Each subject adds its finders from its `plugs` module."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import reduce
from typing import Any

from django.db.models import Q, QuerySet

from portal.access import Actor, may_ask
from portal.web.pages import Label

SHOWN = 20
# Bids and documents run to millions a year, and a part of a name can use no index.
RECENT, QUARTERLY = timedelta(days=35), timedelta(days=7)  # the second for what comes every quarter of an hour


@dataclass(frozen=True)
class Hit:
    name: str
    url: str
    detail: Sequence[object] = ()


@dataclass(frozen=True)
class Finder:
    title: Label
    rows: Callable[[Actor, datetime], QuerySet[Any]]  # in the actor's scope; the instant is where "recent" begins
    fields: Sequence[str]
    hit: Callable[[Any], Hit]
    order: int = 50
    recent: timedelta = RECENT


@dataclass(frozen=True)
class Found:
    title: Label
    hits: list[Hit]
    more: bool


FINDERS: list[Finder] = []


def _matching(finder: Finder, word: str) -> Q:
    # SQLite folds the case of ASCII letters only, which leaves out Æ, Ø and Å.
    spellings = {word, word.lower(), word.upper(), word.capitalize()} if not word.isascii() else {word}
    return reduce(operator.or_, (Q(**{f"{field}__icontains": text}) for field in finder.fields for text in spellings))


def find(text: str, *, by: Actor, at: datetime) -> list[Found]:
    """What holds every word, among the pages that the actor may open."""
    found = []
    for finder in sorted(FINDERS, key=lambda finder: finder.order) if text.split() else ():
        rows = finder.rows(by, at - finder.recent).filter(*(_matching(finder, word) for word in text.split()))
        if hits := [hit for hit in map(finder.hit, rows[: SHOWN + 1]) if may_ask(by, hit.url, "GET")]:
            found.append(Found(finder.title, hits[:SHOWN], len(hits) > SHOWN))
    return found
