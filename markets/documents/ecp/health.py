"""Whether `likevekt ecp` is in contact with its broker. This watches a process, so it is in wall time."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.documents.ecp.models import Contact, Endpoint
from portal.messaging import alarms
from portal.operating.readiness import OK
from portal.rules.markettime import iso

SIGN_OF_LIFE = timedelta(seconds=5)
SILENCE = 6 * SIGN_OF_LIFE
DOWN = gettext_noop("ECP is down. Orders and heartbeats reach only the portal's pages and mailboxes")
STOPPED, CUT_OFF = gettext_noop("not running"), gettext_noop("not connected")


def report(trouble: str, *, at: datetime) -> None:
    wall = timezone.now()
    values = {"seen_at": wall, "trouble": trouble[:300]} | ({} if trouble else {"worked_at": wall})
    Contact.objects.update_or_create(values, values | {"worked_at": wall}, pk=1)
    if not trouble:
        alarms.clear("ecp", "", at=at)


@scopes_disabled()
def state() -> str | None:
    """None where ECP is not in use."""
    contact = Contact.objects.first()
    if contact is None or timezone.now() - contact.seen_at > SILENCE:
        return STOPPED if Endpoint.objects.exists() else None
    return CUT_OFF if contact.trouble else OK


def _outage() -> Contact | None:
    contact = Contact.objects.filter(worked_at__lt=timezone.now() - SILENCE).first()
    return contact if contact and Endpoint.objects.exists() else None


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    """Once for each outage. A process that has died cannot say so itself."""
    if contact := _outage():
        yield iso(contact.worked_at), until


def alarm(key: str, at: datetime) -> None:
    if _outage():
        alarms.sound("ecp", "", DOWN, {}, at=at, url=reverse("ecp"))
