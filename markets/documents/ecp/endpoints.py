"""Staff say which endpoint is which party's."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from markets.documents.ecp.models import Endpoint
from markets.documents.ecp.rules import ADDRESS, code_of
from markets.staff import require_operator
from portal.access import Actor
from portal.history import audit
from portal.imports import Stored
from portal.models import Organisation
from portal.reading import Table
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.onboarding.people import NO_PARTY

SET = audit.Event("ecp.endpoint.set", gettext_noop("Set the ECP endpoint to %(code)s"))
REMOVED = audit.Event("ecp.endpoint.removed", gettext_noop("Removed the ECP endpoint %(code)s"))


@transaction.atomic
def assign(*, party: Organisation, endpoint: str, by: Actor, at: datetime) -> bool:
    """An empty `endpoint` removes the party's. True if anything changed."""
    require_operator(by)
    by.party.lock()
    known = Endpoint.objects.filter(party=party).first()
    if endpoint == (known.address if known else ""):
        return False
    if known and not endpoint:
        known.delete()
        REMOVED.record(by=by, at=at, party=party, data={"code": known.address})
        return True
    if not ADDRESS.fullmatch(endpoint):
        message = gettext_noop("An endpoint's code has letters, digits and hyphens, and may end with @SERVICE")
        raise Refused(Refusal(message, column="endpoint"))
    if other := Endpoint.objects.filter(code=code_of(endpoint)).exclude(party=party).first():
        message = gettext_noop("%(code)s belongs to %(party)s. To send for others, it must be named as their agent")
        raise Refused(Refusal(message, {"code": other.code, "party": other.party.name}, "60", column="endpoint"))
    values = {"code": code_of(endpoint), "address": endpoint}
    Endpoint.objects.update_or_create(values, values | {"since": at}, party=party)
    SET.record(by=by, at=at, party=party, data={"code": endpoint})
    return True


def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    parties, faults, count = by.participants().in_bulk(field_name="code"), [], 0
    for row in table.rows:
        try:
            if row["party"] not in parties:
                raise Refused(Refusal(NO_PARTY, {"code": row["party"]}, column="party"))
            count += assign(party=parties[row["party"]], endpoint=row["endpoint"], by=by, at=at)
        except Refused as refused:
            faults += [replace(fault, row=row.number) for fault in refused.refusals]
    refuse_any(faults)
    return Stored(gettext("New or changed endpoints: %(count)s.") % {"count": count}, reverse("ecp"))


def export(by: Actor, today: date) -> Iterator[Mapping[str, object]]:
    rows = Endpoint.objects.order_by("party__code").values_list("party__code", "address")
    return ({"party": party, "endpoint": address} for party, address in rows)
