"""Tells providers of the gaps in tomorrow's cover while they can still bid."""

from collections import defaultdict
from datetime import date, datetime, time

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.activation.bids.rules.market import preliminary_deadline
from markets.activation.cover import PRODUCTS, cost_of, open_gaps, url
from markets.activation.rules.articles import article_for
from portal.access import TRADERS
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import clock_label, label
from portal.rules.numbers import money
from portal.rules.products import Product

# On the day before: while the desk is staffed, and half an hour before the deadline of Art. 42(2).
WARNINGS = (time(15), time(21))

LACKING = gettext_noop(
    "Your %(product)s obligations lack energy bids in %(count)s quarters from %(first)s. Bids are due by %(deadline)s"
)
LACKING_AT_COST = gettext_noop(
    "Your %(product)s obligations lack energy bids in %(count)s quarters from %(first)s. "
    "Bids are due by %(deadline)s, and the gaps would cost EUR %(cost)s"
)


@transaction.atomic
def warn(*, day: date, at: datetime) -> None:
    for product in PRODUCTS:
        _warn(day, product, at)


def _warn(day: date, product: Product, at: datetime) -> None:
    terms, gaps = terms_for(day), defaultdict(list)
    for position in open_gaps(day, at, product=product):
        gaps[position.carrier_id].append(position)
    for party in Organisation.objects.filter(pk__in=gaps):
        args = {
            "product": product,
            "count": len({position.quarter for position in gaps[party.pk]}),
            "first": label(min(position.quarter for position in gaps[party.pk])),
            "deadline": clock_label(preliminary_deadline(product, day, terms)),
        }
        cost = cost_of(gaps[party.pk], terms)
        message, args = (LACKING, args) if cost is None else (LACKING_AT_COST, args | {"cost": money(cost)})
        article = article_for(product, "42(2)")
        notices.notify(
            party,
            message,
            args,
            kind=notices.Kind.COVER_LACKING,
            at=at,
            url=url(day, product),
            article=article,
            mail_to=TRADERS,
        )
