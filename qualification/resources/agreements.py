"""A provider names another party as its BRP, and that party confirms (Art. 6(2)(g))."""

from collections.abc import Iterator
from datetime import date, datetime

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused
from qualification.resources.models import Agreement

ARTICLE = "6(2)(g)"
ASKED = audit.Event("agreement.asked", gettext_noop("Asked %(brp)s to confirm that it is the BRP"))
CONFIRMED = audit.Event("agreement.confirmed", gettext_noop("%(brp)s confirmed its agreement with %(party)s"))
DECLINED = audit.Event("agreement.declined", gettext_noop("%(brp)s declined to be the BRP of %(party)s"))
NO_BRP = gettext_noop("%(brp)s is not a balance responsible party on %(day)s")


def other_brps(party: Organisation, day: date) -> QuerySet[Organisation]:
    brps = Organisation.objects.filter(tso=party.tso_id, brp_since__lte=day).exclude(brp_until__lte=day)
    return brps.exclude(pk=party.pk)


def asked_of(brp: Organisation) -> QuerySet[Agreement]:
    with scopes_disabled():  # they are the providers' rows
        return Agreement.objects.filter(brp=brp).select_related("party")


def is_confirmed(party: Organisation, brp: Organisation) -> bool:
    return Agreement.objects.filter(party=party, brp=brp, state=Agreement.State.CONFIRMED).exists()


def brp_faults(party: Organisation, brp: Organisation, day: date, confirmed: bool) -> Iterator[Refusal]:
    """Why this party's objects cannot be in the market with this BRP on that day."""
    args = {"brp": brp.name, "party": party.name, "day": day}
    if not brp.is_brp(day):
        yield Refusal(NO_BRP, args, "88(1)")
    elif brp != party and not confirmed:
        yield Refusal(gettext_noop("%(brp)s has not yet confirmed an agreement with %(party)s"), args, ARTICLE)


@transaction.atomic
def ask(*, brp: Organisation, again: bool = False, by: Actor, at: datetime) -> Agreement:
    """A BRP that has declined is asked once more only with `again`."""
    by.require(TRADERS)
    if brp == by.party or not brp.brp_since or (brp.brp_until or date.max) <= day_of(at):
        raise Refused(Refusal(NO_BRP, {"brp": brp.name, "day": day_of(at)}, "88(2)", column="brp"))
    by.party.lock()
    agreement, new = Agreement.objects.get_or_create({"at": at}, party=by.party, brp=brp)
    if new or (again and agreement.state == Agreement.State.DECLINED):
        agreement.state, agreement.at = Agreement.State.ASKED, at
        agreement.save()
        ASKED.record(by=by, at=at, subject=agreement, data={"brp": brp.name})
        message = gettext_noop("%(party)s names you as its BRP. Confirm or decline the agreement")
        with scopes_disabled():
            notices.notify(
                brp,
                message,
                {"party": by.party},
                kind=notices.Kind.BRP,
                at=at,
                url=reverse("agreements"),
                article=ARTICLE,
            )
    return agreement


@transaction.atomic
def answer(*, agreement: Agreement, confirm: bool, by: Actor, at: datetime) -> None:
    by.require({Role.ADMIN})
    if agreement.brp_id != by.party.pk:
        raise PermissionDenied
    state = Agreement.State.CONFIRMED if confirm else Agreement.State.DECLINED
    if not asked_of(by.party).filter(pk=agreement.pk, state=Agreement.State.ASKED).update(state=state, at=at):
        raise Refused(Refusal(gettext_noop("That request has been answered already")))
    event, args = CONFIRMED if confirm else DECLINED, {"brp": by.party.name, "party": agreement.party.name}
    with scopes_disabled():
        for party in (by.party, agreement.party):
            event.record(by=by, at=at, party=party, subject=agreement, data=args)
        notices.notify(
            agreement.party,
            event.message,
            args,
            kind=notices.Kind.BRP,
            at=at,
            url=reverse("agreements"),
            article=ARTICLE,
        )
