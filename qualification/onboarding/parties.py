"""Carries over the BSPs and BRPs that a TSO has approved already, so that none of them applies again."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.accounts.details import phone_number
from portal.accounts.models import Invitation
from portal.history import audit
from portal.imports import Stored
from portal.models import Organisation, Role
from portal.reading import Row, Table
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases import services as cases
from qualification.cases.models import OPEN, Case, CaseKind
from qualification.onboarding import people
from qualification.rules import codes

CARRIED = audit.Event("party.carried_over", gettext_noop("Carried over %(name)s with the code %(code)s: %(what)s"))
CHANGED = audit.Event("party.carried_again", gettext_noop("Changed %(name)s by a table: %(what)s"))
_SAME = ("name", "phone", "address", "country", "bsp_since", "brp_since", "brp_until")
COLUMNS = {name: name for name in _SAME} | {"number": "organisation_number"}  # by field


@scopes_disabled()  # a party that is made here is not in the request's scope
def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    """An empty cell leaves what the party has."""
    by.party.lock()
    known = Organisation.objects.in_bulk(field_name="code")
    counts, faults, warnings = Counter[str](), list[Refusal](), list[Refusal]()
    for row in {row["code"]: row for row in table.rows}.values():
        party = known.get(row["code"]) or Organisation(code=row["code"], tso=by.party, country=by.party.country)
        try:
            outcome, remarks = _store(party, row, by, at)
        except Refused as refused:
            for fault in refused.refusals:
                faults.append(replace(fault, row=row.number, column=COLUMNS.get(fault.column, fault.column)))
        else:
            counts[outcome] += 1
            warnings += [replace(remark, row=row.number) for remark in remarks]
    refuse_any(faults)
    summary = gettext("Parties: %(new)s new, %(changed)s changed, %(same)s unchanged.") % counts
    return Stored(summary, reverse("moving-in"), warnings)


def _store(party: Organisation, row: Row, by: Actor, at: datetime) -> tuple[str, list[Refusal]]:
    if party.tso_id != by.party.pk:
        message = gettext_noop("%(code)s is the code of a TSO, or of another TSO's party")
        raise Refused(Refusal(message, {"code": party.code}, column="code"))
    new, today = party.pk is None, day_of(at)
    email, admins = row["admin_email"] and people.address(row, "admin_email"), [] if new else people.admins(party)
    changes = _changes(party, row)
    if not new:
        refuse_any(_role_faults(party, changes, email, admins, today))
    remarks = []
    if email and not admins and email != party.email:
        Invitation.objects.filter(party=party.pk, email=party.email).delete()
        changes["email"] = email
    elif email and admins and email not in admins:
        remarks.append(Refusal(people.HAS_ADMIN, {"email": email, "party": party.name}))
    elif not (email or admins or party.email):
        message = gettext_noop("%(party)s has no admin_email, so nobody can be invited to act for it")
        remarks.append(Refusal(message, {"party": row["name"]}))
    if not changes:
        return "same", remarks
    if not (party.bsp_since or party.brp_since):
        party.first_day = today
    for name, value in changes.items():
        setattr(party, name, value)
    if party.brp_until and party.brp_until <= (party.brp_since or date.max):
        raise Refused(Refusal(gettext_noop("brp_until must be after brp_since"), column="brp_until"))
    party.save()
    what = ", ".join(f"{COLUMNS[name]} {value}" for name, value in changes.items() if name in COLUMNS) or "admin_email"
    data = {"name": party.name, "code": party.code, "what": what}
    (CARRIED if new else CHANGED).record(by=by, at=at, party=party, subject=party, data=data)
    if "email" in changes:
        people.prepare(party, party.email, [Role.ADMIN], by, at)
    granted = [kind for kind in (CaseKind.BSP, CaseKind.BRP) if f"{kind}_since" in changes]
    for application in Case.objects.filter(party=party, kind__in=granted, state__in=OPEN):
        cases.lapse(case=application, at=at)
    if not (party.bsp_since or party.brp_since):
        message = gettext_noop(
            "%(party)s has neither bsp_since nor brp_since, so it must apply before it can take part"
        )
        remarks.append(Refusal(message, {"party": party.name}))
    return "new" if new else "changed", remarks


def _changes(party: Organisation, row: Row) -> dict[str, Any]:
    """Only what differs is checked, so that an export always goes in again."""
    given = {name: row[column] for name, column in COLUMNS.items() if row[column] not in (None, getattr(party, name))}
    faults: list[Refusal] = []
    checks = {
        "code": codes.party_code,
        "number": lambda number: codes.organisation_number(number, row["country"] or party.country),
        "phone": phone_number,
    }
    for name, value in (given | ({} if party.pk else {"code": party.code})).items():
        try:
            given[name] = checks[name](value) if name in checks else value
        except Refused as refused:
            faults += refused.refusals
    refuse_any(faults)
    return {name: value for name, value in given.items() if value != getattr(party, name)}


def _role_faults(
    party: Organisation, changes: Mapping[str, Any], email: str | None, admins: list[str], today: date
) -> Iterator[Refusal]:
    qualified, gains_role = party.bsp_since or party.brp_since, changes.keys() & {"bsp_since", "brp_since"}
    # Anyone can register a company, with any code.
    if gains_role and admins and email not in admins and not (qualified or party.first_day):
        message = gettext_noop(
            "%(admins)s has registered a company with this code, and would act for it. "
            "If that is right, give the address as admin_email"
        )
        yield Refusal(message, {"admins": ", ".join(admins)}, column="admin_email")
    assert party.tso is not None
    opened = max(party.first_day or date.min, party.tso.first_day or date.min)
    for name in ("bsp_since", "brp_since", "brp_until"):
        if name in changes:
            first, last = sorted((getattr(party, name) or date.max, changes[name]))
            ends_agreement = name == "brp_until" and opened < today
            if qualified and (ends_agreement or max(first, opened) < min(last, today)):
                message = gettext_noop("%(party)s is in the market, and a table cannot change what it was on past days")
                if ends_agreement:
                    message = gettext_noop("%(party)s is in the market. End its balance agreement on its page")
                yield Refusal(message, {"party": party.name}, column=name)


def export(by: Actor, today: date) -> Iterator[Mapping[str, object]]:
    admins = people.admins_of(by.participants())
    for party in by.participants():
        row = {column: getattr(party, name) for name, column in COLUMNS.items()}
        yield row | {"code": party.code, "admin_email": next(iter(admins[party.pk]), party.email)}
