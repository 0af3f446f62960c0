"""Standing cover: the portal bids a provider's obligations as energy, as soon as the day-ahead prices are out."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Max, Min
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation import cover, cover_bids, cover_warnings
from markets.bidding.services import Receipt
from markets.portfolio import queries
from markets.portfolio.models import CoverRule
from markets.prices.models import DayAheadPrice
from portal.access import TRADERS, Actor
from portal.accounts.agents import Right, require_right
from portal.history import audit
from portal.messaging import notices
from portal.rules.markettime import DAY, HOUR, daily, day_of, days, iso
from portal.rules.numbers import money
from portal.rules.products import Product
from portal.rules.refusals import Refusal, refuse_any
from qualification.names import group_names

BEFORE_WARNINGS = timedelta(minutes=5)  # it looks again, for obligations that came after the prices
SAVED = audit.Event("cover.rule.saved", gettext_noop("Set the standing cover of %(product)s"), private=True)
PAUSED = audit.Event("cover.rule.paused", gettext_noop("Paused the standing cover of %(product)s"), private=True)
PLACED = gettext_noop("Standing cover has bid %(count)s quarters of %(product)s for %(day)s")
NO_MANDATE = gettext_noop("The standing cover of %(product)s is paused, since %(agent)s no longer bids for you")


def margins_of(rule: CoverRule) -> dict[str, Decimal | None]:
    return {code: margin and Decimal(margin) for code, margin in rule.margins.items()}


def check_groups(margins: Collection[str]) -> None:
    known, message = group_names(), gettext_noop("You have no station group %(group)s")
    refuse_any(Refusal(message, {"group": code[:60]}, column="margins") for code in margins if code not in known)


@transaction.atomic
def save(
    *,
    product: str,
    margin: Decimal,
    margins: Mapping[str, Decimal | None],
    weekdays: Collection[int],
    paused: bool,
    sure: str | None = None,
    by: Actor,
    at: datetime,
) -> dict[date, Receipt]:
    """Also fills the gaps that can be filled now. A group whose margin is None is left out."""
    require_right(by, Right.BID)
    by.party.lock()
    check_groups(margins)
    cover_bids.ask_about([margin, *margins.values()], sure)
    own = {code: value and money(value) for code, value in margins.items()}
    values = {"margin": margin, "margins": own, "weekdays": sorted(set(weekdays)), "paused": paused}
    rule, _new = CoverRule.objects.update_or_create(
        party=by.party, product=product, defaults=values | {"agent": by.agent, "changed_at": at}
    )
    (PAUSED if paused else SAVED).record(by=by, at=at, subject=rule, data={"product": product})
    return {day: receipt for day in (day_of(at), day_of(at) + DAY) if (receipt := _fill(rule, day, by, at))}


def _fill(rule: CoverRule, day: date, by: Actor, at: datetime) -> Receipt | None:
    """None where there is nothing to do, or nothing yet."""
    if not rule.holds_on(day):
        return None
    receipt, _unopened = cover_bids.fill_what_it_can(
        day=day, margin=rule.margin, margins=margins_of(rule), product=Product(rule.product), by=by, at=at
    )
    return receipt if receipt.new or receipt.changed or receipt.warnings else None


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    if not (rules := list(CoverRule.objects.filter(paused=False).only("weekdays", "paused"))):
        return
    # An hour back, since a long import commits well after it was received.
    prices = DayAheadPrice.objects.filter(start__gt=since, received_at__range=(since - HOUR, until))
    due = [
        (day, came)
        for came, first, last in prices.values_list("received_at").annotate(Min("start"), Max("start"))
        for day in days(day_of(first), min(day_of(last), day_of(came) + 7 * DAY))
        if came
    ]
    for clock in cover_warnings.WARNINGS:
        warnings = daily(clock, since + BEFORE_WARNINGS, until + BEFORE_WARNINGS)
        due += [(day_of(instant) + DAY, instant - BEFORE_WARNINGS) for instant in warnings]
    for day, instant in due:
        yield from ((f"{day}/{rule.pk}/{iso(instant)}", instant) for rule in rules if rule.holds_on(day))


@transaction.atomic
def run(key: str, at: datetime) -> None:
    day, pk = date.fromisoformat(key[:10]), int(key.split("/")[1])
    rule = CoverRule.objects.select_related("party", "agent").get(pk=pk)
    party, url, trouble = rule.party, cover.url(day, rule.product), notices.Kind.STANDING_REFUSED
    if (by := queries.executor(rule)) is None:
        if CoverRule.objects.filter(pk=pk, paused=False).update(paused=True):
            args = {"product": rule.product, "agent": rule.agent}
            notices.notify(party, NO_MANDATE, args, kind=trouble, at=at, url=reverse("standing-cover"), mail_to=TRADERS)
        return
    if (receipt := _fill(rule, day, by, at)) is None:
        return
    if count := receipt.new + receipt.changed:
        done = {"count": count, "product": rule.product, "day": day}
        notices.notify(party, PLACED, done, kind=notices.Kind.COVER_PLACED, at=at, url=url, mail_to=())
    for why in receipt.warnings[:5]:
        notices.notify_once(
            party, why.message, why.args, kind=trouble, at=at, url=url, article=why.article, mail_to=TRADERS
        )
