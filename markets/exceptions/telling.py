"""An exception is logged and told in the same words."""

from collections.abc import Mapping
from datetime import datetime

from django.db.models import Model

from portal import audit, notices
from portal.access import TRADERS, Actor
from portal.models import Organisation, Role

DESKS = TRADERS | {Role.MARKET}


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
    notices.notify(other, event.message, texts, at=at, url=url, article=article, mail_to=DESKS)
