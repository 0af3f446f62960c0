"""`serve` gives each kind of request processes of its own, so that no kind can crowd out another."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any, TypeVar

from django.urls import Resolver404, resolve

V = TypeVar("V")

BULK_BYTES = 128 * 1024
LARGEST_ANSWER_BYTES = 1024 * 1024
BULK_NICENESS = 10
HEAD_BYTES = 16 * 1024
TASK = "task"  # the parameter that asks after work in the background
READS = ("GET", "HEAD", "OPTIONS")
_FILES = (".csv", ".xlsx", ".pdf", ".zip", ".json", "/export/")


class Lane(StrEnum):
    ANSWERS = "answers"  # the mailbox, and answers to orders and heartbeats
    PAGES = "pages"  # reading, which never waits for a lock
    CHANGES = "changes"
    BULK = "bulk"  # large uploads, and files to download


def for_answers_if(test: Callable[[bytes], bool]) -> Callable[[V], V]:
    """For a view or a view's class that also takes other things. `test` gets the beginning of the body."""

    def mark(view: Any) -> Any:
        view.is_answer = test
        return view

    return mark


def for_answers(view: V) -> V:
    """The view must take no lock that other work holds for long, such as `Organisation.lock`."""
    return for_answers_if(lambda head: True)(view)


def lane_of(method: str, path: str, query: str, size: int, head: bytes) -> Lane:
    """Needs no database."""
    if size <= LARGEST_ANSWER_BYTES and _is_answer(path, head):
        return Lane.ANSWERS
    if method in READS and query.startswith(f"{TASK}="):
        return Lane.PAGES
    if size > BULK_BYTES or path.endswith(_FILES) or "export=" in query:
        return Lane.BULK
    return Lane.PAGES if method in READS else Lane.CHANGES


def _is_answer(path: str, head: bytes) -> bool:
    try:
        view = resolve(path).func
    except Resolver404:
        return False
    test = getattr(getattr(view, "view_class", view), "is_answer", None)
    return bool(test and test(head))
