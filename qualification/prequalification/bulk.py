"""Submitting and deciding the prequalifications of many objects at once."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import PurePath
from typing import Any

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import PARTICIPANTS, TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.text.wording import describe
from qualification.cases import evidence
from qualification.cases import services as cases
from qualification.cases.models import OPEN, State
from qualification.grouping import volumes
from qualification.prequalification import requirements, services
from qualification.prequalification.kind import ARTICLE, capacity, standing, suggested_mw
from qualification.prequalification.models import Cause, Prequalification
from qualification.prequalification.rules.logs import read_logs
from qualification.prequalification.rules.standards import STANDARDS
from qualification.prequalification.rules.trial import Sample
from qualification.resources.models import RegulatingObject
from qualification.resources.queries import periods_from
from qualification.resources.rules.conditions import GROUP_LEAST, GROUP_MOST


def askable(party: Organisation, product: str, direction: str, day: date) -> dict[RegulatingObject, Decimal]:
    """Each object that can offer this and has no open case for it, with the most that it can ask for."""
    asked = Prequalification.objects.filter(party=party, product=product, direction=direction, state__in=OPEN)
    periods = periods_from(day).filter(party=party).exclude(object__in=asked.values("object")).select_related("object")
    sized = {
        period.object: capacity(period, direction) for period in periods.order_by("object__name", f"{direction}_mw")
    }
    least, most = terms_for(day)[GROUP_LEAST], terms_for(day)[GROUP_MOST]
    return {
        unit: min(mw, unit.limit_mw or most, most) if unit.flexible else mw
        for unit, mw in sized.items()
        if (STANDARDS[product].flexible and mw >= least if unit.flexible else mw)
    }


def _in(file: str, refusal: Refusal) -> Refusal:
    """Says which of many logs, or objects, a fault is in."""
    args = {"name": file, "fault": describe(replace(refusal, article=""))}
    return Refusal(gettext_noop("“%(name)s”: %(fault)s"), args, refusal.article, column="file")


def _logs(files: Sequence[tuple[str, bytes]], units: Collection[RegulatingObject]) -> dict[str, list[Sample]]:
    """By object. A log without the column `object` belongs to the object that its file is named after."""
    names = {unit.name.casefold(): unit.name for unit in units} | {unit.name: unit.name for unit in units}
    found: dict[str, list[Sample]] = {}
    faults = []
    for file, content in files:
        try:
            logs = read_logs(content)
            if not logs:
                raise Refused(Refusal(gettext_noop("The table has no rows to store")))
        except Refused as refused:
            faults += [_in(file, refusal) for refusal in refused.refusals]
            continue
        for given, samples in logs.items():
            wanted = given or PurePath(file).stem
            name, args = names.get(wanted) or names.get(wanted.casefold()), {"object": wanted}
            if name is None:
                message = gettext_noop(
                    "“%(object)s” is not one of your objects, cannot offer this, or has an open case for it"
                )
                faults.append(_in(file, Refusal(message, args)))
            elif name in found:
                faults.append(_in(file, Refusal(gettext_noop("Another log is also for “%(object)s”"), args)))
            else:
                found[name] = samples
    refuse_any(faults)
    return found


def _due(party: Organisation, product: str, direction: str, day: date, plants: bool) -> dict[RegulatingObject, Decimal]:
    """Those of one sort that have no approval for years to come."""
    lasting = {"cause": Cause.AGE, "reassess_on__gt": day.replace(day=1, year=day.year + 1)}
    approvals = standing(day).filter(party=party, product=product, direction=direction, **lasting)
    settled = set(approvals.values_list("object", flat=True))
    units = askable(party, product, direction, day)
    return {unit: mw for unit, mw in units.items() if unit.flexible != plants and unit.pk not in settled}


@transaction.atomic
def submit(
    *,
    product: str,
    direction: str,
    files: Sequence[tuple[str, bytes]] = (),
    plants: bool = False,
    description: str = "",
    confirmed: int | None = None,
    by: Actor,
    at: datetime,
) -> int:
    """Opens and submits a case for each object that has a log among the `files`, or all of them or none.

    Without files, for each flexibility group that needs one, or with `plants` each other object.
    `confirmed` is the version of the further requirements that the provider confirms for all of them.
    """
    by.require(TRADERS)
    by.party.lock()
    today = day_of(at)
    units = askable(by.party, product, direction, today) if files else _due(by.party, product, direction, today, plants)
    logs = _logs(files, units)
    units = {unit: mw for unit, mw in units.items() if not files or unit.name in logs}
    if not units:
        raise Refused(
            Refusal(
                gettext_noop(
                    "No such object waits for this. Each has a lasting approval or an open case, or cannot offer it"
                )
            )
        )
    if plants and not (files or description):
        message = gettext_noop("Upload a test log, or say why you ask for a provisional approval without one")
        raise Refused(Refusal(message, {}, ARTICLE, column="description"))
    if (further := requirements.in_force(product)) and further.pk != confirmed:
        raise Refused(Refusal(requirements.UNCONFIRMED, {"product": product}, further.article, column="confirmed"))
    faults = []
    for unit, mw in units.items():
        try:
            case = services.start(
                unit=unit, product=product, direction=direction, mw=mw, description=description, by=by, at=at
            )
            if further:
                requirements.confirm(case=case, seen=further.pk, by=by, at=at)
            if logs:
                services.judge(case, samples := logs[unit.name], today)
                case.save()
                evidence.attach(
                    case=case, item=services.LOG, name="log.csv", content=services.log_csv(samples), by=by, at=at
                )
            cases.submit(case=case, quiet=True, by=by, at=at)
        except Refused as refused:
            faults += [_in(unit.name, refusal) for refusal in refused.refusals]
    refuse_any(faults)
    assert by.party.tso is not None
    message = gettext_noop("%(party)s has submitted prequalifications for %(product)s %(direction)s: %(count)s")
    args = {"party": by.party, "count": len(units), "product": product, "direction": direction}
    notices.notify(
        by.party.tso,
        message,
        args,
        kind=notices.Kind.PREQUALIFICATION,
        at=at,
        url=reverse("prequalify-approve"),
        mail_to=cases.CASEWORKERS,
    )
    return len(units)


TOLD: Mapping[str, str] = {
    State.APPROVED: gettext_noop("Prequalifications that were approved: %(count)s"),
    State.RETURNED: gettext_noop("Prequalifications that were returned for correction: %(count)s"),
    State.REFUSED: gettext_noop("Prequalifications that were refused: %(count)s"),
    State.SECONDING: gettext_noop("Prequalifications that await a second approver: %(count)s"),
}


@dataclass
class Outcome:
    moved: Counter[str] = field(default_factory=Counter)  # by their new state
    stopped: list[tuple[Prequalification, Sequence[Refusal]]] = field(default_factory=list)


@transaction.atomic
def decide(
    *,
    chosen: Collection[tuple[Prequalification, int]],
    decision: str = State.APPROVED,
    provisional_until: date | None,
    reasons: str,
    requirements_met: bool = False,
    by: Actor,
    at: datetime,
) -> Outcome:
    """Each case at the version seen, and approved for what its log supports. One that is stopped holds up no other."""
    by.require(cases.CASEWORKERS)
    by.party.lock()
    outcome, told = Outcome(), Counter[tuple[Organisation, str]]()
    with volumes.together(at):
        for case, version in chosen:
            move: dict[str, Any] = {
                "case": case,
                "reasons": reasons,
                "version": version,
                "quiet": True,
                "by": by,
                "at": at,
            }
            try:
                if decision == State.APPROVED:
                    terms = {
                        "mw": suggested_mw(case, day_of(at)) or case.asked_mw,
                        "requirements_met": requirements_met,
                        "provisional_until": provisional_until if case.supported_mw is None else None,
                    }
                    cases.approve(**move, terms=terms)
                else:
                    (cases.refuse if decision == State.REFUSED else cases.send_back)(**move)
            except Refused as refused:
                outcome.stopped.append((case, refused.refusals))
            else:
                outcome.moved[case.state] += 1
                told[by.party if case.state == State.SECONDING else case.party, case.state] += 1
    for (party, state), count in told.items():
        route, roles = (
            ("prequalify-approve", cases.CASEWORKERS) if party.is_tso else ("prequalifications", PARTICIPANTS)
        )
        notices.notify(
            party,
            TOLD[state],
            {"count": count},
            kind=notices.Kind.PREQUALIFICATION,
            at=at,
            url=reverse(route),
            article=ARTICLE,
            mail_to=roles,
        )
    return outcome
