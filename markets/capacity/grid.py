"""The bid grid: one station group, product, direction and day, as hours by bids.

Cells become the rows of a `capacity-bids` table, and each refusal finds its way back to a cell.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import count
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from markets.capacity import bids, stored
from markets.capacity.models import Bid
from markets.capacity.rules.offers import Offer, offers_in
from markets.capacity.rules.tables import CAPACITY_BIDS
from portal.access import Actor
from portal.imports import Stored
from portal.reading import read_records
from portal.rules.markettime import HOUR, LEGAL, hours
from portal.rules.numbers import money, plain
from portal.rules.refusals import Refusal, Refused
from portal.wording import describe

HEAD = ("id", "min_mw", "whole", "block", "curve", "link", "limit_group", "max_duration", "rest")
# In the minimum's field, for a bid from a table whose minimum differs from hour to hour.
VARIES = "*"
MOST_COLUMNS = 300


@dataclass
class Column:
    """One bid as it stands in the cells. Everything is text, so that nothing typed is lost."""

    head: dict[str, str]
    cells: list[tuple[str, str]]  # MW and price, for each hour
    seen: str = ""  # the id of the stored version that the user has in front of them

    @property
    def filled(self) -> bool:
        return any(mw or price for mw, price in self.cells)


@dataclass
class Grid:
    day: date
    product: str
    group: str
    direction: str
    columns: list[Column] = field(default_factory=list)
    errors: dict[str, list[str]] = field(default_factory=dict)  # by input name; "" is the whole grid

    def holds(self, offer: Offer) -> bool:
        return (offer.product, offer.station_group, offer.direction) == (self.product, self.group, self.direction)

    def refuse(self, name: str, text: str) -> None:
        if text not in self.errors.setdefault(name, []):
            self.errors[name].append(text)


def column_of(offer: Offer, day: date, seen: str = "") -> Column:
    """An offer of another day keeps its times of day."""
    if offer.day == day:
        slots = [next((slot for slot in offer.slots if slot.start == start), None) for start in hours(day)]
    else:
        by_clock = {slot.start.astimezone(LEGAL).hour: slot for slot in reversed(offer.slots)}
        slots = [by_clock.get(start.astimezone(LEGAL).hour) for start in hours(day)]
    whole = all(slot.min_mw == slot.mw for slot in offer.slots)
    minimums = {plain(slot.min_mw) if slot.min_mw else "" for slot in offer.slots}
    head = {
        "id": offer.ref,
        "min_mw": "" if whole else minimums.pop() if len(minimums) == 1 else VARIES,
        "whole": "on" if whole else "",
        "block": "on" if offer.block else "",
        **{name: str(getattr(offer, name) or "") for name in HEAD[4:]},
    }
    return Column(head, [(plain(slot.mw), money(slot.price)) if slot else ("", "") for slot in slots], seen)


def load(grid: Grid, standing: list[tuple[Bid, Offer]], copied: list[Offer] | None = None) -> None:
    """The standing bids or, to replace them when saved, those copied from another day."""
    own = sorted((pair for pair in standing if grid.holds(pair[1])), key=lambda pair: _natural(pair[0].ref))
    grid.columns = [column_of(offer, grid.day, str(bid.pk)) for bid, offer in own]
    if copied is not None:
        old = {column.head["id"]: column for column in grid.columns}
        fresh = [column_of(offer, grid.day) for offer in sorted(copied, key=lambda offer: _natural(offer.ref))]
        grid.columns = [replace(new, seen=old.pop(new.head["id"], new).seen) for new in fresh]
        grid.columns += [replace(column, cells=[("", "")] * len(column.cells)) for column in old.values()]


def _natural(ref: str) -> tuple[int, str]:
    return len(ref), ref


def add_spare_columns(grid: Grid, taken: set[str], total: int) -> None:
    taken = taken | {column.head["id"] for column in grid.columns}
    names = (name for n in count(1) if (name := f"{grid.product}-{grid.direction}-{n}") not in taken)
    while len(grid.columns) < total:
        grid.columns.append(Column(dict.fromkeys(HEAD, "") | {"id": next(names)}, [("", "")] * len(hours(grid.day))))


def read(grid: Grid, posted: Mapping[str, Any]) -> None:
    def typed(name: str) -> str:
        return str(posted.get(name, "")).strip()

    for c in range(MOST_COLUMNS):
        if f"id-{c}" not in posted:
            break
        cells = [(typed(f"mw-{c}-{h}"), typed(f"price-{c}-{h}")) for h in range(len(hours(grid.day)))]
        grid.columns.append(Column({name: typed(f"{name}-{c}") for name in HEAD}, cells, typed(f"seen-{c}")))


def save(grid: Grid, *, by: Actor, at: datetime) -> Stored | None:
    """None if it was refused; the grid then holds the reasons."""
    origins: list[tuple[int, int]] = []  # the column and hour of each record
    try:
        with transaction.atomic():
            by.party.lock()
            seen = [int(column.seen) for column in grid.columns if column.seen.isdecimal() and len(column.seen) < 18]
            versions = Bid.objects.filter(party=by.party, day=grid.day, pk__in=seen)
            shown = {str(bid.pk): offer for bid, offer in stored.with_offers(versions)}
            table = read_records(list(_records(grid, shown, origins)), CAPACITY_BIDS, partial=True)
            offers, refusals = offers_in(table.periods())
            changes = _changes(grid, shown, {offer.ref: offer for offer in offers}, by)
            # A bid with an unreadable cell is not judged as a whole, since the gap would be blamed too.
            unreadable = {grid.columns[origins[fault.row - 1][0]].head["id"] for fault in table.faults if fault.row}
            sound = [offer for offer in changes if offer.ref not in unreadable]
            untouched = len({offer.ref for offer in shown.values()} - {offer.ref for offer in changes})
            result = bids.place(offers=sound, by=by, at=at, refusals=[*table.faults, *refusals], untouched=untouched)
            transaction.set_rollback(bool(grid.errors))
    except Refused as refused:
        for refusal in refused.refusals:
            grid.refuse(_input_name(grid, refusal, origins), describe(refusal, with_row=False))
    return None if grid.errors else result


def _records(grid: Grid, shown: dict[str, Offer], origins: list[tuple[int, int]]) -> Iterator[dict[str, object]]:
    used = set()
    for c, column in enumerate(grid.columns):
        head = column.head
        if column.filled and head["id"] in used:
            grid.refuse(f"id-{c}", _("Another column has the id %(id)s") % head)
            continue
        used |= {head["id"]} if column.filled else set()
        before = {slot.start: slot.min_mw for slot in shown[column.seen].slots} if column.seen in shown else {}
        for h, (start, (mw, price)) in enumerate(zip(hours(grid.day), column.cells, strict=True)):
            if not (mw or price) or (mw == "0" and not price):
                continue
            least = mw if head["whole"] else before.get(start) if head["min_mw"] == VARIES else head["min_mw"]
            origins.append((c, h))
            yield {
                **{name: head[name] for name in ("id", *HEAD[4:])},
                "product": grid.product,
                "station_group": grid.group,
                "direction": grid.direction,
                "start": start,
                "end": start + HOUR,
                "mw": mw,
                "price": price,
                "min_mw": least,
                "block": "yes" if head["block"] else "no",
            }


def _changes(grid: Grid, shown: dict[str, Offer], typed: dict[str, Offer], by: Actor) -> list[Offer]:
    """Only what the user changed is sent, and never over a version that they have not seen."""
    standing = {
        bid.ref: (bid, offer) for bid, offer in stored.with_offers(stored.standing(grid.day).filter(party=by.party))
    }
    known = {offer.ref: pk for pk, offer in shown.items()}
    changes = []
    for c, column in enumerate(grid.columns):
        old, new = shown.get(column.seen), typed.get(column.head["id"]) if column.filled else None
        wanted = [new] if new and new.slots and new != old else []
        if old and not (old.ref in typed and typed[old.ref].slots):
            wanted.append(replace(old, slots=[]))
        for offer in wanted:
            bid, current = standing.get(offer.ref, (None, None))
            if bid and current and not grid.holds(current):
                grid.refuse(
                    f"id-{c}", _("You have a bid called %(id)s in another grid for this day") % {"id": offer.ref}
                )
            elif bid and known.get(offer.ref) != str(bid.pk):
                text = _("%(id)s was changed since you opened the grid. Save again to replace that version")
                grid.refuse(f"id-{c}", text % {"id": offer.ref})
                column.seen = str(bid.pk)
            elif bid or offer.slots:
                changes.append(offer)
    return changes


def _input_name(grid: Grid, refusal: Refusal, origins: list[tuple[int, int]]) -> str:
    if refusal.row is None:
        return ""
    c, h = origins[refusal.row - 1]
    if refusal.column == "min_mw" and grid.columns[c].head["whole"]:
        return f"mw-{c}-{h}"
    if refusal.column in ("mw", "price"):
        return f"{refusal.column}-{c}-{h}"
    return f"{refusal.column}-{c}" if refusal.column in HEAD else ""
