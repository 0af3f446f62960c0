"""Collects a table's faults, and keeps the list short enough to read."""

from collections.abc import Callable, Sequence
from typing import Any

from portal.reading.layout import Row, Table
from portal.reading.limits import MAX_FAULTS
from portal.rules.refusals import Refusal, Refused, gettext_noop, refuse_any

MORE = gettext_noop("At least %(count)s more faults are not listed.")
_ENOUGH = 5000  # faulty rows; the rest of such a file is not worth the wait


class Faults:
    def __init__(self, limit: int = MAX_FAULTS) -> None:
        self.limit, self.enough = limit, max(limit, _ENOUGH)
        self.rows: dict[int, list[Refusal]] = {}

    def add(self, row: int, refusal: Refusal) -> None:
        """Gives the file up, by raising `Refused`, once it has enough of them."""
        found = self.rows.setdefault(row, [])
        # One row of a download can stand for many zones, and a whole document can be on one line.
        if len(found) <= MAX_FAULTS and refusal not in found:
            found.append(refusal)
        if len(self.rows) > self.enough:
            raise Refused(*self.listed())

    def add_once(self, row: int, refusal: Refusal) -> None:
        """A row stands for many periods, and has each kind of fault once."""
        if not any(one.column == refusal.column and one.message == refusal.message for one in self.rows.get(row, ())):
            self.add(row, refusal)

    def blame(self, row: Row, column: str, message: str, article: str = "", /, **args: object) -> None:
        self.add_once(row.number, Refusal(message, args, article, column=column))

    def sift(self, table: Table, judge: Callable[..., Any], *names: str) -> list[Any]:
        """What `judge` makes of these columns in each row. A refusal becomes the row's fault, and None in the list."""
        found = table.derived(judge, *names)
        for index, one in enumerate(found) if Refusal in set(map(type, found)) else ():
            if isinstance(one, Refusal):
                self.add_once(table.numbers[index], one)
                found[index] = None
        return found

    def refuse(self) -> None:
        refuse_any(self.listed())

    def listed(self) -> list[Refusal]:
        first = [refusal.at_row(row) for row in sorted(self.rows)[: self.limit] for refusal in self.rows[row]]
        return shortlist(first, self.limit, unlisted=sum(map(len, self.rows.values())) - len(first))


def shortlist(refusals: Sequence[Refusal], limit: int = MAX_FAULTS, *, unlisted: int = 0) -> list[Refusal]:
    """The first of them, and one that counts the rest, with those that earlier shortlists left out."""
    real = [refusal for refusal in refusals if refusal.message != MORE]
    unlisted += sum(int(str(refusal.args["count"])) for refusal in refusals if refusal.message == MORE)
    more = unlisted + len(real[limit:])
    return real[:limit] + ([Refusal(MORE, {"count": more})] if more else [])
