"""The figures of the terms in words: their subject, their value, and the delivery days on which each value holds."""

import re
from collections.abc import Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

from django.conf import settings
from django.utils.functional import Promise, lazy
from django.utils.translation import gettext, gettext_noop, ngettext

from portal.calendar.clock import now, terms_for
from portal.rules.editions import FIGURES, Edition, Figure
from portal.rules.markettime import DAY, HOUR, day_of
from portal.rules.zones import ZONES
from portal.templatetags.portal import num

PLACEHOLDER = re.compile(r"\{(\w+\.[\w.]+)(:%)?\}")
FCR = gettext_noop("Sweden's FCR")
OTHER = gettext_noop("Other figures")
# Each with the beginnings of its figures' keys. The longest that fits decides.
SUBJECTS = {
    gettext_noop("Applications and prequalification"): ("application.", "prequalification."),
    gettext_noop("Station groups and flexibility groups"): ("grouping.", "flexibility."),
    gettext_noop("Capacity markets"): ("capacity.", "transfer.", "exception"),
    gettext_noop("aFRR capacity"): ("capacity.aFRR.", "transfer.aFRR.", "afrr."),
    gettext_noop("mFRR capacity"): ("capacity.mFRR.", "transfer.mFRR."),
    gettext_noop("mFRR energy"): ("mfrr.",),
    gettext_noop("mFRR deductions"): ("mfrr.deduction.",),
    gettext_noop("mFRR-D capacity"): ("mfrr_d.", "disturbance.", "transfer.mFRR-D."),
    gettext_noop("mFRR-D energy"): ("mfrr_d.energy.",),
    gettext_noop("Imbalances"): ("imbalance.",),
    gettext_noop("Settlement"): ("settlement.",),
    FCR: ("fcr.",),
    OTHER: ("",),
}


class Clause(NamedTuple):
    """A figure's value in editions that follow each other and say the same."""

    value: str
    article: str
    editions: list[str]
    first: date | None
    last: date | None


def editions() -> list[Edition]:
    """Oldest first."""
    return [terms_for(since) for since in sorted(settings.EDITIONS.values())]


def subject_of(figure: Figure[Any]) -> str:
    fits = ((len(start), name) for name, starts in SUBJECTS.items() for start in starts if figure.key.startswith(start))
    return max(fits)[1]


def by_subject() -> list[tuple[str, list[Figure[Any]]]]:
    found = {name: [figure for figure in FIGURES.values() if subject_of(figure) == name] for name in SUBJECTS}
    return [(name, figures) for name, figures in found.items() if figures]


def clauses(figure: Figure[Any]) -> Iterator[Clause]:
    if subject_of(figure) == FCR:
        changes = [(settings.FCR_EDITIONS[name], *clause) for name, clause in figure.amended.items()]
        last_days = [first - DAY for first, *_clause in changes]
        for (first, value, article), last in zip_longest(
            [(None, figure.first, figure.first_article), *changes], last_days
        ):
            yield Clause(shown(figure, value), article, [], first, last)
        return
    known = editions()
    ends = {one.name: after.since - DAY if after else None for one, after in zip_longest(known, known[1:])}
    for (value, article), alike in groupby(known, lambda one: (shown(figure, one[figure]), one.article(figure))):
        run = list(alike)
        yield Clause(value, article, [one.name for one in run], run[0].since, ends[run[-1].name])


def shown(figure: Figure[Any], value: object) -> str:
    """With the figure's unit."""
    if value is None or value == ():
        return gettext("none")
    return f"{_worded(value)} {gettext(figure.unit) if figure.unit else ''}".strip()


def _filled(text: Promise | str) -> str:
    terms = terms_for(day_of(now()))

    def figure(found: re.Match[str]) -> str:
        value = terms[FIGURES[found[1]]]
        return f"{num(value * 100)} %" if found[2] else _worded(value)

    return PLACEHOLDER.sub(figure, str(text))


# For a text that names figures by their keys, such as {capacity.border_share:%}. They get today's values.
with_figures = lazy(_filled, str)


def _worded(value: object) -> str:
    match value:
        case bool():
            return gettext("yes") if value else gettext("no")
        case Decimal() | int():
            return num(value)
        case time():
            return f"{value:%H:%M}"
        case timedelta():
            return _length(value)
        case tuple():
            return gettext("all zones") if value == ZONES else ", ".join(map(_worded, value))
    if months := getattr(value, "months", 0):  # a legal deadline, in calendar months or in weeks
        if months > 12 and not months % 12:
            return ngettext("%(count)s year", "%(count)s years", months // 12) % {"count": months // 12}
        return ngettext("%(count)s month", "%(count)s months", months) % {"count": months}
    if weeks := getattr(value, "weeks", 0):
        return ngettext("%(count)s week", "%(count)s weeks", weeks) % {"count": weeks}
    return str(value)


def _length(length: timedelta) -> str:
    if not length % DAY:
        return ngettext("%(count)s day", "%(count)s days", length.days) % {"count": length.days}
    if not length % HOUR:
        return ngettext("%(count)s hour", "%(count)s hours", length // HOUR) % {"count": length // HOUR}
    seconds = Decimal(str(length.total_seconds()))
    if seconds < 60 or seconds % 30:
        return gettext("%(count)s s") % {"count": num(seconds)}
    return gettext("%(count)s min") % {"count": num(seconds / 60)}
