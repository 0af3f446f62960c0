"""What the terms ask of a metering point, a regulating object and a flexibility group."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter
from typing import TypeVar

from portal.rules.editions import Edition, Figure
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal, gettext_noop
from qualification.cases.rules.deadlines import Span
from qualification.resources.rules.table import Entry

K = TypeVar("K")

FLEXIBILITY = Figure(
    "flexibility.allowed",
    gettext_noop("Resources may form flexibility groups"),
    False,
    "",
    "8a(1)",
    {"2026": (True, "8a(1)")},
)
POINT_BELOW = Figure(
    "flexibility.point", gettext_noop("A point in a flexibility group is below"), Decimal(1), "MW", "8a(2)(c)"
)
GROUP_LEAST = Figure(
    "flexibility.least", gettext_noop("Least volume of a flexibility group"), Decimal(1), "MW", "8a(2)(e)"
)
GROUP_MOST = Figure(
    "flexibility.most", gettext_noop("Greatest volume of a flexibility group"), Decimal(5), "MW", "8a(2)(e)"
)
ASSIGNMENT = Figure("grouping.assignment", gettext_noop("Time to assign a station group"), Span(weeks=8), "", "8(4)")
NO_FLEXIBILITY = gettext_noop("The terms of %(edition)s have no flexibility groups")


@dataclass(frozen=True)
class Limits:
    point_below: Decimal
    least: Decimal
    most: Decimal
    area_percent: int  # the largest share of a group that one grid area may hold

    @classmethod
    def of(cls, terms: Edition, area_percent: int) -> "Limits":
        return cls(terms[POINT_BELOW], terms[GROUP_LEAST], terms[GROUP_MOST], area_percent)


def by(key: Callable[[Entry], K], entries: Iterable[Entry]) -> dict[K, list[Entry]]:
    found: dict[K, list[Entry]] = defaultdict(list)
    for entry in entries:
        found[key(entry)].append(entry)
    return dict(found)


def totals(entries: Sequence[Entry]) -> tuple[Decimal, Decimal]:
    """MW up and down."""
    if len(entries) == 1:
        return entries[0].up_mw, entries[0].down_mw
    return sum((entry.up_mw for entry in entries), ZERO), sum((entry.down_mw for entry in entries), ZERO)


def size(entries: Sequence[Entry]) -> Decimal:
    """The larger of the two directions."""
    return max(totals(entries))


def nature(entry: Entry) -> tuple[str, ...]:
    """What its object's station group was chosen for, beside the BRP."""
    if entry.flexible:
        return (entry.zone,)
    return entry.zone, entry.kind, entry.technology if entry.kind == "production" else ""


def _strays(entries: Sequence[Entry], name: str, message: str, article: str, owner: str) -> Iterator[Refusal]:
    """Those that differ from most of the others. Where the odd one is stored already, the first new row is named."""
    values = Counter(map(attrgetter(name), entries))
    if len(values) == 1:
        return
    usual = values.most_common(1)[0][0]
    odd = [entry for entry in entries if getattr(entry, name) != usual]
    for entry in [entry for entry in odd if entry.row] or odd[:1]:
        args = {"owner": owner, "usual": usual or "–", "value": getattr(entry, name) or "–"}
        yield Refusal(message, args, article, entry.row or first_row(entries), name)


def first_row(entries: Sequence[Entry]) -> int | None:
    return next((entry.row for entry in entries if entry.row), None)


_OF_A_POINT = (
    ("brp", gettext_noop("Metering point %(owner)s can have one BRP, not both %(usual)s and %(value)s"), "88(1)"),
    ("zone", gettext_noop("Metering point %(owner)s lies in one zone, not both %(usual)s and %(value)s"), ""),
    ("grid_area", gettext_noop("Metering point %(owner)s lies in one grid area, not both %(usual)s and %(value)s"), ""),
)
_ONE_ZONE = gettext_noop("“%(owner)s” must lie in one zone, not both %(usual)s and %(value)s")
_ONE_BRP = gettext_noop("“%(owner)s” must have one BRP, not both %(usual)s and %(value)s")


def point_faults(entries: Sequence[Entry], limits: Limits) -> Iterator[Refusal]:
    """`entries` are all the resources behind one point."""
    point = entries[0].point
    if len(entries) > 1:
        for name, message, article in _OF_A_POINT:
            yield from _strays(entries, name, message, article, point)
    for entry in entries:
        if not (entry.up_mw or entry.down_mw):
            yield Refusal(gettext_noop("A resource must be able to regulate up or down"), row=entry.row, column="up_mw")
    if any(entry.flexible and not entry.stands_in for entry in entries) and (mw := size(entries)) >= limits.point_below:
        message = gettext_noop(
            "Metering point %(point)s has %(mw)s MW, and a flexibility group takes points below %(limit)s MW"
        )
        args = {"point": point, "mw": plain(mw), "limit": plain(limits.point_below)}
        yield Refusal(message, args, "8a(2)(c)", first_row(entries), "flexibility_group")


def object_faults(name: str, entries: Sequence[Entry]) -> Iterator[Refusal]:
    """An object that mixed these could belong to no station group."""
    yield from _strays(entries, "zone", _ONE_ZONE, "8(2)(a)", name)
    yield from _strays(entries, "brp", _ONE_BRP, "8(2)(b)", name)
    yield from _strays(entries, "kind", gettext_noop("“%(owner)s” cannot mix %(usual)s and %(value)s"), "8(2)(e)", name)
    if all(entry.kind == "production" for entry in entries):
        yield from _strays(
            entries, "technology", gettext_noop("“%(owner)s” cannot mix %(usual)s and %(value)s"), "8(2)(f)", name
        )


def crowded_area(entries: Sequence[Entry], limits: Limits) -> tuple[str, Decimal] | None:
    """A grid area that holds too much of the group in its larger direction, and its percentage."""
    up, down = totals(entries)
    way = 0 if up >= down else 1
    for area, own in by(attrgetter("grid_area"), entries).items():
        if area and (mw := totals(own)[way]) * 100 > limits.area_percent * max(up, down):
            return area, (mw * 100 / max(up, down)).quantize(Decimal("0.1"))
    return None


def group_faults(name: str, entries: Sequence[Entry]) -> Iterator[Refusal]:
    yield from _strays(entries, "zone", _ONE_ZONE, "8a(2)(a)", name)
    yield from _strays(entries, "brp", _ONE_BRP, "8a(2)(b)", name)


def excess_faults(name: str, entries: Sequence[Entry], limit_mw: Decimal | None, limits: Limits) -> Iterator[Refusal]:
    """The 1 to 5 MW bound what is prequalified, so a group may hold more if it states that volume as `limit_mw`."""
    if (mw := _volume(entries, limit_mw)) > limits.most:
        message = gettext_noop(
            "“%(group)s” has %(mw)s MW, and a flexibility group is prequalified for at most %(most)s MW. "
            "Split it, or give group_mw to keep the rest as spare"
        )
        args = {"group": name, "mw": plain(mw), "most": plain(limits.most)}
        yield Refusal(message, args, "8a(2)(e)", first_row(entries), "flexibility_group")


def _volume(entries: Sequence[Entry], limit_mw: Decimal | None) -> Decimal:
    return size(entries) if limit_mw is None else min(size(entries), limit_mw)


def volume_faults(name: str, entries: Sequence[Entry], limit_mw: Decimal | None, limits: Limits) -> Iterator[Refusal]:
    """Too little, or too much of it in one place."""
    row, mw = first_row(entries), _volume(entries, limit_mw)
    args = {"group": name, "mw": plain(mw), "least": plain(limits.least)}
    if mw < limits.least:
        message = gettext_noop(
            "“%(group)s” has %(mw)s MW, and a flexibility group is prequalified for at least %(least)s MW"
        )
        yield Refusal(message, args, "8a(2)(e)", row, "flexibility_group")
    if crowded := crowded_area(entries, limits):
        message = gettext_noop(
            "“%(group)s” has %(share)s%% of its volume in grid area %(area)s, and the most is %(limit)s%%"
        )
        args |= {"area": crowded[0], "share": plain(crowded[1]), "limit": str(limits.area_percent)}
        yield Refusal(message, args, "8a(2)(f)", row, "grid_area")
