"""Notices, in the portal and by e-mail."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from functools import cache
from textwrap import shorten
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils.module_loading import import_string
from django.utils.translation import gettext, override
from django_scopes import scope

from portal.access import EVERYONE
from portal.messaging.kinds import KINDS, Kind
from portal.models import Mail, Membership, Notice, Organisation, Role
from portal.rules.tsos import NORWAY
from portal.storage.gathering import gathering
from portal.text.wording import GROUPS, cited, kept, sentence, with_names
from portal.web.navigation import topic

_GATHERED: ContextVar[list[tuple[Notice, frozenset[Role]]] | None] = ContextVar("notices", default=None)


def notify(
    party: Organisation,
    message: str,
    args: Mapping[str, object] | None = None,
    *,
    kind: Kind = Kind.OTHER,
    at: datetime,
    url: str = "",
    article: str = "",
    mail_to: Iterable[Role] = EVERYONE,
) -> None:
    """Tells a party, in the caller's transaction. `message` is an untranslated template."""
    notice = Notice(
        party=party, at=at, kind=kind.code, message=message, args=kept(args or {}), url=url, article=article
    )
    with together() as gathered:
        gathered.append((notice, frozenset(mail_to)))


def notify_once(party: Organisation, message: str, args: Mapping[str, object], *, kind: Kind, **notice: Any) -> None:
    """For a job, which may run twice. The arguments must tell one notice of this kind from another."""
    if not of_kind(kind).filter(party=party, args=kept(args)).exists():
        notify(party, message, args, kind=kind, **notice)


def of_kind(kind: Kind) -> QuerySet[Notice]:
    return Notice.objects.filter(kind=kind.code)


@contextmanager
def together() -> Iterator[list[tuple[Notice, frozenset[Role]]]]:
    """The block's notices are stored as it ends, in three queries however many they are. Use it in a transaction."""
    with gathering(_GATHERED, _store) as gathered:
        yield gathered


def _store(gathered: list[tuple[Notice, frozenset[Role]]]) -> None:
    Notice.objects.bulk_create(notice for notice, _roles in gathered)
    Mail.objects.bulk_create(_letters([(notice, roles) for notice, roles in gathered if roles]))


def _letters(told: list[tuple[Notice, frozenset[Role]]]) -> Iterator[Mail]:
    members = Membership.objects.filter(party__in={notice.party_id for notice, _roles in told}, user__is_active=True)
    people, countries = defaultdict(list), {}
    details = ("party", "party__country", "party__tso__country", "role", "user__email", "user__language", "user__muted")
    for party_id, own_country, tso_country, *person in members.exclude(user__email="").values_list(*details):
        people[party_id].append(person)
        countries[party_id] = tso_country or own_country
    labels = cache(_labels_of)
    for notice, roles in told:
        groups = labels(notice.party_id) if set(GROUPS) & set(notice.args) else {}
        readers = {
            address: language
            for role, address, language, muted in people[notice.party_id]
            if role in roles and (not muted or topic(notice.url).name not in muted)
        }
        for address, language in sorted(readers.items()):
            with override(language or settings.LANGUAGE_CODE):
                text, greeting = describe(notice, groups), gettext("To %(party)s:") % {"party": notice.party}
            body = "\n\n".join([greeting, text, settings.SITE_URL + (notice.url or "/notices/")])
            yield Mail(to=address, subject=subject_line(text), body=body, country=countries[notice.party_id])


def _labels_of(party_id: int) -> dict[str, str]:
    """A job sees every party's groups, and a text may name only its reader's."""
    with scope(party=party_id):
        return group_labels()


def subject_line(text: str) -> str:
    """`shorten` also keeps line breaks out of the header."""
    return shorten(f"[Likevekt] {text}", 150, placeholder=" …")


def post(*, to: str, subject: str, body: str, country: str = NORWAY) -> None:
    """Puts a mail in the outbox. If it fails, the staff of that country's TSO see it."""
    Mail.objects.create(to=to, subject=subject_line(subject), body=body, country=country)


def kind_of(notice: Notice) -> Kind:
    return KINDS[notice.kind]


def group_labels() -> dict[str, str]:
    """Of the station groups in scope. They lie in a higher layer, so they are reached by name."""
    return dict(import_string("qualification.names.group_choices")())


def describe(notice: Notice, groups: Mapping[str, str] | None = None) -> str:
    return cited(sentence(notice.message, with_names(notice.args, groups or {}), grouped=True), notice.article)
