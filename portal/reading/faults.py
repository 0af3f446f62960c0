"""Collects a table's faults, and keeps the list short enough to read."""

from portal.reading.limits import MAX_FAULTS
from portal.rules.refusals import Refusal, gettext_noop


class Faults:
    def __init__(self, limit: int = MAX_FAULTS) -> None:
        self.limit = limit
        self.rows: dict[int, list[Refusal]] = {}

    def add(self, row: int, refusal: Refusal) -> None:
        found = self.rows.setdefault(row, [])
        # One row of a download can stand for many zones, and a whole document can be on one line.
        if len(found) <= MAX_FAULTS and refusal not in found:
            found.append(refusal)

    def listed(self) -> list[Refusal]:
        first = [refusal.at_row(row) for row in sorted(self.rows)[: self.limit] for refusal in self.rows[row]]
        listed = first[: self.limit]
        if more := sum(map(len, self.rows.values())) - len(listed):
            listed.append(Refusal(gettext_noop("At least %(count)s more faults are not listed."), {"count": more}))
        return listed
