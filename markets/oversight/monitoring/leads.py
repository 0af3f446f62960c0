"""Finds an auction's leads, and what staff do with one."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext, gettext_noop

from markets.capacity.models import Bid
from markets.clearing.rules.case import Node
from markets.disturbance.models import TenderBid
from markets.fcr.models import Bid as FcrBid
from markets.oversight import inquiries
from markets.oversight.models import Inquiry
from markets.oversight.monitoring.examined.base import Examined
from markets.oversight.monitoring.models import Lead, Summed
from markets.oversight.monitoring.rules.habits import Habits
from markets.oversight.monitoring.rules.leads import Sign, Suspect, Thresholds, as_usual, suspects
from markets.staff import OPERATORS
from portal.access import Actor
from portal.calendar.options import Option
from portal.history import audit
from portal.models import Role
from portal.rules.markettime import DAY
from portal.rules.numbers import ZERO, cents, money, plain
from portal.rules.products import Market
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import NORWAY, SWEDEN
from portal.text.wording import sentence
from qualification.models import Exclusion

BID_FIELDS = {Bid: "daily_bid", FcrBid: "fcr_bid", TenderBid: "tender_bid"}
MOST_TRIALS = 8  # for one auction
TO_ANSWER = 3 * DAY


def _option(key: str, text: str, default: str, unit: str) -> dict[str, Option[Decimal]]:
    """Each TSO has its own."""
    return {
        country: Option(f"{prefix}.{key}", text, Decimal(default), Role.MARKET, unit, country=country)
        for country, prefix in ((NORWAY, "monitoring"), (SWEDEN, "fcr.leads"))
    }


JUMP = _option("jump", gettext_noop("A provider's price has jumped at"), "2", gettext_noop("times its usual price"))
DEAR = _option("dear", gettext_noop("An hour is dear at"), "1.5", gettext_noop("times its usual price"))
WITHHELD = _option(
    "withheld", gettext_noop("A provider withholds when it leaves out"), "50", gettext_noop("per cent of its usual MW")
)
LEAST = _option("least", gettext_noop("A lead is listed from a stake of"), "500", "EUR")

DISMISSED = audit.Event("monitoring.lead.dismissed", gettext_noop("Dismissed the lead: %(reason)s"))
ASKED = audit.Event("monitoring.lead.asked", gettext_noop("Opened an inquiry from the lead"))


def _sellable(auction: Examined) -> Callable[[Node, int], Decimal]:
    """Worked out only once someone has offered less than usual. An excluded provider could sell nothing."""

    @cache
    def totals() -> dict[tuple[Node, int], Decimal]:
        at = auction.published_at
        assert at
        standing = Exclusion.objects.filter(Q(lifted_at=None) | Q(lifted_at__gt=at - DAY), since__lte=at)
        barred = set(standing.filter(product=auction.product, market=Market.CAPACITY).values_list("party", flat=True))
        return {(node, party): mw for (node, party), mw in auction.sellable().items() if party not in barred}

    return lambda node, provider: totals().get((node, provider), ZERO)


def find(summed: Summed, auction: Examined) -> None:
    """Outside any transaction, since it runs a trial clearing for each."""
    if not auction.market:
        return
    jump, dear, withheld, least = (one[auction.country].on(auction.day) for one in (JUMP, DEAR, WITHHELD, LEAST))
    habits = Habits(list(auction.earlier.values_list("profile", flat=True)), auction.clock)
    limits = Thresholds(jump, dear, withheld / 100)
    for suspect in suspects(auction.market, auction.sent, habits, _sellable(auction), limits)[:MOST_TRIALS]:
        figures = _tried(auction, suspect)
        if figures["stake"] > 0 and figures["stake"] >= least and (bid := _bid(auction, suspect)):
            place = {"party_id": suspect.provider, "zone": suspect.zone, "direction": suspect.direction}
            about = {"day": auction.day, "product": auction.product, "stage": auction.stage, BID_FIELDS[type(bid)]: bid}
            Lead.objects.get_or_create(summed=summed, **place, defaults=about | figures)


def _tried(auction: Examined, suspect: Suspect) -> dict[str, Any]:
    """A shortage that would have been avoided counts at the dearest of the hours' prices, and at least the usual."""
    real, tried = auction.totals, auction.tried(as_usual(auction.case, suspect, auction.owner))
    signs, avoided = suspect.signs, max(ZERO, real.shortage - tried.shortage)
    dearest = max(max(sign.price or ZERO, sign.usual_top) for sign in signs)
    return {
        "hours": [{name: _as_json(value) for name, value in sign._asdict().items()} for sign in signs],
        "pivotal": any(sign.rsi is not None and sign.rsi < 1 for sign in signs),
        "repriced": any(sign.repriced for sign in signs),
        "withheld": sum(sign.withheld * auction.times[sign.hour] for sign in signs),
        "cost": real.payment,
        "trial_cost": tried.payment,
        "shortage_avoided": avoided,
        "proven": real.proven and tried.proven,
        "stake": cents(max(ZERO, real.payment - tried.payment) + avoided * dearest),
    }


def _as_json(value: object) -> object:
    return plain(value) if isinstance(value, Decimal) else value


def signs_of(lead: Lead) -> list[Sign]:
    rows = ({k: Decimal(v) if isinstance(v, str) else v for k, v in row.items()} for row in lead.hours)
    return [Sign(**row) for row in rows]  # type: ignore[arg-type]


def _bid(auction: Examined, suspect: Suspect) -> Any:
    """The dearest in those hours. Where it sent none, its latest in that zone and direction."""
    nodes = (Node(suspect.zone, suspect.direction, sign.hour) for sign in suspect.signs)
    own = (auction.market[node].providers.get(suspect.provider) for node in nodes)
    if dearest := max((position.offers[-1] for position in own if position), default=None):
        return auction.bid(dearest.id)
    return auction.earlier_bids(suspect.zone, suspect.direction).filter(party=suspect.provider).last()


def question(lead: Lead) -> str:
    """In the language of the one who asks. It has only the provider's own figures, and not that it was pivotal."""
    signs, labels, tender = signs_of(lead), lead.labels, lead.summed.tender
    about = {"place": lead.market, "when": str(tender or lead.day)}
    about["hours"] = ", ".join(labels[sign.hour] for sign in signs)
    parts = [gettext_noop("This concerns %(place)s for %(when)s: %(hours)s.")]
    if lead.repriced:
        about["price"] = money(max(sign.top or ZERO for sign in signs if sign.repriced))
        parts.append(gettext_noop("You asked up to EUR %(price)s per MW and hour, far above what is usual."))
    if lead.withheld:
        about["mwh"] = plain(lead.withheld)
        parts.append(gettext_noop("You offered %(mwh)s MW-hours less than you usually do."))
    return " ".join([*(sentence(part, about) for part in parts), gettext("Please document why.")])


def _take_up(lead: Lead, by: Actor) -> None:
    by.require(OPERATORS)
    if lead.party.tso != by.party:
        raise PermissionDenied
    if Lead.objects.select_for_update().get(pk=lead.pk).inquiry_id:
        raise Refused(Refusal(gettext_noop("This lead has an inquiry already")))


@transaction.atomic
def ask(*, lead: Lead, by: Actor, at: datetime) -> Inquiry:
    """Art. 20(7), 36(6), 50(6)."""
    _take_up(lead, by)
    inquiry = inquiries.ask_basis(bid=lead.bid, due=at + TO_ANSWER, reason=question(lead), by=by, at=at)
    Lead.objects.filter(pk=lead.pk).update(inquiry=inquiry, dismissed_at=None)
    ASKED.record(by=by, at=at, subject=lead)
    return inquiry


@transaction.atomic
def dismiss(*, lead: Lead, reason: str, by: Actor, at: datetime) -> None:
    """The provider is told nothing."""
    _take_up(lead, by)
    Lead.objects.filter(pk=lead.pk).update(dismissed_at=at)
    DISMISSED.record(by=by, at=at, subject=lead, data={"reason": reason})
