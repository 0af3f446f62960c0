"""Registering a company, filling in its application, and reviewing that item by item."""

from collections.abc import Collection
from datetime import date, datetime

from django.db import IntegrityError, transaction
from django.utils.translation import gettext_noop
from django_scopes import scope

from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.models import Membership, Organisation, Role, User
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.applications.models import Application, Item
from qualification.applications.rules.requirements import collateral_faults
from qualification.applications.tasklist import Status, Task, documented
from qualification.cases import evidence
from qualification.cases import services as cases
from qualification.cases.models import OPEN, UNDER_REVIEW, WITH_APPLICANT, CaseKind, Evidence, State
from qualification.resources import agreements
from qualification.rules import codes

ADMIN = frozenset({Role.ADMIN})
REGISTERED = audit.Event("party.registered", gettext_noop("Registered %(name)s with the code %(code)s"))
ACCEPTED = audit.Event("case.item_accepted", gettext_noop("Accepted the answer to Art. %(articles)s. %(comment)s"))
RETURNED = audit.Event("case.item_returned", gettext_noop("Returned the answer to Art. %(articles)s: %(comment)s"))
_TAKEN = gettext_noop("A company is registered with this already. Ask its admin for an invitation, or tell the TSO")


@transaction.atomic
def register_company(
    *, user: User, name: str, country: str, number: str, code: str, address: str, tso: Organisation, at: datetime
) -> Actor:
    """The user becomes its admin."""
    faults: list[Refusal] = []
    tso.lock()
    try:
        number = codes.organisation_number(number, country)
        if Organisation.objects.filter(country=country, number=number).exists():
            faults.append(Refusal(_TAKEN, column="number"))
    except Refused as refused:
        faults += refused.refusals
    try:
        code = codes.party_code(code)
        with transaction.atomic():
            party = Organisation.objects.create(
                name=name, country=country, number=number, code=code, address=address, tso=tso
            )
    except Refused as refused:
        faults += refused.refusals
    except IntegrityError:
        faults.append(Refusal(_TAKEN, column="code"))
    refuse_any(faults)
    Membership.objects.create(user=user, party=party, role=Role.ADMIN)
    actor = Actor(user, party, ADMIN)
    with scope(party=party.pk):
        REGISTERED.record(by=actor, at=at, subject=party, data={"name": name, "code": code})
    return actor


def qualified(party: Organisation, kind: str, today: date) -> bool:
    """Also where the approval holds from a later day."""
    if kind == CaseKind.BSP:
        return party.bsp_since is not None
    return party.brp_since is not None and (party.brp_until or date.max) > today


@transaction.atomic
def start(*, kind: str, by: Actor, at: datetime) -> Application:
    """Gives the open application, if there is one. After a refusal or a withdrawal, the answers are carried over."""
    by.require(ADMIN)
    by.party.lock()
    by.party.refresh_from_db()
    if qualified(by.party, kind, day_of(at)):
        raise Refused(Refusal(gettext_noop("%(party)s is approved in this role already"), {"party": by.party}))
    last = Application.objects.filter(party=by.party, kind=kind).order_by("pk").last()
    if last and last.state in OPEN:
        return last
    application = Application.objects.create(party=by.party, kind=kind)
    cases.record(cases.STARTED, application, by, at)
    if last and last.state != State.APPROVED:
        for item in last.items.all():
            Item.objects.create(party=by.party, application=application, key=item.key, note=item.note)
        for file in evidence.files_of(last):
            evidence.attach(case=application, item=file.item, name=file.name, content=bytes(file.content), by=by, at=at)
    return application


@transaction.atomic
def answer_as_bsp(
    *, application: Application, brp: Organisation | None, aggregates: bool, grid_terms: bool, by: Actor, at: datetime
) -> None:
    by.require(ADMIN)
    cases.hold(application, WITH_APPLICANT)
    if brp != application.brp:
        application.items.filter(key="compensation").update(verdict="")
    if brp:
        agreements.ask(brp=brp, by=by, at=at)
    application.brp, application.aggregates, application.grid_terms = brp, aggregates, grid_terms
    application.answered = True
    application.save()


@transaction.atomic
def answer_as_brp(*, application: Application, starts_on: date, collateral_on: date, by: Actor, at: datetime) -> None:
    by.require(ADMIN)
    cases.hold(application, WITH_APPLICANT)
    today = day_of(at)
    refuse_any(collateral_faults(posted=collateral_on, starts=starts_on, today=today, terms=terms_for(today)))
    if collateral_on != application.collateral_on:
        application.items.filter(key="collateral").update(verdict="")
    application.starts_on, application.collateral_on, application.answered = starts_on, collateral_on, True
    application.save()


def _task(application: Application, key: str) -> Task:
    for task in documented(application):
        if task.requirement.key == key:
            return task
    raise Refused(Refusal(gettext_noop("This application has no such requirement. Open it again")))


@transaction.atomic
def answer_item(
    *,
    application: Application,
    key: str,
    note: str | None = None,
    files: Collection[tuple[str, bytes]] = (),
    remove: Evidence | None = None,
    by: Actor,
    at: datetime,
) -> None:
    """An item that changes must be reviewed again, whatever staff made of it before."""
    by.require(ADMIN)
    cases.hold(application, WITH_APPLICANT)
    before = _task(application, key)
    item = before.item or Item(party=application.party, application=application, key=key)
    for name, content in files:
        evidence.attach(case=application, item=key, name=name, content=content, by=by, at=at)
    if remove:
        evidence.detach(case=application, file=remove, by=by, at=at)
    note = item.note if note is None else note
    if note != item.note or _task(application, key).files != before.files:
        item.note, item.verdict = note, ""
        item.save()


@transaction.atomic
def review(
    *,
    application: Application,
    key: str | None,
    accept: bool,
    comment: str = "",
    version: int | None = None,
    by: Actor,
    at: datetime,
) -> None:
    """Without a key, all that have no verdict yet. The last acceptance makes the application complete."""
    by.require(cases.CASEWORKERS)
    cases.hold(application, UNDER_REVIEW, version)
    if not accept and not comment:
        raise Refused(Refusal(gettext_noop("Say what is missing and how to correct it"), {}, "6(7)"))
    tasks = [_task(application, key)] if key else [t for t in documented(application) if t.status is Status.ANSWERED]
    verdict = {"verdict": Item.Verdict.ACCEPTED if accept else Item.Verdict.RETURNED, "comment": comment}
    for task in tasks:
        Item.objects.update_or_create(
            verdict, party=application.party, application=application, key=task.requirement.key
        )
    if tasks:
        articles = ", ".join(task.requirement.article for task in tasks)
        cases.record(ACCEPTED if accept else RETURNED, application, by, at, articles=articles, comment=comment)
    if application.state == State.SUBMITTED and all(t.status is Status.ACCEPTED for t in documented(application)):
        cases.find_complete(case=application, by=by, at=at)
