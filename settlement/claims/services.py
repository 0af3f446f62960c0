"""A claim for repayment of what a provider was paid in one market for a period."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit, changes
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused
from qualification.breaches.models import Claim
from qualification.breaches.rules import ReserveMarket
from qualification.breaches.services import CLAIMERS, announce, require_provider, take_up
from settlement.claims import lines

MADE = audit.Event(
    "claim.made", gettext_noop("Repayment of EUR %(amount)s is claimed for %(first)s to %(last)s: %(reason)s")
)
WITHDRAWN = audit.Event("claim.withdrawn", gettext_noop("The claim for EUR %(amount)s is withdrawn: %(reason)s"))


def claimable(party: Organisation, market: ReserveMarket, first_day: date, last_day: date) -> Decimal:
    """A claim is not split by day, so one that overlaps the period counts in full. Nothing is claimed twice."""
    standing = Claim.objects.filter(party=party, product=market.product, market=market.market, withdrawn_at=None)
    claimed = standing.filter(first_day__lte=last_day, last_day__gte=first_day).aggregate(total=Sum("amount"))["total"]
    paid = lines.paid(party, market, first_day, last_day)
    return max(paid - (claimed or 0), Decimal(0))


@transaction.atomic
def claim(
    *,
    party: Organisation,
    market: ReserveMarket,
    first_day: date,
    last_day: date,
    amount: Decimal | None,
    reason: str,
    by: Actor,
    at: datetime,
) -> Claim:
    """Without an amount, it claims all that can be claimed."""
    take_up(party, by, CLAIMERS)
    require_provider(party, market)
    if last_day < first_day:
        raise Refused(Refusal(gettext_noop("The last day must not be before the first"), column="last_day"))
    most = claimable(party, market, first_day, last_day)
    if not most:
        message = gettext_noop("These days have no settled payment in this market that has not been claimed already")
        raise Refused(Refusal(message, article=market.sanction))
    amount = most if amount is None else amount
    if not 0 < amount <= most:
        message = gettext_noop("The amount must be above 0 and at most the EUR %(most)s that is paid and not claimed")
        raise Refused(Refusal(message, {"most": f"{most:.2f}"}, market.sanction, column="amount"))
    made = Claim.objects.create(
        party=party,
        product=market.product,
        market=market.market,
        article=market.sanction,
        reason=reason,
        first_day=first_day,
        last_day=last_day,
        amount=amount,
        at=at,
    )
    changes.touch([day_of(at)], gettext_noop("Repayment was claimed"), at=at)
    data = {"amount": f"{amount:.2f}", "first": first_day, "last": last_day, "reason": reason}
    announce(MADE, data, party=party, subject=made, article=made.article, by=by, at=at)
    return made


@transaction.atomic
def withdraw(*, made: Claim, reason: str, by: Actor, at: datetime) -> None:
    take_up(made.party, by, CLAIMERS)
    if not Claim.objects.filter(pk=made.pk, withdrawn_at=None).update(withdrawn_at=at):
        raise Refused(Refusal(gettext_noop("This claim has been withdrawn already")))
    changes.touch([day_of(at)], gettext_noop("A claim for repayment was withdrawn"), at=at)
    data = {"amount": f"{made.amount:.2f}", "reason": reason}
    announce(WITHDRAWN, data, party=made.party, subject=made, article=made.article, by=by, at=at)
