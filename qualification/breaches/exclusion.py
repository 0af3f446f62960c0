"""Exclusion from one market, with immediate effect, and reinstatement."""

from dataclasses import replace
from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.models import Organisation
from portal.rules.products import Market, Product
from portal.rules.refusals import Refusal, Refused
from qualification import register
from qualification.breaches.rules import BOTH_MFRR_MARKETS, ReserveMarket, market_of
from qualification.breaches.services import announce, require_provider, take_up
from qualification.models import Exclusion

EXCLUDED = audit.Event("exclusion.made", gettext_noop("Excluded from the %(product)s %(market)s market: %(reason)s"))
LIFTED = audit.Event("exclusion.lifted", gettext_noop("Reinstated in the %(product)s %(market)s market: %(reason)s"))
ENDED = audit.Event(
    "exclusion.obligations-ended", gettext_noop("Hours of %(product)s obligations that were ended: %(count)s")
)


@transaction.atomic
def exclude(
    *, party: Organisation, market: ReserveMarket, reason: str, end_awarded: bool = False, by: Actor, at: datetime
) -> Exclusion:
    take_up(party, by)
    require_provider(party, market)
    where = {"product": str(market.product), "market": market.market.value}
    if Exclusion.objects.filter(party=party, lifted_at=None, **where).exists():
        message = gettext_noop("%(party)s is already excluded from the %(product)s %(market)s market")
        raise Refused(Refusal(message, {"party": party.name, **where}, market.sanction, column="market"))
    exclusion = Exclusion.objects.create(party=party, reason=reason, article=market.sanction, since=at, **where)
    announce(
        EXCLUDED, where | {"reason": reason}, party=party, subject=exclusion, article=market.sanction, by=by, at=at
    )
    for follower in register.FOLLOWERS:
        follower.excluded(exclusion, by, at)
    if end_awarded:
        end_obligations(exclusion=exclusion, by=by, at=at)
    return exclusion


@transaction.atomic
def exclude_from_both(
    *, party: Organisation, market: ReserveMarket, reason: str, end_awarded: bool = False, by: Actor, at: datetime
) -> None:
    """From mFRR energy, and so from mFRR capacity. They are two exclusions, and each is lifted by itself."""
    if market != market_of(Product.MFRR, Market.ENERGY):
        message = gettext_noop("This follows only from an exclusion from mFRR energy")
        raise Refused(Refusal(message, article=BOTH_MFRR_MARKETS, column="also_capacity"))
    exclude(party=party, market=market, reason=reason, by=by, at=at)
    standing = Exclusion.objects.filter(party=party, product=Product.MFRR, market=Market.CAPACITY, lifted_at=None)
    capacity = replace(market_of(Product.MFRR, Market.CAPACITY), sanction=BOTH_MFRR_MARKETS)
    exclusion = standing.first() or exclude(party=party, market=capacity, reason=reason, by=by, at=at)
    if end_awarded:
        end_obligations(exclusion=exclusion, by=by, at=at)


def _take_up_standing(exclusion: Exclusion, by: Actor) -> None:
    take_up(exclusion.party, by)
    exclusion.refresh_from_db()
    if exclusion.lifted_at:
        raise Refused(Refusal(gettext_noop("%(party)s has been reinstated already"), {"party": exclusion.party.name}))


@transaction.atomic
def end_obligations(*, exclusion: Exclusion, by: Actor, at: datetime) -> int:
    _take_up_standing(exclusion, by)
    if exclusion.market != Market.CAPACITY:
        message = gettext_noop("Only an exclusion from a capacity market can end obligations")
        raise Refused(Refusal(message, article=exclusion.article, column="end_obligations"))
    if count := sum(follower.end_obligations(exclusion, at) for follower in register.FOLLOWERS):
        data = {"product": exclusion.product, "count": count}
        announce(ENDED, data, party=exclusion.party, subject=exclusion, article=exclusion.article, by=by, at=at)
    return count


@transaction.atomic
def reinstate(*, exclusion: Exclusion, reason: str, by: Actor, at: datetime) -> None:
    """Removed bids and ended obligations do not come back."""
    _take_up_standing(exclusion, by)
    exclusion.lifted_at = at
    exclusion.save(update_fields=["lifted_at"])
    data = {"product": exclusion.product, "market": exclusion.market, "reason": reason}
    announce(LIFTED, data, party=exclusion.party, subject=exclusion, article=exclusion.article, by=by, at=at)
