"""Trouble that an operator must see now. An alarm stands until someone acknowledges it, or its cause is dealt with."""

from collections.abc import Collection, Mapping
from datetime import datetime

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Alarm, Organisation, Role
from portal.rules.tsos import NORWAY
from portal.text.wording import kept

ACKNOWLEDGED = audit.Event("alarm.acknowledged", gettext_noop("Acknowledged %(count)s alarms"))


@transaction.atomic
def sound(
    kind: str,
    key: str,
    message: str,
    args: Mapping[str, object],
    *,
    at: datetime,
    url: str,
    action: str = "",
    provider: Organisation | None = None,
    country: str = NORWAY,
    quiet: bool = False,
) -> None:
    """Tells the staff, also by mail. While an alarm of this kind and key stands, it is only brought up to date.

    `message` and `action` are untranslated. `action` names what `url` leads to, and `provider` is whom to telephone.
    `quiet` is for a caller that sends a notice of its own.
    """
    words = {"message": message, "args": kept(args), "url": url, "action": action}
    if standing(country).filter(kind=kind, key=key).update(**words, count=F("count") + 1):
        return
    Alarm.objects.create(country=country, kind=kind, key=key, at=at, provider=provider, **words)
    if quiet:
        return
    with scopes_disabled():
        for tso in Organisation.objects.filter(tso=None, country=country):
            notices.notify(tso, message, args, kind=notices.Kind.ALARM, at=at, url=url, mail_to=[Role.MARKET])


def standing(country: str = NORWAY) -> QuerySet[Alarm]:
    return Alarm.objects.filter(country=country, ended_at=None)


def clear(kind: str, key: str, *, at: datetime) -> None:
    Alarm.objects.filter(kind=kind, key=key, ended_at=None).update(ended_at=at)


@transaction.atomic
def acknowledge(*, ids: Collection[int], by: Actor, at: datetime) -> None:
    by.require({Role.MARKET})
    if count := standing(by.country).filter(pk__in=ids).update(ended_at=at, acknowledged_by=by.user):
        ACKNOWLEDGED.record(by=by, at=at, data={"count": count})
