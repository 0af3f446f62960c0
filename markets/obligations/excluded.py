"""Staff may end what an excluded provider has been awarded."""

from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.obligations import ledger
from markets.obligations.models import Obligation
from portal.messaging import notices
from portal.models import Organisation
from qualification.models import Exclusion

CARRIED = gettext_noop("Coming %(product)s obligations of %(party)s have been ended, also those transferred to you")


def end_coming(exclusion: Exclusion, at: datetime) -> int:
    """The hour under way stands. So does what the party carries for another provider, whose award it is."""
    party = exclusion.party
    coming = Obligation.objects.filter(party=party, product=exclusion.product, start__gte=at, ended_at=None)
    for carrier in Organisation.objects.filter(pk__in=coming.values("entries__party")).exclude(pk=party.pk):
        data = {"product": exclusion.product, "party": party.name}
        notices.notify(carrier, CARRIED, data, kind=notices.Kind.OBLIGATIONS_ENDED, at=at, url=reverse("obligations"))
    return ledger.end(coming, at=at)
