"""Empties the outbox. Each letter is tracked alone: a temporary fault is retried, and any other sets it aside."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from smtplib import SMTPRecipientsRefused, SMTPResponseException, SMTPSenderRefused

from django.conf import settings
from django.core import mail
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.models import Installation, Job, Mail

log = logging.getLogger(__name__)

DUTY = "mail"
AT_A_TIME, ROUND_S = 500, 20  # a round shares its queue with the auctions
LEASE = timedelta(minutes=3)
FIRST_PAUSE, LONGEST_PAUSE = timedelta(seconds=5), timedelta(minutes=10)
MOST_FAILURES = 150  # about a day
CLOSING = 421
RETRIED = audit.Event("mail.retried", gettext_noop("Had undelivered mail tried again: %(count)s"))
DISCARDED = audit.Event("mail.discarded", gettext_noop("Discarded mail that was set aside: %(count)s"))


def lacks_server(site: Installation | None) -> bool:
    return site is not None and not site.sandbox and not settings.EMAIL_BACKEND.endswith(".smtp.EmailBackend")


def undelivered(country: str) -> QuerySet[Mail]:
    return Mail.objects.filter(sent=False, failures__gt=0, country=country)


def _due() -> QuerySet[Mail]:
    rested = Q(retry_at=None) | Q(retry_at__lte=timezone.now())
    return Mail.objects.filter(rested, sent=False, set_aside=False).order_by("failures", "pk")


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    """One job at a time. Its key is new after each attempt at the first letter."""
    first = _due().values_list("pk", "retry_at").first()
    if first and not Job.objects.filter(duty=DUTY, state=Job.State.OPEN).exists():
        pk, retry_at = first
        yield (f"{pk} at {retry_at.isoformat()}" if retry_at else str(pk)), since


def send(key: str, at: datetime) -> None:
    letters, server = list(_due()[:AT_A_TIME]), mail.get_connection()
    # A body may hold a link that lets someone in. A sandbox's mailbox shows it.
    erased = {} if Installation.objects.filter(sandbox=True).exists() else {"body": ""}
    stop = time.monotonic() + ROUND_S
    try:
        server.open()
        for letter in letters:
            _send_one(letter, server, erased)
            if time.monotonic() > stop:
                break
    except OSError as error:  # smtplib's and ssl's too. The server is at fault, so nothing is set aside
        log.warning("The mail server cannot be used: %s", type(error).__name__)
        for failures in set(_due().values_list("failures", flat=True)):
            _put_off(_due().filter(failures=failures), failures, error)
    finally:
        with suppress(OSError):
            server.close()


def _send_one(letter: Mail, server: BaseEmailBackend, erased: dict[str, str]) -> None:
    if not _due().filter(pk=letter.pk).update(retry_at=timezone.now() + LEASE):
        return
    row = Mail.objects.filter(pk=letter.pk)
    try:
        mail.EmailMessage(letter.subject, letter.body, to=[letter.to], connection=server).send()
    except ValueError as error:  # an address that no mail can carry
        _put_off(row, letter.failures, error, set_aside=True)
    except SMTPSenderRefused as error:
        _put_off(row, letter.failures, error)
        raise
    except OSError as error:
        code = _reply(error)[0]
        if code in (0, CLOSING):
            # Counted twice, so that a letter which breaks the connection goes behind the others.
            _put_off(row, letter.failures, error, count=2)
            raise
        _put_off(row, letter.failures, error, set_aside=code >= 500 or letter.failures >= MOST_FAILURES)
    else:
        row.update(sent=True, error="", retry_at=None, **erased)


def _reply(error: Exception) -> tuple[int, bytes | str]:
    if isinstance(error, SMTPRecipientsRefused):
        return next(iter(error.recipients.values()))
    return (error.smtp_code, error.smtp_error) if isinstance(error, SMTPResponseException) else (0, str(error))


def _put_off(rows: QuerySet[Mail], failures: int, error: Exception, *, set_aside: bool = False, count: int = 1) -> None:
    code, text = _reply(error)
    said = f"{code or type(error).__name__} {text.decode(errors='replace') if isinstance(text, bytes) else text}"
    rows.update(
        failures=F("failures") + count,
        error=said.replace("\0", "")[:500],
        retry_at=timezone.now() + min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** min(failures, 10)),
        set_aside=set_aside,
    )


@transaction.atomic
def retry(*, by: Actor, at: datetime) -> None:
    if count := undelivered(by.country).update(set_aside=False, retry_at=timezone.now()):
        RETRIED.record(by=by, at=at, data={"count": count})


@transaction.atomic
def discard(*, by: Actor, at: datetime) -> None:
    if count := undelivered(by.country).filter(set_aside=True).delete()[0]:
        DISCARDED.record(by=by, at=at, data={"count": count})
