"""A TSO's first day of delivery. No earlier day takes bids, is cleared or is settled."""

from datetime import date

from django.utils.translation import gettext_noop

from portal.models import Organisation
from portal.rules.refusals import Refusal


def first_day(country: str) -> date:
    """Where none is set, every day counts."""
    days = Organisation.objects.filter(tso=None, country=country).values_list("first_day", flat=True)
    return next(iter(days), None) or date.min


def too_early(party: Organisation, day: date) -> Refusal | None:
    """For a bid of this party's, or a purchase of this TSO's."""
    first = (party.tso or party).first_day
    if first is None or day >= first:
        return None
    return Refusal(gettext_noop("The first day of delivery in this portal is %(day)s"), {"day": first})
