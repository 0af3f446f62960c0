"""A refusal is a value: a message, its arguments and an article. The edge translates it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime


def gettext_noop(message: str) -> str:
    """Marks a message for translation without importing Django."""
    return message


@dataclass(frozen=True)
class Refusal:
    message: str  # an untranslated template with %(name)s placeholders
    args: Mapping[str, object] = field(default_factory=dict)
    article: str = ""  # such as "19(3)(c)"; empty where the fault is one of form, not of the terms
    row: int | None = None  # as a spreadsheet numbers it
    column: str = ""  # a table's column or a form's field
    subject: str = ""  # the id of the bid or other thing refused
    start: datetime | None = None  # the market period, where the fault lies in only one

    def at_row(self, row: int | None) -> "Refusal":
        return replace(self, row=row)

    def __str__(self) -> str:
        return self.message % self.args if self.args else self.message


class Refused(Exception):
    """An expected "no", with every reason at once. It is answered, never logged as an error."""

    def __init__(self, *refusals: Refusal) -> None:
        super().__init__(*refusals)
        self.refusals = refusals

    def __str__(self) -> str:
        return "; ".join(map(str, self.refusals))


def refuse_any(refusals: Iterable[Refusal]) -> None:
    if found := tuple(refusals):
        raise Refused(*found)
