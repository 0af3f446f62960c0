"""The people of carried-over parties. Each gets an invitation, which waits until staff send it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, datetime

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop

from portal.access import Actor
from portal.accounts import people
from portal.accounts.models import Invitation
from portal.history import audit
from portal.imports import Stored
from portal.models import Membership, Organisation, Role
from portal.reading import Row, Table
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.cases.services import CASEWORKERS

CARRIED = audit.Event("person.carried_over", gettext_noop("Carried over %(email)s as %(roles)s, to be invited"))
HAS_ADMIN = gettext_noop("%(email)s is left out. %(party)s has an admin now, who invites its people")
NO_PARTY = gettext_noop("%(code)s is not the code of one of your parties. Import the parties first")


def address(row: Row, column: str) -> str:
    try:
        validate_email(row[column])
    except ValidationError:
        message = gettext_noop("“%(value)s” is not an e-mail address")
        raise Refused(Refusal(message, {"value": row[column]}, row=row.number, column=column)) from None
    return str(row[column]).lower()


def admins_of(parties: Iterable[Organisation]) -> dict[int, list[str]]:
    """Their addresses, by party."""
    members = Membership.objects.filter(party__in=parties, role=Role.ADMIN, user__is_active=True).order_by("pk")
    found = defaultdict(list)
    for party_id, email in members.values_list("party", "user__email"):
        found[party_id].append(email.lower())
    return found


def admins(party: Organisation) -> list[str]:
    return admins_of([party])[party.pk]


def prepare(party: Organisation, email: str, roles: Collection[str], by: Actor, at: datetime) -> bool:
    """True if that is news. A link that was sent with other roles stops working."""
    roles = [role.value for role in people.roles_in(party) if role in roles]
    known = Invitation.objects.filter(party=party, email=email).first()
    if known and known.roles == roles:
        return False
    unsent = {"roles": roles, "digest": people.unused_digest(), "expires": None, "sender": None}
    invitation, _new = Invitation.objects.update_or_create(unsent, party=party, email=email)
    CARRIED.record(by=by, at=at, party=party, subject=invitation, data={"email": email, "roles": ", ".join(roles)})
    return True


def store_table(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.party.lock()
    parties, faults, warnings = by.participants().in_bulk(field_name="code"), [], []
    given: dict[tuple[Organisation, str], list[Row]] = {}
    for row in table.rows:
        try:
            given.setdefault((parties[row["party"]], address(row, "email")), []).append(row)
        except KeyError:
            faults.append(Refusal(NO_PARTY, {"code": row["party"]}, row=row.number, column="party"))
        except Refused as refused:
            faults += refused.refusals
    refuse_any(faults)
    count = 0
    for (party, email), rows in given.items():
        if not admins(party):
            roles = {row["role"] for row in rows} | ({Role.ADMIN} if email == party.email else set())
            count += prepare(party, email, roles, by, at)
        elif not (
            Membership.objects.filter(party=party, user__email__iexact=email).exists()
            or Invitation.objects.filter(party=party, email=email).exists()
        ):
            warnings.append(Refusal(HAS_ADMIN, {"email": email, "party": party.name}, row=rows[0].number))
    summary = gettext("New or changed invitations, which wait for you to send them: %(count)s.") % {"count": count}
    return Stored(summary, reverse("moving-in-invitations"), warnings)


def export(by: Actor, today: date) -> Iterator[Mapping[str, object]]:
    members = Membership.objects.filter(party__tso=by.party, user__is_active=True).exclude(user__email="")
    rows = set(members.values_list("party__code", "user__email", "role"))
    rows |= {(one.party.code, one.email, role) for one in invitations(by) for role in one.roles}
    return ({"party": party, "email": email, "role": role} for party, email, role in sorted(rows))


def invitations(by: Actor) -> QuerySet[Invitation]:
    """The unanswered ones that are staff's to send. A party's own are its own business."""
    ours = Q(expires=None) | Q(sender__in=Membership.objects.filter(party=by.party).values("user"))
    return Invitation.objects.filter(ours, party__tso=by.party).select_related("party").order_by("party__name", "email")


@transaction.atomic
def send(*, ids: Collection[int], by: Actor, at: datetime) -> int:
    by.require(CASEWORKERS)
    by.party.lock()
    chosen = [invitation for invitation in invitations(by) if invitation.pk in ids]
    if not chosen:
        raise Refused(Refusal(gettext_noop("Tick the invitations to send")))
    people.send(chosen, by=by, at=at)
    return len(chosen)
