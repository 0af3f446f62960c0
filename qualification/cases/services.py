"""The moves of a case. Each locks it first, so of two people who decide at once, one wins and the other is told."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from portal.access import PARTICIPANTS, Actor
from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.history import audit
from portal.messaging import notices
from portal.models import AuditEntry, Role
from portal.rules.markettime import day_of, label
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.tsos import cite
from portal.text.wording import kept
from qualification.cases.kinds import KINDS
from qualification.cases.models import OPEN, UNDER_REVIEW, WITH_APPLICANT, WITH_STAFF, Case, State
from qualification.cases.rules.deadlines import deadline

CASEWORKERS = frozenset({Role.QUALIFICATION})
SECOND_APPROVER = Option(
    "qualification.second_approver",
    gettext_noop("An approval needs a second approver"),
    False,
    Role.QUALIFICATION,
    note=gettext_noop("For applications and prequalification."),
)
STARTED = audit.Event("case.started", gettext_noop("Started a draft: %(case)s"), private=True)
DISCARDED = audit.Event("case.discarded", gettext_noop("Discarded a draft: %(case)s"), private=True)
FILES_SENT = audit.Event("case.files_sent", gettext_noop("Sent the files %(names)s"))
TAKEN = audit.Event("case.taken", gettext_noop("Took the case: %(case)s"))


@dataclass(frozen=True)
class Move:
    origins: Collection[str]
    to: State
    by_staff: bool
    event: audit.Event
    notice: str = ""  # to the other side


SUBMIT = Move(
    WITH_APPLICANT,
    State.SUBMITTED,
    False,
    audit.Event("case.submitted", gettext_noop("Submitted: %(case)s")),
    gettext_noop("%(party)s has submitted a case. %(case)s. The first deadline is %(due)s"),
)
WITHDRAW = Move(OPEN, State.WITHDRAWN, False, audit.Event("case.withdrawn", gettext_noop("Withdrew: %(case)s")))
RETURN = Move(
    WITH_STAFF,
    State.RETURNED,
    True,
    audit.Event("case.returned", gettext_noop("Returned for correction: %(case)s. %(reasons)s")),
    gettext_noop("%(case)s was returned for correction. %(reasons)s"),
)
COMPLETE = Move(
    [State.SUBMITTED],
    State.COMPLETE,
    True,
    audit.Event("case.complete", gettext_noop("Found complete: %(case)s")),
    gettext_noop("%(case)s is complete, and will be decided by %(due)s"),
)
PROPOSE = Move(
    UNDER_REVIEW,
    State.SECONDING,
    True,
    audit.Event("case.proposed", gettext_noop("Sent to a second approver: %(case)s")),
)
APPROVE = Move(
    WITH_STAFF,
    State.APPROVED,
    True,
    audit.Event("case.approved", gettext_noop("Approved: %(case)s. %(reasons)s")),
    gettext_noop("%(case)s was approved. The decision letter is ready"),
)
REFUSE = Move(
    WITH_STAFF,
    State.REFUSED,
    True,
    audit.Event("case.refused", gettext_noop("Refused: %(case)s. %(reasons)s")),
    gettext_noop("%(case)s was refused. The decision letter gives the reasons"),
)
MOVES = (SUBMIT, WITHDRAW, RETURN, COMPLETE, PROPOSE, APPROVE, REFUSE)
_WITHOUT_DEADLINE = {
    State.SUBMITTED: gettext_noop("%(party)s has submitted a case. %(case)s"),
    State.COMPLETE: gettext_noop("%(case)s is complete"),
}


def record(event: audit.Event, case: Case, by: Actor | None, at: datetime, **data: object) -> None:
    # Filed under the plain case, whatever its kind, so that it has one timeline.
    event.record(by=by, at=at, party=case.party, subject=Case(pk=case.pk), data=kept({"case": case}) | data)


def timeline(case: Case) -> QuerySet[AuditEntry]:
    return audit.history(Case(pk=case.pk))


def hold(case: Case, states: Collection[str], version: int | None = None) -> None:
    """Locks the case and reads it afresh. Refuses if it is in another state, or has moved since that version."""
    case.party.lock()
    case.refresh_from_db()
    if case.state in states and version in (None, case.version):
        return
    last = timeline(case).filter(code__in=[DISCARDED.code, *(move.event.code for move in MOVES)]).last()
    if last is None:
        raise Refused(Refusal(gettext_noop("The case is a draft, and has not been submitted")))
    message = gettext_noop("Nothing was changed: %(who)s moved this case at %(at)s, and it now stands as “%(state)s”")
    args = {"who": last.user or last.employer or case.party, "at": label(last.at), "state": case.get_state_display()}
    raise Refused(Refusal(message, args))


def may(move: Move, case: Case, by: Actor) -> bool:
    return case.state in move.origins and by.has(_roles(move, case))


def _roles(move: Move, case: Case) -> Collection[Role]:
    return CASEWORKERS if move.by_staff else KINDS[case.kind].applicants


def _begin(move: Move, case: Case, version: int | None, by: Actor) -> None:
    by.require(_roles(move, case))
    hold(case, move.origins, version)


def _finish(move: Move, case: Case, by: Actor, at: datetime, quiet: bool = False) -> None:
    case.state, case.version = move.to, case.version + 1
    case.due, case.due_article = None, ""
    if move.to in WITH_STAFF and KINDS[case.kind].has_deadlines:
        assert case.first_received_at and case.received_at
        first, latest = day_of(case.first_received_at), day_of(case.received_at)
        due = deadline(first=first, latest=latest, complete=move.to != State.SUBMITTED, terms=terms_for(first))
        case.due, case.due_article = due.day, cite(by.country, due.article)
    if move.by_staff and not case.assignee_id:
        case.assignee = by.user
    case.save()
    record(move.event if case.received_at else DISCARDED, case, by, at, reasons=case.reasons)
    if move.notice and not quiet:
        args = {"party": case.party, "case": case, "due": case.due, "reasons": case.reasons}
        told, roles = (case.party, PARTICIPANTS) if move.by_staff else (case.party.tso, CASEWORKERS)
        assert told is not None
        url = case.get_absolute_url()
        message = move.notice if case.due else _WITHOUT_DEADLINE.get(move.to, move.notice)
        notices.notify(
            told, message, args, kind=notices.Kind.CASE, at=at, url=url, article=case.due_article, mail_to=roles
        )


@transaction.atomic
def submit(*, case: Case, version: int | None = None, quiet: bool = False, by: Actor, at: datetime) -> None:
    _begin(SUBMIT, case, version, by)
    refuse_any(KINDS[case.kind].missing(case, at))
    case.first_received_at, case.received_at, case.reasons = case.first_received_at or at, at, ""
    KINDS[case.kind].submitted(case)
    if names := list(case.evidence.filter(version=case.version).order_by("pk").values_list("name", flat=True)):
        record(FILES_SENT, case, by, at, names=", ".join(names))
    _finish(SUBMIT, case, by, at, quiet)


@transaction.atomic
def withdraw(*, case: Case, version: int | None = None, by: Actor, at: datetime) -> None:
    _begin(WITHDRAW, case, version, by)
    _finish(WITHDRAW, case, by, at)


def lapse(*, case: Case, at: datetime) -> None:
    """Withdraws an open case whose subject is gone."""
    case.party.lock()
    case.refresh_from_db()
    if case.state in OPEN:
        case.state, case.version, case.due, case.due_article = State.WITHDRAWN, case.version + 1, None, ""
        case.save()
        record(WITHDRAW.event if case.received_at else DISCARDED, case, None, at)


@transaction.atomic
def take(*, case: Case, seen_with: int | None = None, by: Actor, at: datetime) -> None:
    """`seen_with` is the colleague who had the case on the page that the user saw."""
    by.require(CASEWORKERS)
    hold(case, WITH_STAFF)
    if case.assignee_id != seen_with:
        raise Refused(Refusal(gettext_noop("%(who)s took this case first"), {"who": case.assignee}))
    case.assignee = by.user
    case.save(update_fields=["assignee"])
    record(TAKEN, case, by, at)


@transaction.atomic
def send_back(
    *, case: Case, reasons: str = "", version: int | None = None, quiet: bool = False, by: Actor, at: datetime
) -> None:
    _begin(RETURN, case, version, by)
    case.reasons = "\n".join(filter(None, [reasons, *KINDS[case.kind].faults(case)]))
    if not case.reasons:
        raise Refused(
            Refusal(
                gettext_noop("Say what is missing and how to correct it"),
                {},
                cite(by.country, "6(7)"),
                column="reasons",
            )
        )
    case.first_approver = None
    _finish(RETURN, case, by, at, quiet)


@transaction.atomic
def find_complete(*, case: Case, version: int | None = None, by: Actor, at: datetime) -> None:
    _begin(COMPLETE, case, version, by)
    refuse_any(KINDS[case.kind].incomplete(case))
    _finish(COMPLETE, case, by, at)


@transaction.atomic
def approve(
    *,
    case: Case,
    reasons: str = "",
    terms: Mapping[str, Any] | None = None,
    version: int | None = None,
    quiet: bool = False,
    by: Actor,
    at: datetime,
) -> None:
    """A second approver confirms the first one's `terms` and reasons, and cannot change them."""
    by.require(CASEWORKERS)
    by.party.lock()  # approvals take turns, since those of different parties share the volume caps
    _begin(APPROVE, case, version, by)
    kind, seconding = KINDS[case.kind], case.state == State.SECONDING
    if seconding and by.user and by.user.pk == case.first_approver_id:
        raise Refused(Refusal(gettext_noop("You gave the first approval, so a colleague must give the second")))
    if not seconding:
        case.reasons = reasons
        for name, value in (terms or {}).items():
            setattr(case, name, value)
    refuse_any([*kind.incomplete(case), *kind.obstacles(case, at)])
    if not seconding and SECOND_APPROVER.on(day_of(at)):
        case.first_approver = by.user
        _finish(PROPOSE, case, by, at)
        if not quiet:
            message, url = gettext_noop("%(case)s of %(party)s awaits a second approver"), case.get_absolute_url()
            notices.notify(
                by.party,
                message,
                {"case": case, "party": case.party},
                kind=notices.Kind.CASE,
                at=at,
                url=url,
                mail_to=CASEWORKERS,
            )
        return
    kind.grant(case, by, at)
    _decide(APPROVE, case, by, at, quiet)


@transaction.atomic
def refuse(
    *, case: Case, reasons: str, version: int | None = None, quiet: bool = False, by: Actor, at: datetime
) -> None:
    _begin(REFUSE, case, version, by)
    if not reasons.strip():
        raise Refused(
            Refusal(gettext_noop("A refusal needs its reasons"), {}, cite(by.country, "6(8)"), column="reasons")
        )
    case.reasons, case.first_approver = reasons, None
    KINDS[case.kind].refused(case, by, at)
    _decide(REFUSE, case, by, at, quiet)


def _decide(move: Move, case: Case, by: Actor, at: datetime, quiet: bool = False) -> None:
    kind, party = KINDS[case.kind], case.party
    assert case.received_at is not None
    facts = {
        gettext_noop("Applicant"): party.name,
        gettext_noop("Address"): party.address,
        gettext_noop("Organisation number"): party.number,
        gettext_noop("Party code"): party.code,
        gettext_noop("Received"): day_of(case.received_at),
        gettext_noop("Decided"): day_of(at),
        gettext_noop("Decided by"): ", ".join(str(who) for who in (case.first_approver, by.user, by.party) if who),
        **kind.facts(case),
    }
    case.decided_at = at
    case.letter = {
        "from": by.party.name,
        "facts": [(name, str(value)) for name, value in facts.items() if value],
        "findings": kind.findings(case),
    }
    _finish(move, case, by, at, quiet)
