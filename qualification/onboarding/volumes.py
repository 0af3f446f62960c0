"""A carried-over volume is an approved prequalification, whose five years run from its first approval."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.reading import Row
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal
from qualification.cases import services as cases
from qualification.cases.models import CaseKind, State
from qualification.cases.rules.deadlines import SECTION_4
from qualification.prequalification.models import Cause, Prequalification
from qualification.prequalification.rules.standards import STANDARDS, VALIDITY
from qualification.prequalification.services import subject_of
from qualification.resources.models import RegulatingObject
from qualification.resources.rules.conditions import GROUP_LEAST, GROUP_MOST

CARRIED = audit.Event(
    "case.carried_over", gettext_noop("Carried over: %(case)s, %(mw)s MW from %(since)s until %(until)s")
)


def expiry(row: Row, today: date) -> date:
    return row["valid_until"] or terms_for(today)[VALIDITY].after(row["valid_from"])


def differs(row: Row, case: Prequalification | None, today: date) -> bool:
    if not row["mw"]:
        return case is not None and (case.valid_until or today) > today
    return not case or (case.mw, case.valid_from, case.valid_until) != (
        row["mw"],
        row["valid_from"],
        expiry(row, today),
    )


def decided_since(case: Prequalification | None) -> bool:
    """Whether the portal has had its say about this volume, which a table must not undo."""
    if case is None:
        return False
    return not case.carried_over or case.valid_until != case.granted_until or case.cause == Cause.EQUIPMENT


def faults(row: Row, unit: RegulatingObject, capacity: Decimal, today: date) -> Iterator[Refusal]:
    terms, until = terms_for(today), expiry(row, today)
    if row["mw"] > capacity:
        args = {"object": unit.name, "mw": plain(capacity), "direction": row["direction"]}
        yield Refusal(
            gettext_noop("“%(object)s” can regulate %(mw)s MW %(direction)s"), args, "6(3)(b)", row.number, "mw"
        )
    if until <= row["valid_from"]:
        yield Refusal(gettext_noop("valid_until must be after valid_from"), row=row.number, column="valid_until")
    if until > (latest := terms[VALIDITY].after(max(today, row["valid_from"]))):
        message = gettext_noop("This volume must be assessed again by %(day)s")
        yield Refusal(message, {"day": latest}, SECTION_4, row.number, "valid_until")
    if unit.flexible and not STANDARDS[row["product"]].flexible:
        yield Refusal(
            gettext_noop("Flexibility groups take part in the mFRR markets only"), {}, "8a(1)", row.number, "product"
        )
    # Unnamed, it stands for a station group of any number of flexibility groups.
    if (
        unit.flexible
        and row["mw"]
        and (row["mw"] < terms[GROUP_LEAST] or (row["object"] and row["mw"] > terms[GROUP_MOST]))
    ):
        limits = {"least": plain(terms[GROUP_LEAST]), "most": plain(terms[GROUP_MOST])}
        message = gettext_noop("A flexibility group is prequalified for %(least)s to %(most)s MW")
        yield Refusal(message, limits, "8a(2)(e)", row.number, "mw")


def carry(
    row: Row, unit: RegulatingObject, case: Prequalification | None, today: date, by: Actor, at: datetime
) -> None:
    case = case or Prequalification(
        party=unit.party,
        object=unit,
        product=row["product"],
        direction=row["direction"],
        kind=CaseKind.PREQUALIFICATION,
        subject=subject_of(unit, row["product"], row["direction"]),
        state=State.APPROVED,
        carried_over=True,
        cause=Cause.AGE,
        received_at=at,
        decided_at=at,
    )
    if row["mw"]:
        case.asked_mw = case.mw = row["mw"]
        case.valid_from, case.valid_until = row["valid_from"], expiry(row, today)
        case.reassess_on = case.valid_until
    else:
        case.valid_until, case.reassess_on = today, None
    case.granted_until = case.valid_until
    case.save()
    cases.record(CARRIED, case, by, at, mw=plain(case.asked_mw), since=case.valid_from, until=case.valid_until)
