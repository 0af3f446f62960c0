"""Finds an auction's leads, and what staff do with one."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext, gettext_noop

from markets.capacity import room, trial
from markets.capacity.models import Bid, Clearing
from markets.capacity.rules.awards import awards, payment
from markets.capacity.rules.ranges import RECENT_DAYS
from markets.clearing import rules as engine
from markets.clearing.rules.case import Node
from markets.oversight import inquiries
from markets.oversight.models import Inquiry
from markets.oversight.monitoring.models import Lead, Summed
from markets.oversight.monitoring.rules.habits import Habits
from markets.oversight.monitoring.rules.leads import Sign, Suspect, Thresholds, as_usual, suspects
from markets.oversight.monitoring.stored import Examined
from markets.staff import require_operator
from portal.access import Actor
from portal.calendar.options import Option
from portal.history import audit
from portal.models import Role
from portal.rules.markettime import DAY, clock_label, hours
from portal.rules.numbers import ZERO, cents, money, plain
from portal.rules.products import Market
from portal.rules.refusals import Refusal, Refused
from portal.text.wording import sentence
from qualification.models import Exclusion

MOST_TRIALS = 8  # for one auction
TO_ANSWER = 3 * DAY


def _option(key: str, text: str, default: str, unit: str) -> Option[Decimal]:
    return Option(f"monitoring.{key}", text, Decimal(default), Role.MARKET, unit)


JUMP = _option("jump", gettext_noop("A provider's price has jumped at"), "2", gettext_noop("times its usual price"))
DEAR = _option("dear", gettext_noop("An hour is dear at"), "1.5", gettext_noop("times its usual price"))
WITHHELD = _option(
    "withheld", gettext_noop("A provider withholds when it leaves out"), "50", gettext_noop("per cent of its usual MW")
)
LEAST = _option("least", gettext_noop("A lead is listed from a stake of"), "500", "EUR")

DISMISSED = audit.Event("monitoring.lead.dismissed", gettext_noop("Dismissed the lead: %(reason)s"))
ASKED = audit.Event("monitoring.lead.asked", gettext_noop("Opened an inquiry from the lead"))


def _habits(auction: Examined) -> Habits:
    recent = (auction.day - RECENT_DAYS * DAY, auction.day - DAY)
    earlier = Clearing.objects.filter(current=True, auction__product=auction.product, auction__day__range=recent)
    return Habits(list(Summed.objects.filter(clearing__in=earlier).values_list("profile", flat=True)), auction.clock)


def _sellable(auction: Examined, at: datetime) -> Callable[[Node, int], Decimal]:
    """Worked out only once someone has offered less than usual. An excluded provider could sell nothing."""

    @cache
    def totals() -> dict[tuple[Node, int], Decimal]:
        standing = Exclusion.objects.filter(Q(lifted_at=None) | Q(lifted_at__gt=at - DAY), since__lte=at)
        barred = set(standing.filter(product=auction.product, market=Market.CAPACITY).values_list("party", flat=True))
        found: dict[tuple[Node, int], Decimal] = defaultdict(Decimal)
        for (group_id, direction, start), mw in room.sellable(auction.product, auction.day).items():
            if (group := auction.groups[group_id]).party_id not in barred:
                found[Node(group.zone, direction, auction.starts.index(start)), group.party_id] += mw
        return found

    return lambda node, provider: totals().get((node, provider), ZERO)


def find(clearing: Clearing, auction: Examined) -> None:
    """Outside any transaction, since it runs a trial clearing for each."""
    if not auction.market:
        return
    day, sellable = auction.day, _sellable(auction, clearing.published_at)
    limits = Thresholds(JUMP.on(day), DEAR.on(day), WITHHELD.on(day) / 100)
    for suspect in suspects(auction.market, auction.sent, _habits(auction), sellable, limits)[:MOST_TRIALS]:
        figures = _tried(clearing, auction, suspect)
        if figures["stake"] > 0 and figures["stake"] >= LEAST.on(day) and (bid := _bid(auction, suspect)):
            place = {"party_id": suspect.provider, "zone": suspect.zone, "direction": suspect.direction}
            about = {"day": day, "product": auction.product, "bid_id": bid}
            Lead.objects.get_or_create(clearing=clearing, **place, defaults=about | figures)


def _tried(clearing: Clearing, auction: Examined, suspect: Suspect) -> dict[str, Any]:
    """A shortage that would have been avoided counts at the dearest of the hours' prices, and at least the usual."""
    case, result, signs = as_usual(auction.case, suspect, auction.owner), clearing.proof.result, suspect.signs
    tried = engine.clear(case, time_limit_s=min(settings.AUCTION_TIME_LIMIT_S, trial.LONGEST_WAIT_S))
    cost, trial_cost = payment(awards(auction.case, result)), payment(awards(case, tried))
    avoided = max(ZERO, clearing.shortage - Decimal(tried["shortage"]))
    dearest = max(max(sign.price or ZERO, sign.usual_top) for sign in signs)
    return {
        "hours": [{name: _as_json(value) for name, value in sign._asdict().items()} for sign in signs],
        "pivotal": any(sign.rsi is not None and sign.rsi < 1 for sign in signs),
        "repriced": any(sign.repriced for sign in signs),
        "withheld": sum(sign.withheld for sign in signs),
        "cost": cost,
        "trial_cost": trial_cost,
        "shortage_avoided": avoided,
        "proven": result["status"] == tried["status"] == "optimal",
        "stake": cents(max(ZERO, cost - trial_cost) + avoided * dearest),
    }


def _as_json(value: object) -> object:
    return plain(value) if isinstance(value, Decimal) else value


def signs_of(lead: Lead) -> list[Sign]:
    rows = ({k: Decimal(v) if isinstance(v, str) else v for k, v in row.items()} for row in lead.hours)
    return [Sign(**row) for row in rows]  # type: ignore[arg-type]


def _bid(auction: Examined, suspect: Suspect) -> int | None:
    """The dearest in those hours. Where it sent none, its latest in that zone and direction."""
    nodes = (Node(suspect.zone, suspect.direction, sign.hour) for sign in suspect.signs)
    own = (auction.market[node].providers.get(suspect.provider) for node in nodes)
    if dearest := max((position.offers[-1] for position in own if position), default=None):
        return auction.bid(dearest.id)
    earlier = Bid.objects.filter(
        party=suspect.provider,
        product=auction.product,
        zone=suspect.zone,
        direction=suspect.direction,
        day__range=(auction.day - RECENT_DAYS * DAY, auction.day),
    )
    return earlier.order_by("-day", "-pk").values_list("pk", flat=True).first()


def question(lead: Lead) -> str:
    """In the language of the one who asks. It has only the provider's own figures, and not that it was pivotal."""
    signs, starts = signs_of(lead), hours(lead.day)
    about = {name: str(getattr(lead, name)) for name in ("product", "direction", "zone", "day")}
    about["hours"] = ", ".join(clock_label(starts[sign.hour]) for sign in signs)
    parts = [gettext_noop("This concerns %(product)s %(direction)s in %(zone)s on %(day)s, at %(hours)s.")]
    if lead.repriced:
        about["price"] = money(max(sign.top or ZERO for sign in signs if sign.repriced))
        parts.append(gettext_noop("You asked up to EUR %(price)s per MW and hour, far above what is usual."))
    if lead.withheld:
        about["mwh"] = plain(lead.withheld)
        parts.append(gettext_noop("You offered %(mwh)s MW-hours less than you usually do."))
    return " ".join([*(sentence(part, about) for part in parts), gettext("Please document why.")])


def _take_up(lead: Lead, by: Actor) -> None:
    require_operator(by)
    if Lead.objects.select_for_update().get(pk=lead.pk).inquiry_id:
        raise Refused(Refusal(gettext_noop("This lead has an inquiry already")))


@transaction.atomic
def ask(*, lead: Lead, by: Actor, at: datetime) -> Inquiry:
    """Art. 20(7), 36(6)."""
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
