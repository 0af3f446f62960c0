"""A bid or an answer is judged by when it reached the server, so whatever judges it waits for those in flight."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django_scopes import scopes_disabled

from portal.calendar import clock
from portal.models import Installation, Intake, Task
from portal.scheduling import arrivals, liveness
from portal.scheduling.schedule import NotYet

# A request that hangs holds up a gate for this long at most.
PATIENCE = timedelta(minutes=2)
MOMENT_S = 0.5  # enough for a server to show how far it has got, and far less than waiting for the next tick
POLL_S = 0.05
# The wall time at which the request in hand reached `serve`.
ARRIVED: ContextVar[float | None] = ContextVar("arrived", default=None)
# The time of receipt, for a request that was put off to the background.
RECEIVED: ContextVar[datetime | None] = ContextVar("received", default=None)


@contextmanager
def receiving(*, answer: bool = False) -> Iterator[datetime]:
    """Gives the time of receipt. Use it outside any transaction. `answer` is for one to an order or a heartbeat."""
    with ExitStack() as stack:
        with transaction.atomic():
            marker = Intake.objects.create(received_at=receipt(), expires=timezone.now() + PATIENCE, answer=answer)
            stack.enter_context(liveness.working_on(liveness.Work.INTAKE, marker.pk))
        stack.callback(marker.delete)
        # Read again after the marker has committed: a time before the gate then proves that the gate saw it, either
        # by the marker or among its server's arrivals.
        yield receipt()


def receipt() -> datetime:
    site, arrived = clock.installation(), ARRIVED.get()
    if received := RECEIVED.get():
        return max(received, clock.time_of(site) - timedelta(seconds=arrivals.LONGEST_WAIT_S))
    if site is None or arrived is None or _is_held(site):
        return clock.time_of(site)
    wall = datetime.fromtimestamp(max(arrived, time.time() - arrivals.LONGEST_WAIT_S), UTC)
    if site.market_time is None or site.running_since is None:
        return wall
    return site.market_time + max(wall - site.running_since, timedelta())


def _is_held(site: Installation) -> bool:
    return site.market_time is not None and site.running_since is None


def await_requests(*, before: datetime) -> None:
    """For a gate."""
    site = clock.installation()
    patient = clock.time_of(site) < before + PATIENCE
    # In the order in which a request passes through them, so that it cannot slip between two.
    if patient and not _within(MOMENT_S, _arrived(site, arrivals.Kind.ANY, before)):
        raise NotYet
    if _unanswered(Intake.objects.filter(received_at__lt=before)):
        raise NotYet
    with scopes_disabled():
        if patient and Task.objects.filter(method="POST", status=None, received_at__lt=before).exists():
            raise NotYet


def answers_are_in(*, before: datetime, wait_s: float = MOMENT_S) -> bool:
    """Waits for answers alone, so that no import holds up real-time work."""
    arrived = _arrived(clock.installation(), arrivals.Kind.ANSWER, before)
    markers = Intake.objects.filter(received_at__lt=before, answer=True)
    return _within(wait_s, lambda: arrived() and not _unanswered(markers.all()))


def _arrived(site: Installation | None, kind: arrivals.Kind, before: datetime) -> Callable[[], bool]:
    if site is None or _is_held(site):  # a request then gets the time at which it is taken up
        return lambda: True
    wall = time.time() - (clock.time_of(site) - before).total_seconds()
    return lambda: arrivals.are_done(kind, before=wall)


def _unanswered(markers: QuerySet[Intake]) -> bool:
    expiries = dict(markers.values_list("pk", "expires"))
    if left := liveness.abandoned(liveness.Work.INTAKE, list(expiries)):
        Intake.objects.filter(pk__in=left).delete()
    return any(expires > timezone.now() for pk, expires in expiries.items() if pk not in left)


def _within(seconds: float, condition: Callable[[], bool]) -> bool:
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() >= end:
            return False
        time.sleep(POLL_S)
    return True
