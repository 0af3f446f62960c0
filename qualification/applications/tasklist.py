"""An application as a list of tasks, each with its status. The page and the checks both read it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from enum import Enum

from django.urls import reverse
from django.utils.translation import gettext_noop

from qualification.applications.models import Application, Item
from qualification.applications.rules.requirements import Requirement, applicable
from qualification.cases.evidence import files_of
from qualification.cases.models import WITH_STAFF, Case, CaseKind, Evidence, State
from qualification.grouping.models import Assignment
from qualification.prequalification.models import Prequalification
from qualification.resources.models import Agreement, RegulatingObject


class Status(Enum):
    TO_DO = gettext_noop("To do")
    RETURNED = gettext_noop("Returned")
    ANSWERED = gettext_noop("Answered")
    WAITING = gettext_noop("Waiting for others")
    ACCEPTED = gettext_noop("Accepted")
    MET = gettext_noop("Met")


@dataclass
class Task:
    requirement: Requirement
    status: Status
    item: Item | None = None
    files: list[Evidence] = field(default_factory=list)
    remark: str = ""  # untranslated
    url: str = ""  # where it is done, for what the portal knows itself
    faults: list[str] = field(default_factory=list)

    @property
    def ready(self) -> bool:
        """The applicant has done its part."""
        return self.status not in (Status.TO_DO, Status.RETURNED)

    @property
    def tone(self) -> str:
        tones = {Status.TO_DO: "warn", Status.RETURNED: "bad", Status.ACCEPTED: "good", Status.MET: "good"}
        return tones.get(self.status, "")


Finding = tuple[Status, str, str]  # with a remark and an address


def _own_brp(application: Application, today: date) -> Finding:
    party = application.party
    if party.brp_since and (party.brp_until or date.max) > today:
        return Status.MET, "", ""
    if pending := Case.objects.filter(party=party, kind=CaseKind.BRP, state__in=WITH_STAFF).first():
        return Status.WAITING, gettext_noop("The BRP application is with staff"), pending.get_absolute_url()
    return Status.TO_DO, gettext_noop("Submit a BRP application, or name another BRP"), reverse("applications")


def _other_brp(application: Application, today: date) -> Finding:
    assert application.brp is not None
    state = Agreement.objects.get(party=application.party, brp=application.brp).state
    if state == Agreement.State.DECLINED or not application.brp.is_brp(today):
        remark = gettext_noop("That party has declined, or is no BRP. Ask again, or name another")
        return Status.TO_DO, remark, reverse("agreements")
    if state == Agreement.State.ASKED:
        return Status.WAITING, gettext_noop("The BRP has been asked to confirm"), reverse("agreements")
    return Status.MET, "", ""


def _prequalified(application: Application, today: date) -> Finding:
    cases = Prequalification.objects.filter(party=application.party)
    if cases.filter(state=State.APPROVED, valid_until__gt=today).exists():
        return Status.MET, "", ""
    if pending := cases.filter(state__in=WITH_STAFF).first():
        return Status.WAITING, gettext_noop("The prequalification is with staff"), pending.get_absolute_url()
    if RegulatingObject.objects.filter(party=application.party).exists():
        return Status.TO_DO, gettext_noop("Submit a prequalification for one of your objects"), reverse("objects")
    return Status.TO_DO, gettext_noop("Register a resource, then prequalify it"), reverse("resource-add")


def _grouped(application: Application, today: date) -> Finding:
    if Assignment.objects.filter(party=application.party).exclude(valid_until__lte=today).exists():
        return Status.MET, "", ""
    return Status.WAITING, gettext_noop("This follows the prequalification"), reverse("assignments")


_KNOWN: dict[str, Callable[[Application, date], Finding]] = {
    "own_brp": _own_brp,
    "other_brp": _other_brp,
    "prequalified": _prequalified,
    "grouped": _grouped,
}


def requirements_of(application: Application) -> list[Requirement]:
    found = applicable(
        application.kind,
        other_brp=application.brp_id is not None,
        aggregates=application.aggregates,
        grid_terms=application.grid_terms,
    )
    return [requirement for requirement in found if application.answered or not requirement.when]


def documented(application: Application) -> list[Task]:
    """The tasks that the applicant answers and staff review."""
    items = {item.key: item for item in application.items.all()}
    files = list(files_of(application))
    tasks = []
    for requirement in requirements_of(application):
        if requirement.needs == "portal":
            continue
        item, own = items.get(requirement.key), [file for file in files if file.item == requirement.key]
        answered = own or (requirement.needs == "note" and item and item.note)
        status = Status.ANSWERED if answered else Status.TO_DO
        tasks.append(Task(requirement, Status[item.verdict.upper()] if item and item.verdict else status, item, own))
    return tasks


def tasks_of(application: Application, today: date) -> list[Task]:
    tasks = {task.requirement.key: task for task in documented(application)}
    for requirement in requirements_of(application):
        if requirement.key in _KNOWN:
            status, remark, url = _KNOWN[requirement.key](application, today)
            tasks[requirement.key] = Task(requirement, status, remark=remark, url=url)
    return [tasks[requirement.key] for requirement in requirements_of(application)]
