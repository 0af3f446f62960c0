"""What submitting and approving mean for an application."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from django.utils.translation import gettext, gettext_noop

from portal.access import Actor
from portal.models import Role
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal
from portal.text.wording import cited
from qualification.applications.models import Application
from qualification.applications.tasklist import Status, Task, documented, tasks_of
from qualification.cases.kinds import Kind
from qualification.cases.models import CaseKind


def _about(task: Task, message: str) -> Refusal:
    return Refusal(message, {"title": gettext(task.requirement.title)}, task.requirement.article)


class ApplicationKind(Kind[Application]):
    model = Application
    applicants = frozenset({Role.ADMIN})

    def missing(self, case: Application, at: datetime) -> Iterator[Refusal]:
        if not case.answered:
            yield Refusal(gettext_noop("Answer the questions about your company"))
        for task in tasks_of(case, day_of(at)):
            if task.status is Status.RETURNED:
                yield _about(task, gettext_noop("“%(title)s” was returned, and has not been corrected"))
            elif not task.ready:
                yield _about(task, gettext_noop("“%(title)s” is still to do"))

    def submitted(self, case: Application) -> None:
        case.items.update(comment="")  # the timeline keeps them

    def incomplete(self, case: Application) -> Iterator[Refusal]:
        for task in documented(case):
            if task.status is not Status.ACCEPTED:
                yield _about(task, gettext_noop("“%(title)s” has not been accepted"))

    def faults(self, case: Application) -> list[str]:
        return [
            f"{cited(gettext(task.requirement.title), task.requirement.article)}: {task.item.comment}"
            for task in documented(case)
            if task.item and task.status is Status.RETURNED
        ]

    def obstacles(self, case: Application, at: datetime) -> Iterator[Refusal]:
        for task in tasks_of(case, day_of(at)):
            if task.requirement.needs == "portal" and task.status is not Status.MET:
                yield _about(task, gettext_noop("“%(title)s” is not met yet"))

    def grant(self, case: Application, by: Actor, at: datetime) -> None:
        party, today = case.party, day_of(at)
        if case.kind == CaseKind.BSP:
            party.bsp_since = today
            party.save(update_fields=["bsp_since"])
        else:
            if party.brp_since and party.brp_until:  # the days of an ended agreement must settle as they did
                party.brp_earlier.append([party.brp_since.isoformat(), party.brp_until.isoformat()])
            party.brp_since, party.brp_until = max(today, case.starts_on or today), None
            party.save(update_fields=["brp_since", "brp_until", "brp_earlier"])

    def facts(self, case: Application) -> Mapping[str, object]:
        if case.kind == CaseKind.BSP:
            return {gettext_noop("BRP"): case.brp or case.party, gettext_noop("BSP from"): case.party.bsp_since}
        starts = None if case.party.brp_until else case.party.brp_since
        return {gettext_noop("Collateral posted"): case.collateral_on, gettext_noop("BRP from"): starts}

    def findings(self, case: Application) -> list[tuple[str, str, str]]:
        assert case.decided_at is not None
        tasks = tasks_of(case, day_of(case.decided_at))
        return [(task.requirement.article, task.requirement.title, task.status.value) for task in tasks]
