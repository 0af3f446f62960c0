"""Staff ask for a unit's one-second log, the provider sends it, and staff close the matter."""

import gzip
import io
from dataclasses import replace
from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.fcr.monitoring.models import LogFile, LogRequest
from markets.fcr.monitoring.rules import logs as rules
from markets.fcr.monitoring.rules.reports import REPORTING
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import Role
from portal.rules.markettime import Period, day_of, label, legal
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases.evidence import tidy_name
from qualification.units.models import Unit
from qualification.units.rules.logs import read_log
from qualification.units.services import stored

State = LogRequest.State
REVIEWERS = frozenset({Role.MARKET, Role.QUALIFICATION})
ASKED = audit.Event("fcr.log.requested", gettext_noop("The TSO asks for the log of %(unit)s from %(start)s to %(end)s"))
SENT = audit.Event(
    "fcr.log.sent", gettext_noop("The log of %(unit)s has been sent. It covers %(percent)s %% of the period")
)
CLOSED = audit.Event("fcr.log.closed", gettext_noop("The request for the log of %(unit)s is closed: %(answer)s"))
MOST_FILES, SHOWN_GAPS = 10, 50


@transaction.atomic
def ask(*, unit: Unit, period: Period, reason: str, by: Actor, at: datetime) -> LogRequest:
    by.require(REVIEWERS)
    oldest, faults = legal(day_of(at) - terms_for(day_of(at))[rules.KEPT]), []
    if period.start < oldest:
        message = gettext_noop("A provider need not have kept anything from before %(time)s")
        faults.append(Refusal(message, {"time": label(oldest)}, REPORTING, column="start"))
    if not period.start < period.end <= at:
        faults.append(Refusal(gettext_noop("The end must be after the start, and not in the future"), column="end"))
    refuse_any(faults)
    one = LogRequest.objects.create(
        party=unit.party, unit=unit, start=period.start, end=period.end, reason=reason, requested_at=at
    )
    data = {"unit": unit.code, "start": label(period.start), "end": label(period.end)}
    ASKED.record(by=by, at=at, party=unit.party, subject=one, data=data)
    notices.notify(
        unit.party, ASKED.message, data, kind=notices.Kind.FCR_LOG, at=at, url=one.get_absolute_url(), article=REPORTING
    )
    return one


def _hold(one: LogRequest) -> None:
    one.party.lock()
    one.refresh_from_db()
    if one.state == State.CLOSED:
        raise Refused(Refusal(gettext_noop("The TSO has closed this request")))


def send(*, request: LogRequest, name: str, content: bytes, by: Actor, at: datetime) -> LogFile:
    """A better log can follow until the request is closed. The earlier ones stay."""
    by.require(TRADERS)
    try:  # outside the transaction, since a long log takes a while
        log = read_log(io.BytesIO(content), rules.LAYOUT)
        found = rules.examine(log, request.period, request.unit.portfolio.side, terms_for(day_of(request.start)))
    except Refused as refused:
        raise Refused(
            *(replace(fault, column=fault.column if fault.row else "file") for fault in refused.refusals)
        ) from None
    longest = sorted(found.gaps, key=lambda gap: gap[0] - gap[1])[:SHOWN_GAPS]
    reading = vars(found) | {
        "percent": str(found.percent),
        "gaps": sorted(longest),
        "notes": list(map(stored, found.notes)),
    }
    name = tidy_name(name) or "log.csv"
    if not content.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        name, content = f"{name}.gz", gzip.compress(content, 3, mtime=0)
    with transaction.atomic():
        _hold(request)
        if LogFile.objects.filter(request=request).count() >= MOST_FILES:
            raise Refused(Refusal(gettext_noop("A request holds at most %(limit)s files"), {"limit": MOST_FILES}))
        file = LogFile.objects.create(
            party=by.party, request=request, name=name, content=content, reading=reading, at=at
        )
        request.state = State.SENT
        request.save()
        data = {"unit": request.unit.code, "percent": reading["percent"]}
        SENT.record(by=by, at=at, subject=request, data=data)
        assert by.party.tso is not None
        notices.notify(
            by.party.tso,
            SENT.message,
            data,
            kind=notices.Kind.FCR_LOG,
            at=at,
            url=request.get_absolute_url(),
            mail_to=REVIEWERS,
        )
    return file


@transaction.atomic
def close(*, request: LogRequest, answer: str, by: Actor, at: datetime) -> None:
    by.require(REVIEWERS)
    _hold(request)
    request.state, request.answer = State.CLOSED, answer
    request.save()
    data = {"unit": request.unit.code, "answer": answer}
    CLOSED.record(by=by, at=at, party=request.party, subject=request, data=data)
    notices.notify(
        request.party, CLOSED.message, data, kind=notices.Kind.FCR_LOG, at=at, url=request.get_absolute_url()
    )
