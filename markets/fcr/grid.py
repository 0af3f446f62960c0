"""FCR in the common grid. Cells become the rows of a table, and each refusal finds its way back to a cell."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import count
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from markets.fcr import bids
from markets.fcr.models import Bid
from markets.fcr.rules import tables
from markets.fcr.rules.offers import Offer, offers_in
from markets.fcr.rules.terms import EUR
from portal.access import Actor
from portal.imports import Stored
from portal.reading import Layout, Table, read_records
from portal.rules.markettime import HOUR, LEGAL, hours
from portal.rules.numbers import money, plain
from portal.rules.refusals import Refusal, Refused
from portal.wording import describe

MOST_COLUMNS = 100
HEAD = ("id", "currency", "block")


@dataclass
class Sheet:
    """What stands in the inputs, by their names. Everything is text, so that nothing typed is lost."""

    day: date
    typed: dict[str, str] = field(default_factory=dict)
    errors: dict[str, list[str]] = field(default_factory=dict)  # "" is the whole grid
    summary: list[tuple[str, str]] = field(default_factory=list)

    def read(self, posted: Mapping[str, Any]) -> None:
        self.typed = {name: str(posted[name]).strip() for name in posted}

    def refuse(self, name: str, text: str) -> None:
        if text not in self.errors.setdefault(name, []):
            self.errors[name].append(text)
            self.summary += [] if name else [("", text)]

    def cell(self, name: str, *label: str) -> dict[str, Any]:
        """For `portal/grid_cell.html`. It also enters the cell's refusals in the summary."""
        errors, words = self.errors.get(name, []), ", ".join(label)
        self.summary += [(name, f"{words}: {text}") for text in errors]
        return {"name": name, "value": self.typed.get(name, ""), "label": words, "errors": errors}

    def send(
        self, layout: Layout, records: Sequence[tuple[int, int, dict[str, Any]]], store: Callable[[Table], Stored]
    ) -> Stored | None:
        """Each record comes with its column and hour. None if anything was refused."""
        starts = hours(self.day)
        try:
            with transaction.atomic():
                rows = [values | {"start": starts[h], "end": starts[h] + HOUR} for _c, h, values in records]
                stored = store(read_records(rows, layout, partial=True))
                transaction.set_rollback(bool(self.errors))
        except Refused as refused:
            for refusal in refused.refusals:
                self.refuse(self._input(refusal, records), describe(refusal, with_row=False))
        return None if self.errors else stored

    def _input(self, refusal: Refusal, records: Sequence[tuple[int, int, Any]]) -> str:
        if refusal.row is None:
            return ""
        c, h, _values = records[refusal.row - 1]
        return f"{refusal.column}-{c}-{h}" if refusal.column in ("mw", "price") else f"id-{c}" if refusal.column else ""


@dataclass
class BidSheet(Sheet):
    """One auction, product and portfolio, as hours by bids."""

    place: dict[str, str] = field(default_factory=dict)  # auction, product, zone and side

    def holds(self, offer: Offer) -> bool:
        return all(getattr(offer, name) == value for name, value in self.place.items())

    def seen(self, standing: Sequence[tuple[Bid, Offer]]) -> str:
        """Names the versions in this grid, so that none is replaced unseen."""
        return " ".join(str(bid.pk) for bid, offer in standing if self.holds(offer))

    def load(self, offers: Sequence[Offer]) -> None:
        """An offer of another day keeps its times of day."""
        for c, offer in enumerate(sorted(filter(self.holds, offers), key=lambda offer: (len(offer.ref), offer.ref))):
            self.typed |= {f"id-{c}": offer.ref, f"currency-{c}": offer.currency, f"block-{c}": "on" * offer.block}
            for h, start in enumerate(hours(self.day)):
                for slot in offer.slots:
                    same_clock = slot.start.astimezone(LEGAL).hour == start.astimezone(LEGAL).hour
                    if slot.start == start or (offer.day != self.day and same_clock):
                        self.typed |= {f"mw-{c}-{h}": plain(slot.mw), f"price-{c}-{h}": money(slot.price)}

    @property
    def width(self) -> int:
        return next(c for c in count() if f"id-{c}" not in self.typed)

    def filled(self, c: int) -> list[tuple[int, str, str]]:
        cells = [
            (h, self.typed.get(f"mw-{c}-{h}", ""), self.typed.get(f"price-{c}-{h}", ""))
            for h in range(len(hours(self.day)))
        ]
        return [(h, mw, price) for h, mw, price in cells if price or mw not in ("", "0")]

    def widen(self, width: int, taken: set[str]) -> None:
        taken = taken | {self.typed[f"id-{c}"] for c in range(self.width)}
        stem = f"{self.place['product'].removeprefix('FCR-').replace(' ', '-')}-{self.place['zone']}"
        names = (name for n in count(1) if (name := f"{stem}-{n}") not in taken)
        currency = self.typed.get("currency-0", EUR)
        for c in range(self.width, min(width, max(MOST_COLUMNS, self.width))):
            self.typed |= {f"id-{c}": next(names), f"currency-{c}": currency}

    def save(self, *, by: Actor, at: datetime) -> Stored | None:
        records, ids = [], set()
        for c in range(self.width):
            head = {name: self.typed.get(f"{name}-{c}", "") for name in HEAD}
            if (cells := self.filled(c)) and head["id"] in ids:
                self.refuse(f"id-{c}", _("Another column has the id %(id)s") % head)
            elif cells:
                ids.add(head["id"])
                head["block"] = "yes" if head["block"] else "no"
                records += [(c, h, self.place | head | {"mw": mw, "price": price}) for h, mw, price in cells]

        def store(table: Table) -> Stored:
            by.party.lock()
            standing = bids.standing(by.party, [self.day])
            if self.typed.get("seen", "") != (seen := self.seen(list(standing.values()))):
                self.refuse("", _("These bids have changed since you opened the grid. Save again to replace them"))
                self.typed["seen"] = seen
            offers, faults = offers_in(table.periods())
            for offer in offers:
                if (other := standing.get((self.day, offer.ref))) and not self.holds(other[1]):
                    faults.append(
                        offer.refusal(_("You have a bid called %(id)s in another grid for this day"), "", "id")
                    )
            # A bid with an unreadable cell is not judged as a whole, since the gap would be blamed too.
            unreadable = {records[fault.row - 1][2]["id"] for fault in table.faults if fault.row}
            kept = {offer.ref for offer in offers} | unreadable
            emptied = [
                replace(old, slots=[]) for _bid, old in standing.values() if self.holds(old) and old.ref not in kept
            ]
            sound = [offer for offer in offers if offer.ref not in unreadable]
            return bids.place(offers=[*sound, *emptied], faults=[*table.faults, *faults], by=by, at=at)

        return self.send(tables.BIDS, records, store)
