"""Collects a table's faults, and keeps the list short enough to read."""

from collections.abc import Sequence

from portal.reading.limits import MAX_FAULTS
from portal.rules.refusals import Refusal, Refused, gettext_noop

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

    def listed(self) -> list[Refusal]:
        first = [refusal.at_row(row) for row in sorted(self.rows)[: self.limit] for refusal in self.rows[row]]
        return shortlist(first, self.limit, unlisted=sum(map(len, self.rows.values())) - len(first))


def shortlist(refusals: Sequence[Refusal], limit: int = MAX_FAULTS, *, unlisted: int = 0) -> list[Refusal]:
    """The first of them, and one that counts the rest, with those that earlier shortlists left out."""
    real = [refusal for refusal in refusals if refusal.message != MORE]
    unlisted += sum(int(str(refusal.args["count"])) for refusal in refusals if refusal.message == MORE)
    more = unlisted + len(real[limit:])
    return real[:limit] + ([Refusal(MORE, {"count": more})] if more else [])
