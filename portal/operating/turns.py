"""A lane's queue. Callers take turns, and none holds more than its share of the lane at once."""

import threading
from collections import Counter, deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

T = TypeVar("T")

MOST_WAITING = 250  # of one caller


class Turns(Generic[T]):
    def __init__(self, share: int) -> None:
        self.share = share
        self._waiting: dict[Hashable, deque[T]] = {}
        self._running: Counter[Hashable] = Counter()
        self._changed = threading.Condition()

    def put(self, caller: Hashable, item: T) -> None:
        with self._changed:
            self._waiting.setdefault(caller, deque()).append(item)
            self._changed.notify()

    def is_full(self, caller: Hashable) -> bool:
        return len(self._waiting.get(caller, ())) >= MOST_WAITING

    def _due(self) -> list[Hashable]:
        return [caller for caller in self._waiting if self._running[caller] < self.share]

    @contextmanager
    def next(self) -> Iterator[T]:
        """Waits for an item, which counts towards its caller's share until the block ends."""
        with self._changed:
            caller = min(self._changed.wait_for(self._due), key=self._running.__getitem__)
            item = self._waiting[caller].popleft()
            if rest := self._waiting.pop(caller):
                self._waiting[caller] = rest  # last in line
            self._running[caller] += 1
        try:
            yield item
        finally:
            with self._changed:
                self._running -= Counter([caller])
                self._changed.notify()
