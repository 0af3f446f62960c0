"""A day's periods as a table of inputs. Cells become the rows of a table, and each refusal returns to its cell."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, TypeVar

from django.db import transaction

from markets.bidding.doubts import Questioned
from portal.reading import Layout, Table, read_records
from portal.rules.markettime import day_period
from portal.rules.refusals import Refusal, Refused
from portal.text.wording import describe

Result = TypeVar("Result")


class Entry(NamedTuple):
    """A row of the table, and where it stands in the sheet."""

    column: int
    period: int
    values: dict[str, Any]


@dataclass
class Sheet:
    """What stands in the inputs, by their names. Everything is text, so that nothing typed is lost."""

    day: date
    layout: Layout
    typed: dict[str, str] = field(default_factory=dict)
    errors: dict[str, list[str]] = field(default_factory=dict)  # "" is the whole sheet
    summary: list[tuple[str, str]] = field(default_factory=list)
    question = ""  # what the user must tick for, where a price was questioned

    def __post_init__(self) -> None:
        assert self.layout.period
        self.step = self.layout.period
        self.starts = day_period(self.day).starts(self.step)

    def read(self, posted: Mapping[str, Any]) -> None:
        self.typed = {name: str(posted[name]).strip() for name in posted}

    def refuse(self, name: str, text: str) -> None:
        if text not in self.errors.setdefault(name, []):
            self.errors[name].append(text)
            self.summary += [] if name else [("", text)]

    def cell(self, name: str, *label: object) -> dict[str, Any]:
        """For `portal/grid_cell.html`. It also enters the cell's refusals in the summary."""
        errors, words = self.errors.get(name, []), ", ".join(map(str, label))
        self.summary += [(name, f"{words}: {text}") for text in errors]
        return {"name": name, "value": self.typed.get(name, ""), "label": words, "errors": errors}

    def send(self, entries: Sequence[Entry], store: Callable[[Table], Result]) -> Result | None:
        """None if anything was refused, and then nothing is stored."""
        spans = [{"start": start, "end": start + self.step} for start in self.starts]
        try:
            table = read_records([one.values | spans[one.period] for one in entries], self.layout, partial=True)
            with transaction.atomic():
                stored = store(table)
                transaction.set_rollback(bool(self.errors))
        except Refused as refused:
            self.question = refused.token if isinstance(refused, Questioned) else ""
            for refusal in refused.refusals:
                name = self.input_for(refusal, entries[refusal.row - 1]) if refusal.row else ""
                self.refuse(name, describe(refusal, with_row=False))
        return None if self.errors else stored

    def input_for(self, refusal: Refusal, entry: Entry) -> str:
        return f"{refusal.column}-{entry.column}-{entry.period}" if refusal.column in ("mw", "price") else ""
