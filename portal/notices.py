"""Notices, in the portal and by e-mail."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from smtplib import SMTPRecipientsRefused
from textwrap import shorten

from django.conf import settings
from django.core import mail
from django.utils.translation import gettext as _
from django.utils.translation import override

from portal.access import EVERYONE
from portal.models import Installation, Mail, Membership, Notice, Organisation, Role
from portal.navigation import topic
from portal.rules.markettime import iso
from portal.wording import cited, kept, sentence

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
    notice = Notice.objects.create(party=party, at=at, message=message, args=kept(args or {}), url=url, article=article)
    members = Membership.objects.filter(party=party, role__in=list(mail_to), user__is_active=True)
    people = members.exclude(user__email="").values_list("user__email", "user__language", "user__muted")
    readers = {address: language for address, language, muted in people if not muted or topic(url).name not in muted}
    for address, language in sorted(readers.items()):
        with override(language or settings.LANGUAGE_CODE):
            text = describe(notice)
            body = "\n\n".join([_("To %(party)s:") % {"party": party}, text, settings.SITE_URL + (url or "/notices/")])
        post(to=address, subject=text, body=body)


def subject_line(text: str) -> str:
    """`shorten` also keeps line breaks out of the header."""
    return shorten(f"[Likevekt] {text}", 150, placeholder=" …")


def post(*, to: str, subject: str, body: str) -> None:
    """Puts a mail in the outbox."""
    Mail.objects.create(to=to, subject=subject_line(subject), body=body)


def describe(notice: Notice) -> str:
    return cited(sentence(notice.message, notice.args), notice.article)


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
