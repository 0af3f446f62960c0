"""What staff do out of the ordinary is logged and told in the same words."""

from collections.abc import Mapping
from datetime import date, datetime

from django.db import transaction
from django.db.models import Model, Q
from django.utils.translation import gettext_noop

from markets.news.models import MarketMessage
from markets.staff import require_operator
from portal.access import TRADERS, Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.refusals import Refusal, Refused

DESKS = TRADERS | {Role.MARKET}

POSTED = audit.Event("exception.message.posted", gettext_noop("Market message, %(headline)s: %(text)s"))


def tell(
    event: audit.Event,
    party: Organisation,
    data: Mapping[str, object],
    *,
    subject: Model,
    url: str,
    article: str,
    by: Actor,
    at: datetime,
) -> None:
    """Between a provider and its TSO: the side that did not act gets the notice."""
    texts = {name: str(value) for name, value in data.items()} | {"party": party.name}
    event.record(by=by, at=at, party=party, subject=subject, data=texts)
    other = party if by.is_staff else party.tso
    assert other is not None
    notices.notify(
        other, event.message, texts, kind=notices.Kind.INTERVENTION, at=at, url=url, article=article, mail_to=DESKS
    )


def _tell_everyone(template: str, texts: Mapping[str, str], message: MarketMessage, url: str) -> None:
    for party in Organisation.objects.filter(Q(bsp_since__isnull=False) | Q(brp_since__isnull=False)):
        notices.notify(
            party, template, texts, kind=notices.Kind.MARKET_MESSAGE, at=message.at, url=url, article=message.article
        )


def announce(
    event: audit.Event,
    data: Mapping[str, object],
    *,
    reason: str,
    day: date,
    subject: Model,
    article: str,
    url: str = "",
    notify: bool = True,
    by: Actor,
    at: datetime,
) -> None:
    """Logs it, posts it as a market message and tells every participant. The event's words end with the reason."""
    args = {name: str(value) for name, value in data.items()}
    event.record(by=by, at=at, subject=subject, data=args | {"reason": reason})
    about = {"headline": event.message, "args": args, "text": reason, "article": article}
    message = MarketMessage.objects.create(at=at, day=day, **about)
    if notify:
        _tell_everyone(event.message, args | {"reason": reason}, message, url or message.get_absolute_url())


@transaction.atomic
def post_message(
    *, headline: str, text: str, day: date | None = None, replaces: MarketMessage | None = None, by: Actor, at: datetime
) -> MarketMessage:
    require_operator(by)
    by.party.lock()
    if replaces and MarketMessage.objects.filter(replaces=replaces).exists():
        raise Refused(Refusal(gettext_noop("This message has been corrected already. Correct the newest one")))
    message = MarketMessage.objects.create(at=at, day=day, headline=headline, text=text, replaces=replaces)
    texts = {"headline": headline, "text": text}
    POSTED.record(by=by, at=at, subject=message, data=texts)
    _tell_everyone(POSTED.message, texts, message, message.get_absolute_url())
    return message
