"""Collects a table's faults, and keeps the list short enough to read."""

from heapq import nsmallest

from portal.reading.limits import MAX_FAULTS
from portal.rules.refusals import Refusal, gettext_noop


class Faults:
    def __init__(self) -> None:
        self._found: list[tuple[int, Refusal]] = []
        self.rows: set[int] = set()

    def add(self, row: int, refusal: Refusal) -> None:
        self._found.append((row, refusal))
        self.rows.add(row)

    def forget(self, rows: set[int]) -> None:
        self._found = [fault for fault in self._found if fault[0] not in rows]
        self.rows -= rows

    def listed(self) -> list[Refusal]:
        first = nsmallest(MAX_FAULTS, self._found, key=lambda fault: fault[0])
        listed = [refusal.at_row(row) for row, refusal in first]
        if more := len(self._found) - len(first):
            listed.append(Refusal(gettext_noop("Further faults that are not listed: %(count)s."), {"count": more}))
        return listed
