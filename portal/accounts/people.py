"""An admin's colleagues: invitations, roles and removal. A TSO's staff admin does the same for the staff."""

import hashlib
import secrets
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta

from allauth.account.models import EmailAddress
from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import ADMINS, PARTICIPANTS, STAFF, Actor, actors_of
from portal.accounts import tokens
from portal.accounts.models import Invitation
from portal.history import audit
from portal.messaging import notices
from portal.models import Membership, Organisation, Role, Token, User
from portal.rules.markettime import label
from portal.rules.refusals import Refusal, Refused

INVITATION_LASTS = timedelta(days=14)
MOST_INVITATIONS = 100  # open at once: anyone can register a company, and each invitation is a mail

INVITED = audit.Event("person.invited", gettext_noop("Invited %(email)s as %(roles)s"))
WITHDRAWN = audit.Event("person.uninvited", gettext_noop("Withdrew the invitation to %(email)s"))
JOINED = audit.Event("person.joined", gettext_noop("%(user)s joined as %(roles)s"))
ROLES_SET = audit.Event("person.roles", gettext_noop("Set the roles of %(user)s to %(roles)s"))
REMOVED = audit.Event("person.removed", gettext_noop("Removed %(user)s"))
GONE = Refusal(gettext_noop("This invitation has been used or withdrawn, or has expired. Ask for a new one"))


def roles_in(party: Organisation) -> list[Role]:
    return [role for role in Role if role in (STAFF if party.is_tso else PARTICIPANTS)]


def _checked(roles: Collection[str], party: Organisation) -> list[str]:
    possible = [role.value for role in roles_in(party)]
    if not roles or not set(roles) <= set(possible):
        message = gettext_noop("Choose one or more of %(roles)s")
        raise Refused(Refusal(message, {"roles": ", ".join(possible)}, column="roles"))
    return [role for role in possible if role in roles]


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


@transaction.atomic
def invite(*, email: str, roles: Collection[str], by: Actor, at: datetime) -> None:
    """Inviting an address again replaces its link."""
    by.require(ADMINS)
    by.party.lock()
    email, roles = email.lower(), _checked(roles, by.party)
    if Membership.objects.filter(party=by.party, user__email__iexact=email).exists():
        raise Refused(Refusal(gettext_noop("%(email)s is a colleague already"), {"email": email}, column="email"))
    if Invitation.objects.filter(party=by.party).exclude(email=email).count() >= MOST_INVITATIONS:
        message = gettext_noop("%(most)s invitations are unanswered. Withdraw some first")
        raise Refused(Refusal(message, {"most": MOST_INVITATIONS}))
    invitation, _new = Invitation.objects.update_or_create(
        party=by.party, email=email, defaults={"roles": roles, "digest": unused_digest()}
    )
    send([invitation], by=by, at=at)


def unused_digest() -> str:
    """For an invitation that has no link."""
    return secrets.token_hex(32)


def send(invitations: Sequence[Invitation], *, by: Actor, at: datetime) -> None:
    """Gives each a new link. The caller has checked that `by` may."""
    expires = at + INVITATION_LASTS
    how = gettext("Open this link by %(expires)s to accept:") % {"expires": label(expires)}
    for invitation in invitations:
        key = secrets.token_urlsafe(32)
        invitation.digest, invitation.expires, invitation.sender = _digest(key), expires, by.user
        subject = gettext("You are invited to act for %(party)s") % {"party": invitation.party}
        link = settings.SITE_URL + reverse("invitation", args=[key])
        body = f"{subject}.\n\n{how}\n\n{link}"
        notices.post(to=invitation.email, subject=subject, body=body, country=invitation.party.tso_country)
    Invitation.objects.bulk_update(invitations, ["digest", "expires", "sender"], batch_size=500)
    entries = ((one.party, one, {"email": one.email, "roles": ", ".join(one.roles)}) for one in invitations)
    INVITED.record_each(entries, by=by, at=at)


@transaction.atomic
def withdraw(*, invitation: Invitation, by: Actor, at: datetime) -> None:
    by.require(ADMINS)
    if Invitation.objects.filter(pk=invitation.pk, party=by.party).delete()[0]:
        WITHDRAWN.record(by=by, at=at, data={"email": invitation.email})


@scopes_disabled()  # the key is what tells us the party
def invitation_for(key: str, at: datetime) -> Invitation:
    found = Invitation.objects.filter(digest=_digest(key), expires__gt=at).select_related("party").first()
    if found is None:
        raise Refused(GONE)
    return found


def is_addressee(user: User, invitation: Invitation) -> bool:
    return EmailAddress.objects.filter(user=user, email=invitation.email, verified=True).exists()


@transaction.atomic
@scopes_disabled()
def accept(*, key: str, user: User, at: datetime) -> Organisation:
    invitation = invitation_for(key, at)
    party = invitation.party
    if not is_addressee(user, invitation):
        raise Refused(Refusal(gettext_noop("This invitation is for %(email)s"), {"email": invitation.email}))
    if not Invitation.objects.filter(digest=invitation.digest).delete()[0]:
        raise Refused(GONE)
    memberships = [Membership(user=user, party=party, role=role) for role in invitation.roles]
    Membership.objects.bulk_create(memberships, ignore_conflicts=True)
    data = {"user": user.username, "roles": ", ".join(invitation.roles)}
    JOINED.record(by=Actor(user, party, frozenset()), at=at, subject=user, data=data)
    notices.notify(
        party, JOINED.message, data, kind=notices.Kind.JOINED, at=at, url=reverse("organisation"), mail_to=ADMINS
    )
    return party


@transaction.atomic
def set_roles(*, user: User, roles: Collection[str], by: Actor, at: datetime) -> None:
    roles = _checked(roles, by.party)
    _replace_roles(user, roles, by, at)
    ROLES_SET.record(by=by, at=at, subject=user, data={"user": user.username, "roles": ", ".join(roles)})


@transaction.atomic
def remove(*, user: User, by: Actor, at: datetime) -> None:
    _replace_roles(user, [], by, at)
    REMOVED.record(by=by, at=at, subject=user, data={"user": user.username})


def _replace_roles(user: User, roles: list[str], by: Actor, at: datetime) -> None:
    by.require(ADMINS)
    by.party.lock()  # or two admins could each remove the other
    members = Membership.objects.filter(party=by.party)
    if not members.filter(user=user).delete()[0]:
        raise Refused(Refusal(gettext_noop("%(user)s is no longer a colleague"), {"user": user.username}))
    Membership.objects.bulk_create(Membership(user=user, party=by.party, role=role) for role in roles)
    if not members.filter(role__in=ADMINS, user__is_active=True).exists():
        message = gettext_noop("%(user)s is the last admin. Make someone else an admin first")
        raise Refused(Refusal(message, {"user": user.username}))
    revoke_stranded_tokens([user], by=by, at=at)
    withdraw_stranded_invitations(user, by=by, at=at)


@scopes_disabled()  # staff's invitations belong to the parties that they let people into
def withdraw_stranded_invitations(user: User, *, by: Actor | None, at: datetime) -> None:
    """Someone who may no longer invite lets nobody in. What they sent as staff waits for a colleague to send again."""
    roles = Membership.objects.filter(user=user)
    sent = Invitation.objects.filter(sender=user).exclude(party__in=roles.filter(role__in=ADMINS).values("party"))
    sent = sent.exclude(party__tso__in=roles.filter(role=Role.QUALIFICATION).values("party"))
    for invitation in sent.select_related("party"):
        WITHDRAWN.record(by=by, at=at, party=invitation.party, data={"email": invitation.email})
        if by and by.party == invitation.party.tso:
            Invitation.objects.filter(pk=invitation.pk).update(digest=unused_digest(), expires=None, sender=None)
        else:
            invitation.delete()


@scopes_disabled()  # an agent's tokens belong to the providers that it acts for
def revoke_stranded_tokens(users: Iterable[User], *, by: Actor | None, at: datetime) -> None:
    """They have stopped working already. Revoked, they do not wake up if the person is let in again."""
    for user in users:
        parties = [actor.party for actor in actors_of(user)]
        for token in Token.objects.filter(user=user, revoked_at=None).exclude(party__in=parties):
            Token.objects.filter(pk=token.pk).update(revoked_at=at)
            tokens.REVOKED.record(by=by, at=at, party=token.party, subject=token, data={"name": token.name})
