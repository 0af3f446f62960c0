"""Rows that are made one by one, and stored together as a block ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def gathering(pending: ContextVar[list[T] | None], store: Callable[[list[T]], None]) -> Iterator[list[T]]:
    """A block within another adds to the outer one's rows. Nothing is stored if the block raises."""
    if (gathered := pending.get()) is not None:
        yield gathered
        return
    token = pending.set(gathered := [])
    try:
        yield gathered
    finally:
        pending.reset(token)
    store(gathered)
