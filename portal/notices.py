"""Notices, in the portal and by e-mail."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from smtplib import SMTPRecipientsRefused
from textwrap import shorten

from django.conf import settings
from django.core import mail
from django.utils.translation import gettext as _

from portal.access import EVERYONE, Actor
from portal.models import Installation, Mail, Membership, Notice, Organisation, Role
from portal.rules.markettime import iso
from portal.wording import cited, sentence

log = logging.getLogger(__name__)


def notify(
    party: Organisation,
    message: str,
    args: Mapping[str, object] | None = None,
    *,
    at: datetime,
    url: str = "",
    article: str = "",
    mail_to: Iterable[Role] = EVERYONE,
) -> None:
    """Tells a party, in the caller's transaction. `message` is an untranslated template."""
    texts = {name: str(value) for name, value in (args or {}).items()}
    notice = Notice.objects.create(party=party, at=at, message=message, args=texts, url=url, article=article)
    members = Membership.objects.filter(party=party, role__in=list(mail_to), user__is_active=True)
    if addresses := sorted(set(members.values_list("user__email", flat=True)) - {""}):
        text = describe(notice)
        body = "\n\n".join([_("To %(party)s:") % {"party": party}, text, settings.SITE_URL + (url or "/notices/")])
        for address in addresses:
            post(to=address, subject=text, body=body)


def post(*, to: str, subject: str, body: str) -> None:
    """Puts a mail in the outbox. `shorten` also keeps line breaks out of the header."""
    Mail.objects.create(to=to, subject=shorten(f"[Likevekt] {subject}", 150, placeholder=" …"), body=body)


def describe(notice: Notice) -> str:
    return cited(sentence(notice.message, notice.args), notice.article)


def last_seen(actor: Actor) -> int:
    return actor.user.notices_seen.get(str(actor.party.pk), 0) if actor.user else 0


def unread(actor: Actor) -> int:
    with actor.scope():  # error pages are drawn outside the request's scope
        return Notice.objects.filter(party=actor.party, pk__gt=last_seen(actor)).count()


def mark_seen(actor: Actor) -> None:
    newest = Notice.objects.filter(party=actor.party).order_by("-pk").values_list("pk", flat=True).first()
    if actor.user and newest and newest != last_seen(actor):
        actor.user.notices_seen[str(actor.party.pk)] = newest
        actor.user.save(update_fields=["notices_seen"])


def plan_mail(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    # Keyed by the oldest unsent mail, so that one job at a time empties the outbox.
    if oldest := Mail.objects.filter(sent=False).order_by("pk").values_list("pk", flat=True).first():
        yield str(oldest), since


def send_mail(key: str, at: datetime) -> None:
    waiting = list(Mail.objects.filter(sent=False).order_by("pk")[:500])
    with mail.get_connection() as server:
        for letter in waiting:
            try:
                mail.EmailMessage(letter.subject, letter.body, to=[letter.to], connection=server).send()
            except (SMTPRecipientsRefused, ValueError):  # one bad address must not hold up the rest
                log.warning("Mail %s was refused for its address at %s", letter.pk, iso(at))
    # Marked together, so that no second job starts on the same letters. A failure sends some twice, and loses none.
    sent = Mail.objects.filter(pk__in=[letter.pk for letter in waiting])
    if Installation.objects.filter(sandbox=True).exists():  # its mailbox shows them
        sent.update(sent=True)
    else:  # a body may hold a link that lets someone in
        sent.update(sent=True, body="")
