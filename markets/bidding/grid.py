"""The bid grid: a day's bids for one place, as periods by bids.

The form names the versions that it showed. Only what the user changed in them is sent, and never over a version
that the user has not seen.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext

from markets.bidding import doubts, services
from markets.bidding.market import Kept, Market, Record
from markets.bidding.rules.clocks import by_clock, on_day
from markets.bidding.services import Receipt
from markets.bidding.sheet import Entry, Sheet
from portal.access import Actor
from portal.models import Organisation
from portal.reading import Table, parse_number
from portal.rules.markettime import clock_label, day_of
from portal.rules.refusals import Refusal, Refused
from portal.web.pages import Label

VARIES = "*"  # an attribute that differs between a bid's periods, and stays as it is in each
WHOLE = "whole"  # an attribute of the grid alone, which stands for a minimum equal to the volume
MOST_PAIRS = 2400  # periods times bids: documents give each quarter a bid of its own, and those would not fit
SPARE = 8  # empty columns


@dataclass(frozen=True)
class Attribute:
    """A column of the market's table that the grid shows once for each bid."""

    name: str
    label: Label
    options: Sequence[tuple[str, Label]] = ()
    rare: bool = False  # folded away until it is used
    inherited: bool = False  # a new bid begins with the first one's


@dataclass
class Bid:
    """A day's stored versions under one id."""

    ref: str = ""
    versions: list[Kept] = field(default_factory=list)
    records: dict[datetime, Record] = field(default_factory=dict)

    @property
    def ids(self) -> set[int]:
        return {one.id for one in self.versions}


class Grid(Sheet):
    def __init__(
        self,
        market: Market[Any],
        party: Organisation,
        day: date,
        place: Mapping[str, str],
        attributes: Sequence[Attribute],
        is_open: Callable[[datetime, datetime], bool],
    ) -> None:
        """`place` holds the table's columns that all its bids share. `is_open` takes a period's start, and now."""
        super().__init__(day, market.layout)
        self.market, self.party, self.place, self.attributes, self.is_open = market, party, place, attributes, is_open
        self.names = [attribute.name for attribute in attributes]
        self.most = MOST_PAIRS // len(self.starts)
        self.standing = self._standing_on(day)

    # Stored bids.

    def mine(self) -> QuerySet[Any]:
        return self.market.model.objects.filter(party=self.party)

    def here(self) -> QuerySet[Any]:
        """Every version, of any day."""
        return self.mine().filter(**{self.market.lookups[name]: value for name, value in self.place.items()})

    def _standing_on(self, day: date) -> dict[str, Bid]:
        return self._gathered(self.market.load(self.here().filter(self.market.on(day), ended_at=None)))

    def _gathered(self, versions: Iterable[Kept]) -> dict[str, Bid]:
        bids: dict[str, Bid] = {}
        for one in versions:
            bid = bids.setdefault(one.offer.ref, Bid(one.offer.ref))
            bid.versions.append(one)
            for record in self.market.records(one.offer):
                whole = WHOLE in self.names and record["min_mw"] == record["mw"]
                bid.records[record["start"]] = record | ({WHOLE: "yes", "min_mw": ""} if whole else {WHOLE: ""})
        return dict(sorted(bids.items(), key=lambda item: (len(item[0]), item[0])))

    def _by_clock(self, bid: Bid) -> dict[datetime, Record]:
        """Another day's bid keeps its times of day."""
        if all(day_of(start) == self.day for start in bid.records):
            return bid.records
        return on_day(by_clock(bid.records), self.starts)

    def _longest(self, bids: Iterable[Bid], room: int) -> list[Bid]:
        bids = list(bids)
        kept = {bid.ref for bid in sorted(bids, key=lambda bid: -len(bid.records))[: max(room, 0)]}
        return [bid for bid in bids if bid.ref in kept]

    # The inputs.

    @property
    def width(self) -> int:
        return next(c for c in count() if f"id-{c}" not in self.typed or c == self.most + SPARE)

    def pair(self, c: int, p: int) -> tuple[str, str]:
        return self.typed.get(f"mw-{c}-{p}", ""), self.typed.get(f"price-{c}-{p}", "")

    def ids_in(self, name: str) -> set[int]:
        return {int(text) for text in self.typed.get(name, "").split() if text.isdecimal() and len(text) < 18}

    def _name_versions(self, name: str, ids: Iterable[int]) -> None:
        self.typed[name] = " ".join(map(str, sorted(ids)))

    def _put_pair(self, c: int, p: int, record: Record | None) -> None:
        self.typed |= {f"{name}-{c}-{p}": record[name] if record else "" for name in ("mw", "price")}

    def _put(self, c: int, bid: Bid, periods: Iterable[int]) -> None:
        records = self._by_clock(bid)
        self.typed[f"id-{c}"] = bid.ref
        self._name_versions(f"like-{c}", bid.ids)  # these give what the column does not show
        for name in self.names:
            self.typed[f"{name}-{c}"] = _common(records.values(), name)
        for p in periods:
            self._put_pair(c, p, records.get(self.starts[p]))

    def not_shown(self) -> list[Bid]:
        seen = self.ids_in("seen")
        refs = {self.typed[f"id-{c}"] for c in range(self.width) if self.is_used(c)}
        return [bid for bid in self.standing.values() if bid.ids.isdisjoint(seen) and bid.ref not in refs]

    def is_used(self, c: int) -> bool:
        return bool(self.typed.get(f"like-{c}")) or any(any(self.pair(c, p)) for p in range(len(self.starts)))

    @property
    def used(self) -> int:
        return next((c + 1 for c in reversed(range(self.width)) if self.is_used(c)), 0)

    def load(self) -> None:
        """Adds the standing bids that it does not show yet. After a refusal, those are what colleagues have added."""
        used = self.used
        new = self._longest(self.not_shown(), self.most - used)
        if new:
            for c in range(used, self.width):
                del self.typed[f"id-{c}"]
        for c, bid in enumerate(new, used):
            self._put(c, bid, range(len(self.starts)))
        self._name_versions("seen", self.ids_in("seen").union(*(bid.ids for bid in new)))

    def copy(self, source: date, at: datetime) -> tuple[int, list[str]] | None:
        """Puts another day's bids in place of this day's, in the periods that are open. Nothing is stored.

        Gives how many did not fit, and the ids of those that saving would withdraw; None if there is nothing to copy.
        """
        copied = {ref: bid for ref, bid in self._standing_on(source).items() if self._by_clock(bid)}
        if not copied:
            return None
        periods = [p for p, start in enumerate(self.starts) if self.is_open(start, at)]
        used, emptied = self.used, []
        for c in range(used):
            if bid := copied.pop(self.typed[f"id-{c}"], None):
                self._put(c, bid, periods)
            elif any(any(self.pair(c, p)) for p in periods):
                emptied.append(self.typed[f"id-{c}"])
                for p in periods:
                    self._put_pair(c, p, None)
        new = self._longest(copied.values(), self.most - used)
        for c, bid in enumerate(new, used):
            self._put(c, bid, periods)
        return len(copied) - len(new), emptied

    def widen(self, stem: str) -> None:
        """Adds empty columns, under ids that no bid of the day has."""
        width = self.width
        others = self.mine().filter(self.market.on(self.day), ended_at=None, ref__startswith=f"{stem}-")
        taken = {*others.values_list("ref", flat=True).distinct(), *(self.typed[f"id-{c}"] for c in range(width))}
        refs = (ref for n in count(1) if (ref := f"{stem}-{n}") not in taken)
        for c in range(width, min(self.used, self.most) + SPARE):
            self.typed[f"id-{c}"] = next(refs)
            for one in self.attributes:
                first = one.options[0][0] if one.options else ""
                self.typed[f"{one.name}-{c}"] = self.typed.get(f"{one.name}-0", first) if one.inherited else first

    # Saving.

    def save(self, *, by: Actor, at: datetime) -> Receipt | None:
        """None if it was refused; the grid then holds the reasons."""
        seen_ids, likes = self.ids_in("seen"), [self.ids_in(f"like-{c}") for c in range(self.width)]
        wanted = sorted(seen_ids.union(*likes))[: 4 * MOST_PAIRS]
        versions = {one.id: one for one in self.market.load(self.here().filter(pk__in=wanted))}
        seen = self._gathered(versions[pk] for pk in sorted(seen_ids) if pk in versions)
        seen = {ref: bid for ref, bid in seen.items() if self._by_clock(bid) is bid.records}
        was: dict[Any, dict[datetime, Record]] = defaultdict(dict)
        for bid in seen.values():
            for start, record in bid.records.items():
                was[self.market.key_of(bid.ref, start)][start] = record
        now: dict[Any, list[Entry]] = defaultdict(list)
        columns: dict[str, int] = {}
        for c, ids in enumerate(likes):
            like = next(iter(self._gathered(versions[pk] for pk in ids if pk in versions).values()), Bid())
            for entry in self._entries(c, like, seen, at):
                ref = entry.values["id"]
                if columns.setdefault(ref, c) == c:
                    now[self.market.key_of(ref, self.starts[entry.period])].append(entry)
                else:
                    self.refuse(f"id-{c}", gettext("Another column has the id %(id)s") % {"id": ref})
        changed = {key: own for key, own in now.items() if not self._same(own, was.get(key, {}))}
        entries = [one._replace(values=_for_the_table(one.values)) for own in changed.values() for one in own]
        emptied = [one.offer for bid in seen.values() for one in bid.versions if one.offer.key not in now]
        touched = {entry.values["id"] for entry in entries} | {offer.ref for offer in emptied}

        def store(table: Table) -> Receipt:
            by.party.lock()
            self.standing = self._standing_on(self.day)
            for ref in sorted(touched):
                self._check_seen(ref, seen, columns.get(ref))
            for ref in self._used_elsewhere(touched, changed):
                text = gettext("You have a bid called %(id)s in another grid for this day") % {"id": ref}
                self.refuse(f"id-{columns[ref]}", text)
            # A bid with an unreadable cell is not judged as a whole, since the gap would be blamed too.
            rows = [entries[fault.row - 1] for fault in table.faults if fault.row]
            unreadable = {self.market.key_of(one.values["id"], self.starts[one.period]) for one in rows}
            offers, faults = self.market.offers_in(table)
            sound = [offer for offer in offers if offer.key not in unreadable]
            keys = {offer.key for offer in offers}  # the reader may have tidied an id into that of an emptied bid
            sound += [offer.withdrawal() for offer in emptied if offer.key not in keys]
            market = self.market.by_period()
            sure = self.typed.get(doubts.FIELD, "")
            receipt = services.place(market, offers=sound, faults=[*table.faults, *faults], sure=sure, by=by, at=at)
            return replace(receipt, unchanged=receipt.unchanged + len(now) - len(changed))

        if not (receipt := self.send(entries, store)):
            self._restore_closed(seen, at)
        return receipt

    def _entries(self, c: int, like: Bid, seen: Mapping[str, Bid], at: datetime) -> Iterator[Entry]:
        ref, basis = self.typed[f"id-{c}"], self._by_clock(like)
        own = seen.get(like.ref) or seen.get(ref) or Bid()
        unshown = {name for record in basis.values() for name in record} - {"id", "start", "mw", "price", *self.place}
        head = {name: _common(basis.values(), name) for name in unshown}
        head |= {name: self.typed[f"{name}-{c}"] for name in self.names if f"{name}-{c}" in self.typed}
        partly_closed = self._partly_closed(at)
        for p, start in enumerate(self.starts):
            mw, price = self.pair(c, p)
            if not (mw or price) or _number(mw) == 0:
                continue
            old = own.records.get(start)
            if old and partly_closed and not self.is_open(start, at) and _alike(old, {"mw": mw, "price": price}):
                yield Entry(c, p, old)  # a binding period keeps its id and attributes when those of the column change
                continue
            values = dict(head)
            for name in [name for name in head if head[name] == VARIES]:
                values[name] = basis[start].get(name, "") if start in basis else ""
                if start not in basis:
                    text = gettext(
                        "The bid's %(name)s differs between its periods, so this one has none. Make it a new bid"
                    )
                    self.refuse(f"mw-{c}-{p}", text % {"name": name})
            yield Entry(c, p, {"id": ref, **self.place, **values, "mw": mw, "price": price})

    def _partly_closed(self, at: datetime) -> bool:
        return self.is_open(self.starts[-1], at) and not self.is_open(self.starts[0], at)

    def _same(self, entries: Sequence[Entry], records: Mapping[datetime, Record]) -> bool:
        starts = [self.starts[entry.period] for entry in entries]
        return set(starts) == set(records) and all(map(_alike, map(records.get, starts), (e.values for e in entries)))

    def _check_seen(self, ref: str, seen: dict[str, Bid], column: int | None) -> None:
        old, current = seen.get(ref, Bid()), self.standing.get(ref, Bid(ref))
        if old.ids == current.ids or (column is None and not current.ids):
            return
        if current.ids:
            text = gettext(
                "%(id)s was changed since you opened the grid, and is now %(bid)s. Save again to replace that"
            )
            text %= {"id": ref, "bid": services.named(self.market, [one.offer for one in current.versions])}
        else:
            text = gettext("%(id)s was withdrawn or removed since you opened the grid. Save again to bid it anew") % {
                "id": ref
            }
        self.refuse("" if column is None else f"id-{column}", text)
        self._name_versions("seen", self.ids_in("seen") - old.ids | current.ids)
        seen[ref] = current

    def _used_elsewhere(self, refs: set[str], keys: Iterable[Any]) -> set[str]:
        refs = refs | {" ".join(ref.split()) for ref in refs}
        refs = {ref for ref in refs if "\0" not in ref}  # the reader refuses these, and PostgreSQL cannot look for them
        others = self.mine().filter(self.market.on(self.day), ended_at=None, ref__in=refs)
        own = {pk for bid in self.standing.values() for pk in bid.ids}
        taken = {row[2:]: row[1] for row in others.values_list("pk", "ref", *self.market.key) if row[0] not in own}
        return {taken[key] for key in keys if key in taken}

    def _restore_closed(self, seen: Mapping[str, Bid], at: datetime) -> None:
        """A gate may pass during an edit. Its cells are read-only from then on, and must not hold up the rest."""
        for c in range(self.width) if self._partly_closed(at) else ():
            ref = self.typed[f"id-{c}"]
            like = self.ids_in(f"like-{c}")
            own = seen.get(ref) or next((bid for bid in seen.values() if bid.ids & like), Bid())
            for p, start in enumerate(self.starts):
                (mw, price), old = self.pair(c, p), own.records.get(start)
                if self.is_open(start, at) or _alike(old or {}, {"mw": mw, "price": price}):
                    continue
                self._put_pair(c, p, old)
                text = gettext(
                    "Too late for %(typed)s, so %(time)s is put back as it stands. Save again to store the rest"
                )
                typed = f"{mw} MW, {price}" if mw or price else gettext("a withdrawal")
                self.refuse(f"mw-{c}-{p}", text % {"typed": typed, "time": clock_label(start)})

    def input_for(self, refusal: Refusal, entry: Entry) -> str:
        name, c = refusal.column, entry.column
        if name == "min_mw" and self.typed.get(f"{WHOLE}-{c}"):
            name = "mw"
        if name in ("id", *self.names):
            return f"{name}-{c}"
        if not name or name in self.place or (name in ("start", "end") and not refusal.start):
            return ""
        return f"{'price' if name == 'price' else 'mw'}-{c}-{entry.period}"


def _common(records: Iterable[Record], name: str) -> str:
    values = {record.get(name, "") for record in records}
    return VARIES if len(values) > 1 else next(iter(values), "")


def _number(text: str) -> Decimal | str:
    try:
        return parse_number(text) if text else text
    except Refused:
        return text


def _alike(record: Any, values: Record) -> bool:
    """The same, however its numbers are spelled."""
    pairs = ((name, record.get(name, ""), value) for name, value in values.items())
    return all(a == b or (name in ("mw", "price", "min_mw") and _number(a) == _number(b)) for name, a, b in pairs)


def _for_the_table(values: Record) -> Record:
    row = {name: value for name, value in values.items() if name != WHOLE}
    return row | {"min_mw": row["mw"]} if values.get(WHOLE) else row
