"""Erases a person. The account's row stays without a name, since bids, cases and the audit log point to it."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount
from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session
from django.db import transaction
from django.db.models import Q, Value
from django.db.models.functions import Lower, Replace
from django.utils.translation import gettext_noop, override
from django_scopes import scopes_disabled

from portal.access import ADMINS
from portal.accounts import people
from portal.accounts.models import Invitation
from portal.history import audit, seals
from portal.messaging import notices
from portal.models import AuditEntry, Mail, Membership, Notice, Organisation, StagedUpload, Task, User
from portal.rules.refusals import Refusal, refuse_any

ERASED = audit.Event("person.erased", gettext_noop("The operator erased a person, who is now called %(user)s"))


@transaction.atomic
@scopes_disabled()
def erase(*, user: User, emails: Collection[str] = (), last_admin: bool = False, at: datetime) -> Counter[str]:
    """Counts what went. `emails` are earlier addresses, which the account no longer knows."""
    parties = set(Organisation.objects.filter(memberships__user=user))
    for party in sorted(parties, key=lambda party: party.pk):
        party.lock()
    if not last_admin:
        refuse_any(_without_admin(user, parties))
    refuse_any(_in_use(user, emails))
    known = [user.email, *emails, *EmailAddress.objects.filter(user=user).values_list("email", flat=True)]
    addresses = {address.lower() for address in known if address}
    name, alias = user.username, f"erased #{user.pk}"  # nobody can sign up with a space or a # in the name

    about = Q(subject=f"portal.user:{user.pk}", data__user=name)
    for address in addresses:
        about |= Q(data__email=address)
    entries = list(AuditEntry.objects.filter(about, code__startswith="person."))
    for entry in entries:
        seals.redact(entry, {key: alias for key in ("user", "email") if key in entry.data})
    gone = Counter({"mentions in the audit log": len(entries), "mentions in notices": _rename_in_notices(name, alias)})
    sessions = [one.pk for one in Session.objects.iterator() if one.get_decoded().get(SESSION_KEY) == str(user.pk)]
    for what, rows in {
        "roles": Membership.objects.filter(user=user),
        "sessions": Session.objects.filter(pk__in=sessions),
        "e-mail addresses": EmailAddress.objects.filter(user=user),
        "second factors": Authenticator.objects.filter(user=user),
        "OIDC identities": SocialAccount.objects.filter(user=user),
        "invitations": Invitation.objects.filter(email__in=addresses),
        "mails": Mail.objects.alias(address=Lower("to")).filter(address__in=addresses),
        "previewed tables": StagedUpload.objects.filter(user=user),
        "results of background work": Task.objects.filter(user=user),
    }.items():
        gone[what] = rows.delete()[0]
    people.revoke_stranded_tokens([user], by=None, at=at)
    people.withdraw_stranded_invitations(user, by=None, at=at)

    nobody = User(pk=user.pk, username=alias, is_active=False, date_joined=at)
    nobody.set_unusable_password()
    nobody.save()
    for party in parties | {entry.party for entry in entries}:
        ERASED.record(by=None, at=at, party=party, subject=user, data={"user": alias})
    user.refresh_from_db()
    return gone


def _without_admin(user: User, parties: Collection[Organisation]) -> list[Refusal]:
    admins = Membership.objects.filter(role__in=ADMINS, user__is_active=True)
    message = gettext_noop("%(user)s is the last admin of %(party)s. Make someone else an admin, or give --last-admin")
    return [
        Refusal(message, {"user": user.username, "party": party})
        for party in parties
        if set(admins.filter(party=party).values_list("user", flat=True)) == {user.pk}
    ]


def _in_use(user: User, emails: Collection[str]) -> list[Refusal]:
    """An address can pass to a successor, whose mail and invitations are not this person's."""
    others, message = User.objects.exclude(pk=user.pk), gettext_noop("%(email)s now belongs to another account")
    return [Refusal(message, {"email": email}) for email in emails if email and others.filter(email__iexact=email)]


def _rename_in_notices(name: str, alias: str) -> int:
    """And in the mails that they went out as, in each language."""
    found = list(notices.of_kind(notices.Kind.JOINED).filter(args__user=name))
    for notice in found:
        renamed = Notice(message=notice.message, args=notice.args | {"user": alias})
        Notice.objects.filter(pk=notice.pk).update(args=renamed.args)
        for language, _name in settings.LANGUAGES:
            with override(language):
                old, new = notices.describe(notice), notices.describe(renamed)
            mails = Mail.objects.filter(subject=notices.subject_line(old), body__contains=old)
            mails.update(subject=notices.subject_line(new), body=Replace("body", Value(old), Value(new)))
    return len(found)
