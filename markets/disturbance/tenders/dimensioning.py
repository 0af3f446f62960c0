"""No more is bought than the dimensioning incident needs (Art. 50(2)(e))."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.disturbance.models import Tender
from markets.disturbance.tenders.proposal import propose
from markets.obligations.models import Obligation
from markets.staff import operators
from portal.calendar.options import Option
from portal.models import Role
from portal.rules.markettime import day_of, label
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal

NEED = Option(
    "mfrr_d.dimensioning_mw",
    gettext_noop("Dimensioning need for mFRR-D"),
    ZERO,
    Role.MARKET,
    "MW",
    "50(2)(e)",
    gettext_noop("For all zones together, in each direction. The terms give no figure; at 0 it is not checked."),
)


@scopes_disabled()
def excess(tender: Tender) -> Iterator[Refusal]:
    """Of the tender as it is stored, with what is bought already and what other tenders are about to buy."""
    if (need := NEED.on(day_of(tender.start))) <= 0:
        return
    for tso in operators():
        tso.lock()  # or two overlapping tenders could each be checked without the other
    totals: dict[tuple[datetime, str], Decimal] = defaultdict(Decimal)
    own = set()
    for pending in Tender.objects.filter(published_at=None, start__lt=tender.end, end__gt=tender.start):
        for proposal in propose(pending):
            for where, wanted in proposal.demand.items():
                chosen = sum(bid.available_mw for bid in proposal.candidates if bid.is_decided and bid.where == where)
                for start in proposal.hours:
                    totals[start, where[1]] += max(wanted, chosen)
                    own |= {(start, where[1])} if pending == tender else set()
    bought = Obligation.objects.filter(product=Product.MFRR_D, start__gte=tender.start, start__lt=tender.end)
    for start, direction, mw in bought.filter(ended_at=None).values_list("start", "direction", "mw"):
        totals[start, direction] += mw
    if over := min((place for place in own if totals[place] > need), default=None):
        message = gettext_noop(
            "That would buy %(mw)s MW %(direction)s at %(time)s. The dimensioning need is %(need)s MW"
        )
        args = {"mw": plain(totals[over]), "direction": over[1], "time": label(over[0]), "need": plain(need)}
        yield Refusal(message, args, NEED.article, column="mw")
