"""Notices, in the portal and by e-mail."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from textwrap import shorten

from django.conf import settings
from django.utils.translation import gettext as _
from django.utils.translation import override

from portal.access import EVERYONE
from portal.models import Mail, Membership, Notice, Organisation, Role
from portal.navigation import topic
from portal.rules.tsos import NORWAY
from portal.wording import cited, kept, sentence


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
        post(to=address, subject=text, body=body, country=party.tso_country)


def subject_line(text: str) -> str:
    """`shorten` also keeps line breaks out of the header."""
    return shorten(f"[Likevekt] {text}", 150, placeholder=" …")


def post(*, to: str, subject: str, body: str, country: str = NORWAY) -> None:
    """Puts a mail in the outbox. If it fails, the staff of that country's TSO see it."""
    Mail.objects.create(to=to, subject=subject_line(subject), body=body, country=country)


def describe(notice: Notice) -> str:
    return cited(sentence(notice.message, notice.args), notice.article)
