"""Staff choose, for named days, between the published imbalance prices and the portal's own."""

from datetime import date, datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit, changes
from portal.messaging import notices
from portal.rules.markettime import DAY, Period, day_of, legal
from portal.rules.refusals import Refusal, Refused
from portal.storage import bulk
from settlement.imbalance.checks import LOADERS, zones_of
from settlement.imbalance.models import AdoptedPrice, PublishedPrice
from settlement.imbalance.volumes import during

ADOPTED = audit.Event(
    "imbalance.prices.adopted",
    gettext_noop("The published imbalance prices are settled from %(first)s to %(last)s: %(reason)s"),
)
GIVEN_UP = audit.Event(
    "imbalance.prices.given-up",
    gettext_noop("The portal's own imbalance prices are settled again from %(first)s to %(last)s: %(reason)s"),
)


@transaction.atomic
def choose_prices(*, published: bool, first: date, last: date, reason: str, by: Actor, at: datetime) -> None:
    """In the zones that this TSO settles. A period without a published price keeps ours."""
    by.require(LOADERS)
    by.party.lock()
    if not reason.strip():
        raise Refused(Refusal(gettext_noop("Give the reason. The BRPs are told of it"), column="reason"))
    if last < first:
        raise Refused(Refusal(gettext_noop("The end must not be before %(first)s"), {"first": first}, column="last"))
    period, zones = Period(legal(first), legal(last + DAY)), zones_of(by.party)
    names = ("start", "zone", "price", "direction")
    adopted = during(AdoptedPrice.objects.filter(zone__in=zones), period)
    before = set(adopted.values_list(*names))
    after = set(during(PublishedPrice.objects.filter(zone__in=zones), period).values_list(*names) if published else ())
    if before == after:
        message = gettext_noop("This changes no price of these days in the zones that you settle")
        raise Refused(Refusal(message, column="first"))
    adopted.delete()
    bulk.insert(AdoptedPrice, names, after)
    what = gettext_noop("Published imbalance prices were adopted or given up")
    changes.touch({day_of(row[0]) for row in before ^ after}, what, at=at)
    event, data = ADOPTED if published else GIVEN_UP, {"first": first, "last": last, "reason": reason}
    event.record(by=by, at=at, data=data)
    url = f"{reverse('imbalance-prices')}?day={first}"
    for party in by.participants().exclude(brp_since=None):
        notices.notify(
            party, event.message, data, kind=notices.Kind.CORRECTION, at=at, url=url, article="97", mail_to=()
        )
