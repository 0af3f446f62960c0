"""When an input is late, and which of its missing stretches are one gap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby


@dataclass(frozen=True)
class Slot:
    """A day or a quarter for which an input is expected."""

    start: datetime
    end: datetime
    due: datetime
    there: bool


@dataclass(frozen=True)
class Standing:
    late: bool
    reach: datetime | None  # the end of the last slot that is there
    due: datetime | None  # of the slot that is late, or else of the next that is missing


def since_first(slots: Sequence[Slot]) -> Sequence[Slot]:
    """Without those from before the input first came."""
    return slots[next((n for n, slot in enumerate(slots) if slot.there), 0) :]


def gaps(slots: Sequence[Slot], due_by: datetime, *, mendable: bool) -> Iterator[list[Slot]]:
    """Each unbroken run of missing slots that are due. Where it is too late to send them, only one that goes on."""
    runs = [
        list(run) for _there, run in groupby((slot for slot in slots if slot.due <= due_by), lambda slot: slot.there)
    ]
    return (run for run in (runs if mendable else runs[-1:]) if not run[0].there)


def standing(slots: Sequence[Slot], now: datetime, *, mendable: bool) -> Standing:
    reach = max((slot.end for slot in slots if slot.there), default=None)
    coming = [slot for slot in slots if slot.due > now]
    gap = next(gaps(slots, now, mendable=mendable), None)
    # What cannot be sent afterwards is no longer late once the next has come.
    if gap and (mendable or not (coming and coming[0].there)):
        return Standing(True, reach, (gap[0] if reach else gap[-1]).due)
    return Standing(False, reach, next((slot.due for slot in coming if not slot.there), None))
