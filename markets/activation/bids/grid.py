"""The energy bid grid: one station group, product, direction and day, as quarters by bids.

The cells that differ from what is stored become rows of an `energy-bids` table, and each refusal returns to its cell.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import count
from typing import Any
from zlib import crc32

from django.db import transaction
from django.utils.translation import gettext as _

from markets.activation.bids import book, placing
from markets.activation.bids.rules.market import gate_closes
from markets.activation.bids.rules.offers import EnergyOffer
from markets.activation.bids.rules.submission import Channel
from markets.activation.bids.rules.table import ENERGY_BIDS, cells_of, offers_in
from markets.activation.models import EnergyBid
from portal.access import Actor
from portal.clock import terms_for
from portal.models import Organisation
from portal.reading import read_records
from portal.rules.markettime import LEGAL, QUARTER, day_period, quarters
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused
from portal.wording import describe

ATTRIBUTES = (
    "min_mw",
    "whole",
    "direct",
    "exclusive",
    "multipart",
    "inclusive",
    "link",
    "conditions",
    "max_duration",
    "rest",
    "activation_time",
    "period_shift",
    "shift_only",
    "shift_links",
)
VARIES = "*"  # an attribute that differs between the bid's quarters, and stays as it is in each
MOST_SHOWN = 20  # documents give each quarter a bid of its own, and those would not fit
MOST_COLUMNS = 40

Cell = tuple[str, str]  # MW and price
EMPTY: Cell = ("", "")


@dataclass
class Column:
    """One bid. Everything is text, so that nothing typed is lost."""

    head: dict[str, str]  # its id and attributes
    cells: list[Cell]
    stored_as: str = ""  # its id when the grid was opened


def _cell(offer: EnergyOffer | None) -> Cell:
    return (plain(offer.mw), "" if offer.price is None else money(offer.price)) if offer else EMPTY


def _attributes(offer: EnergyOffer) -> dict[str, str]:
    cells, whole = cells_of(offer), offer.min_mw == offer.mw
    return cells | ({"whole": "yes", "min_mw": ""} if whole else {"whole": ""})


def _column(ref: str, offers: Sequence[EnergyOffer | None], stored_as: str) -> Column:
    each = [_attributes(offer) for offer in offers if offer]
    head = {name: each[0][name] if len({one[name] for one in each}) == 1 else VARIES for name in ATTRIBUTES}
    return Column({"id": ref, **head}, [_cell(offer) for offer in offers], stored_as)


@dataclass
class Grid:
    party: Organisation
    day: date
    product: str
    group: str
    direction: str
    columns: list[Column] = field(default_factory=list)
    seen: str = ""  # stands for the stored bids that the user has in front of them
    errors: dict[str, list[str]] = field(default_factory=dict)  # by input name; "" is the whole grid

    def __post_init__(self) -> None:
        self.starts = quarters(self.day)
        self._fetch()

    def _fetch(self) -> None:
        bids = self._bids(self.day)
        self.stored = self._by_ref(bids)
        self.elsewhere = {bid.offer.key for bid in bids if not self._holds(bid.offer)}
        self.version = str(crc32(repr([bid.id for bid in bids if self._holds(bid.offer)]).encode()))

    def _bids(self, day: date) -> list[book.Bid]:
        period = day_period(day)
        mine = EnergyBid.objects.filter(party=self.party, ended_at=None)
        return book.load(mine.filter(start__gte=period.start, start__lt=period.end))

    def _holds(self, offer: EnergyOffer) -> bool:
        return (offer.product, offer.station_group, offer.direction) == (self.product, self.group, self.direction)

    def _by_ref(self, bids: Sequence[book.Bid]) -> dict[str, dict[datetime, EnergyOffer]]:
        """The longest bids first."""
        found: dict[str, dict[datetime, EnergyOffer]] = defaultdict(dict)
        for bid in bids:
            if self._holds(bid.offer):
                found[bid.offer.ref][bid.offer.start] = bid.offer
        return dict(sorted(found.items(), key=lambda item: (-len(item[1]), len(item[0]), item[0])))

    def is_closed(self, start: datetime, at: datetime) -> bool:
        return at >= gate_closes(Product(self.product), start, terms_for(self.day))

    def refuse(self, name: str, text: str) -> None:
        if text not in self.errors.setdefault(name, []):
            self.errors[name].append(text)

    def load(self) -> None:
        refs = sorted(list(self.stored)[:MOST_SHOWN], key=lambda ref: (len(ref), ref))
        self.columns = [_column(ref, [self.stored[ref].get(start) for start in self.starts], ref) for ref in refs]
        self.seen = self.version

    def copy(self, source: date, at: datetime) -> None:
        """Puts another day's bids into the open quarters, by time of day."""
        columns = {column.stored_as: column for column in self.columns}
        for ref, offers in list(self._by_ref(self._bids(source)).items())[:MOST_SHOWN]:
            by_clock = {start.astimezone(LEGAL).time(): offer for start, offer in offers.items()}
            copied = [by_clock.get(start.astimezone(LEGAL).time()) for start in self.starts]
            if not any(copied):
                continue
            old = columns.get(ref)
            columns[ref] = new = _column(ref, copied, old.stored_as if old else "")
            for q, start in enumerate(self.starts):
                if self.is_closed(start, at):
                    new.cells[q] = old.cells[q] if old else EMPTY
        self.columns = list(columns.values())

    def add_spare_columns(self, total: int) -> None:
        taken = {
            *self.stored,
            *(ref for ref, _start in self.elsewhere),
            *(column.head["id"] for column in self.columns),
        }
        names = (name for n in count(1) if (name := f"{self.direction}-{n}") not in taken)
        while len(self.columns) < min(total, MOST_COLUMNS):
            self.columns.append(
                Column({"id": next(names), **dict.fromkeys(ATTRIBUTES, "")}, [EMPTY] * len(self.starts))
            )

    def read(self, posted: Mapping[str, Any]) -> None:
        def typed(name: str) -> str:
            return str(posted.get(name, "")).strip()

        self.seen = typed("seen")
        for c in range(MOST_COLUMNS):
            if f"id-{c}" not in posted:
                break
            head = {name: typed(f"{name}-{c}") for name in ("id", *ATTRIBUTES)}
            cells = [(typed(f"mw-{c}-{q}"), typed(f"price-{c}-{q}")) for q in range(len(self.starts))]
            self.columns.append(Column(head, cells, typed(f"stored-{c}")))

    def save(self, *, by: Actor, at: datetime) -> placing.Receipt | None:
        """None if it was refused; the grid then holds the reasons."""
        origins: list[tuple[int, int]] = []  # the column and quarter of each record
        try:
            with transaction.atomic():
                by.party.lock()
                self._fetch()
                if self.seen != self.version:
                    self.refuse("", _("These bids were changed since you opened the grid. Save again to replace them"))
                    self.seen = self.version
                table = read_records(list(self._records(origins, at)), ENERGY_BIDS, partial=True)
                self._place(table.faults, origins)
                offers = [*offers_in(table), *self._withdrawals()]
                receipt = placing.submit(offers=offers, channel=Channel.GRID, by=by, at=at)
                transaction.set_rollback(bool(self.errors))
        except Refused as refused:
            self._place(refused.refusals, origins)
        return None if self.errors else receipt

    def _records(self, origins: list[tuple[int, int]], at: datetime) -> Iterator[dict[str, object]]:
        used = set()
        for c, column in enumerate(self.columns):
            ref, filled = column.head["id"], [q for q, cell in enumerate(column.cells) if _is_bid(cell)]
            if filled and (ref in used or (ref != column.stored_as and ref in self.stored)):
                self.refuse(f"id-{c}", _("Another bid has the id %(id)s") % {"id": ref})
                continue
            used |= {ref} if filled else set()
            for q in filled:
                start, (mw, price) = self.starts[q], column.cells[q]
                old = self.stored.get(column.stored_as, {}).get(start)
                before = _attributes(old) if old else dict.fromkeys(ATTRIBUTES, "")
                given = {
                    name: before[name] if column.head[name] == VARIES else column.head[name] for name in ATTRIBUTES
                }
                # A binding quarter keeps its attributes when those of the column change.
                same = old and old.ref == ref and (mw.replace(",", "."), price.replace(",", ".")) == _cell(old)
                if same and (given == before or self.is_closed(start, at)):
                    continue
                if (ref, start) in self.elsewhere:
                    self.refuse(f"id-{c}", _("You have a bid called %(id)s in another grid for this day") % {"id": ref})
                    continue
                origins.append((c, q))
                given["min_mw"] = mw if given.pop("whole") else given["min_mw"]
                place = {"product": self.product, "station_group": self.group, "direction": self.direction}
                yield {"id": ref, **place, "start": start, "end": start + QUARTER, "mw": mw, "price": price, **given}

    def _withdrawals(self) -> Iterator[EnergyOffer]:
        for column in self.columns:
            stored = self.stored.get(column.stored_as, {})
            for start, cell in zip(self.starts, column.cells, strict=True):
                if start in stored and not (_is_bid(cell) and column.head["id"] == column.stored_as):
                    yield replace(stored[start], mw=ZERO)

    def _place(self, refusals: Sequence[Refusal], origins: list[tuple[int, int]]) -> None:
        for refusal in refusals:
            name = ""
            if refusal.row:
                c, q = origins[refusal.row - 1]
                if refusal.column in ("id", *ATTRIBUTES) and not (
                    refusal.column == "min_mw" and self.columns[c].head["whole"]
                ):
                    name = f"{refusal.column}-{c}"
                elif refusal.column and refusal.column not in ("station_group", "product"):
                    name = f"{'price' if refusal.column == 'price' else 'mw'}-{c}-{q}"
            self.refuse(name, describe(refusal, with_row=False))


def _is_bid(cell: Cell) -> bool:
    return cell != EMPTY and cell[0] != "0"
