"""Staff narrow any list that names a party on each row to one of them, with ?party=CODE."""

from typing import Any

import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop

from portal.access import Actor, Request
from portal.models import Organisation
from portal.rules.refusals import Refusal, Refused


def chosen(request: Request) -> Organisation | None:
    code = request.GET.get("party")
    return with_code(request.actor, code) if code else None


def with_code(actor: Actor, code: str) -> Organisation:
    by_id = Q(pk=code) if code.isascii() and code.isdecimal() and len(code) < 13 else Q()  # from a BRP's own pages
    if party := actor.participants().filter(Q(code=code) | by_id).first():
        return party
    message = gettext_noop("party: you see no party with the code %(code)s")
    raise Refused(Refusal(message, {"code": code}, column="party"))


def narrow(request: Request, table_class: type[tables.Table], rows: Any) -> tuple[Any, dict[str, Any]]:
    """The rows of the chosen party, and what `portal/party_filter.html` needs.

    A party is in the column `party`, or in those that the table names in `parties`.
    """
    columns = table_class.base_columns
    names = [name for name in getattr(table_class, "parties", ["party"]) if name in columns]
    if not (names and request.actor and request.actor.is_staff):
        return rows, {}
    owners = [tables.A(str(columns[name].accessor or name).removesuffix("__name")) for name in names]
    if (party := chosen(request)) and isinstance(rows, QuerySet):
        rows = rows.filter(Q(*((str(owner), party) for owner in owners), _connector=Q.OR))
    elif party:
        rows = [row for row in rows if any(owner.resolve(row, quiet=True) in (party, party.name) for owner in owners)]
    return rows, {"party_choices": request.actor.participants().values_list("code", "name"), "party_chosen": party}
