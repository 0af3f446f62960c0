"""One search box over everything with a name. Each subject adds its finders from its `plugs` module."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import reduce
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext

from portal.access import Actor, Request, may_ask
from portal.web.navigation import open_links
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


def pages(text: str, request: Request) -> list[Found]:
    """Those of the menu, folded or not, by their name or their section's."""
    named = [Hit(str(link.label), url, [gettext(link.section.value)]) for link, url in open_links(request)]
    words = text.casefold().split()
    hits = [hit for hit in named if all(word in f"{hit.name} {hit.detail[0]}".casefold() for word in words)]
    return [Found(gettext("Pages"), hits, False)] if words and hits else []


def find(text: str, *, by: Actor, at: datetime) -> list[Found]:
    """What holds every word, among the pages that the actor may open."""
    found = []
    for finder in sorted(FINDERS, key=lambda finder: finder.order) if text.split() else ():
        rows = finder.rows(by, at - finder.recent).filter(*(_matching(finder, word) for word in text.split()))
        if hits := [hit for hit in map(finder.hit, rows[: SHOWN + 1]) if may_ask(by, hit.url, "GET")]:
            found.append(Found(finder.title, hits[:SHOWN], len(hits) > SHOWN))
    return found
