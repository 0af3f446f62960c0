"""A bid is judged by when it was received, so a gate closes only after the requests received before it have ended."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from portal import clock, liveness
from portal.models import Intake
from portal.schedule import NotYet

# A request that hangs holds up a gate for this long at most.
PATIENCE = timedelta(minutes=2)


@contextmanager
def receiving() -> Iterator[datetime]:
    """Gives the time of receipt. Use it outside any transaction."""
    with ExitStack() as stack:
        with transaction.atomic():
            marker = Intake.objects.create(received_at=clock.now(), expires=timezone.now() + PATIENCE)
            stack.enter_context(liveness.working_on(liveness.Work.INTAKE, marker.pk))
        stack.callback(marker.delete)
        # Read again after the marker has committed: a time before the gate then proves that the gate saw it.
        yield clock.now()


def await_requests(*, before: datetime) -> None:
    earlier = Intake.objects.filter(received_at__lt=before)
    Intake.objects.filter(pk__in=liveness.abandoned(liveness.Work.INTAKE, [marker.pk for marker in earlier])).delete()
    if earlier.filter(expires__gt=timezone.now()).exists():
        raise NotYet
