"""Resources over time, and how a change carries on through those that were announced for later days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

from qualification.resources.rules.table import Entry

# The resources of a point or an object from each day until the next, in order of days. Empty while it has none.
History = dict[date, list[Entry]]

_OF_A_POINT = ("zone", "brp", "grid_area")
_OF_A_RESOURCE = ("name", "kind", "technology", "up_mw", "down_mw", "object", "flexible")


def on(history: History, day: date) -> list[Entry]:
    for since in reversed(history):
        if since <= day:
            return history[since]
    return []


def same(one: Sequence[Entry], other: Sequence[Entry]) -> bool:
    return len(one) == len(other) and sorted(e.content for e in one) == sorted(e.content for e in other)


def spans(history: History) -> Iterator[tuple[date, date | None, list[Entry]]]:
    """From, until and the resources, for each stretch in which there are some and nothing changes."""
    days = list(history)
    days[1:] = [day for before, day in pairwise(days) if not same(history[before], history[day])]
    for since, until in zip(days, [*days[1:], None], strict=False):
        if history[since]:
            yield since, until, history[since]


def by_object(points: Mapping[str, History]) -> dict[str, History]:
    histories: dict[str, dict[str, History]] = {}
    for code, history in points.items():
        for own in history.values():
            for entry in own:
                histories.setdefault(entry.object, {})[code] = history
    return {
        name: {
            day: [entry for history in own.values() for entry in on(history, day) if entry.object == name]
            for day in sorted({day for history in own.values() for day in history})
        }
        for name, own in histories.items()
        if name
    }


def likes(old: Sequence[Entry], new: Sequence[Entry]) -> dict[int, int]:
    """Where each of a point's resources is after a change: under its name, or renamed in its place."""
    found: dict[int, int] = {}
    free = dict(enumerate(new))
    for n, entry in enumerate(old):
        if (m := next((m for m, other in free.items() if other.name == entry.name), None)) is not None:
            found[n] = m
            del free[m]
    rest = [n for n in range(len(old)) if n not in found]
    return found | (dict(zip(rest, free, strict=True)) if len(rest) == len(free) else {})


def _differences(old: Entry, new: Entry, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(new, name) for name in names if getattr(new, name) != getattr(old, name)}


def _replayed(old: list[Entry], announced: list[Entry], new: list[Entry]) -> list[Entry]:
    """Does to `new` what the announced change did to `old`."""
    if not (old and announced):
        return announced
    if not new:
        return []
    later, origins = likes(old, announced), {m: n for n, m in likes(old, new).items()}
    added = [entry for m, entry in enumerate(announced) if m not in later.values()]
    kept = []
    for m, entry in enumerate(new):
        if m not in origins:
            kept += [] if any(other.name == entry.name for other in added) else [entry]
        elif (n := origins[m]) in later:
            kept.append(replace(entry, **_differences(old[n], announced[later[n]], _OF_A_RESOURCE)))
    point = {name: getattr(new[0], name) for name in _OF_A_POINT} | _differences(old[0], announced[0], _OF_A_POINT)
    return [replace(entry, **point) for entry in (*kept, *added)]


def rebased(history: History, day: date, new: list[Entry]) -> History:
    """A point's history with `new` from that day. Each later change still changes what it did, and no more."""
    result = {since: own for since, own in history.items() if since < day} | {day: new}
    old = on(history, day)
    for since, announced in history.items():
        if since > day:
            result[since] = new = _replayed(old, announced, new)
            old = announced
    return result


def align(points: dict[str, History], was: History, now: History, day: date) -> None:
    """An object has one zone and one BRP, so its points take each later move of it, whenever they joined.

    `was` and `now` are the object's history before and after the change of that day. `points` is changed in place.
    """
    old, new = on(was, day), on(now, day)
    place = {name: getattr(new[0], name) for name in ("zone", "brp")} if new else {}
    for since in sorted(later for later in {*was, *now} if later > day):
        if announced := on(was, since):
            moved = {name: getattr(announced[0], name) for name in ("zone", "brp")}
            place = place | _differences(old[0], announced[0], list(moved)) if old and place else moved
            old = announced
        for code in {entry.point for entry in on(now, since)}:
            own = on(points[code], since)
            if any(getattr(own[0], name) != value for name, value in place.items()):
                points[code] = dict(sorted((points[code] | {since: [replace(e, **place) for e in own]}).items()))
