from django.db import models

from markets.fcr.rules.terms import EUR
from portal.models import Frozen, Organisation, PartyOwned


class CurrencyChoice(Frozen, PartyOwned):
    """Holds from its year until another choice takes over."""

    year = models.PositiveIntegerField()
    currency = models.CharField(max_length=3)
    at = models.DateTimeField()


def currency_of(party: Organisation, year: int) -> str:
    latest = CurrencyChoice.objects.filter(party=party, year__lte=year).order_by("-year", "-pk").first()
    return latest.currency if latest else EUR
