"""A bid is judged by when it was received, so a gate closes only after the requests received before it have ended."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.utils import timezone

from portal import clock
from portal.models import Intake
from portal.schedule import NotYet

# A request whose process died holds up a gate for this long at most.
PATIENCE = timedelta(minutes=2)


@contextmanager
def receiving() -> Iterator[datetime]:
    """Gives the time of receipt. Use it outside any transaction."""
    marker = Intake.objects.create(received_at=clock.now(), expires=timezone.now() + PATIENCE)
    try:
        # Read again after the marker has committed: a time before the gate then proves that the gate saw it.
        yield clock.now()
    finally:
        marker.delete()


def await_requests(*, before: datetime) -> None:
    if Intake.objects.filter(received_at__lt=before, expires__gt=timezone.now()).exists():
        raise NotYet
