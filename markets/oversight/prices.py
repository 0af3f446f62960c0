"""Holds a price that is in doubt, and releases it as it was or corrected."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.activation import interventions, published
from markets.activation.rules.figures import PRICE_PERIOD
from markets.capacity import gates, prices
from markets.capacity.models import SPECIAL, Clearing, Outcome, ZoneResult
from markets.capacity.purchases.models import EXTRA
from markets.capacity.rules.articles import ARTICLES
from markets.capacity.rules.terms import MARKETS
from markets.capacity.statistics import services as statistics
from markets.news.services import announce
from markets.obligations.models import Obligation
from markets.outages.models import ZoneChange
from markets.outages.services import check_not_final
from markets.oversight.models import PriceHold
from markets.oversight.rules import least_price
from markets.rules.charges import Item, Kind, Missing
from markets.rules.periods import check_within_day, span
from markets.spans import touching
from markets.staff import require_operator
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.rules.markettime import HOUR, QUARTER, Period, day_of, day_period, iso
from portal.rules.numbers import ZERO, money
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused, refuse_any

ENERGY = PriceHold.Price.ENERGY
PRICE_ARTICLES: dict[str, str] = {Product.AFRR: "20(1)", Product.MFRR: "36(1)", ENERGY: "67(1)"}

HELD = audit.Event(
    "exception.price.held",
    gettext_noop("The %(price)s price %(direction)s in %(zone)s from %(start)s to %(end)s is held: %(reason)s"),
)
RELEASED = audit.Event(
    "exception.price.released",
    gettext_noop("The %(price)s price %(direction)s in %(zone)s from %(start)s to %(end)s stands: %(reason)s"),
)
CORRECTED = audit.Event(
    "exception.price.corrected",
    gettext_noop(
        "The %(price)s price %(direction)s in %(zone)s from %(start)s to %(end)s is corrected from %(was)s "
        "to %(now)s: %(reason)s"
    ),
)
WAITS = gettext_noop("Lines in %(zone)s from %(start)s to %(end)s wait for a price that staff have held")


def in_force(hold: PriceHold) -> dict[datetime, Decimal]:
    """The price of each hour or quarter that has one."""
    if hold.price == ENERGY:
        found = published.prices_in(hold.period).items()
        return {start: known.of(hold.direction) for (zone, start), known in sorted(found) if zone == hold.zone}
    marginal = prices.marginal_prices(hold.price, day_of(hold.start))
    return {start: marginal[hold.zone, hold.direction, start] for start in hold.period.starts(HOUR)} if marginal else {}


def _announce(event: audit.Event, hold: PriceHold, reason: str, by: Actor, at: datetime, **more: str) -> None:
    about = {"price": hold.get_price_display(), "direction": hold.direction, "zone": hold.zone} | span(hold.period)
    day, article = day_of(hold.start), PRICE_ARTICLES[hold.price]
    told = event is CORRECTED and hold.price == ENERGY  # by the activation market
    announce(event, about | more, reason=reason, day=day, subject=hold, article=article, notify=not told, by=by, at=at)
    changes.touch([day], gettext_noop("A price was held, released or corrected"), at=at)


@transaction.atomic
def hold(*, price: str, zone: str, direction: str, period: Period, reason: str, by: Actor, at: datetime) -> PriceHold:
    require_operator(by)
    by.party.lock()
    step = terms_for(day_of(period.start))[PRICE_PERIOD] if price == ENERGY else HOUR
    refuse_any([*check_within_day(period, step), *check_not_final(period, at)])
    where = {"price": price, "zone": zone, "direction": direction}
    row = PriceHold(**where, start=period.start, end=period.end, reason=reason, at=at)
    if not in_force(row) or (price == ENERGY and period.end - QUARTER > at):
        message = gettext_noop("No price has been published for all of this period")
        raise Refused(Refusal(message, article=PRICE_ARTICLES[price], column="end"))
    if other := PriceHold.objects.filter(touching(period), **where, released_at=None).first():
        message = gettext_noop("This price is held from %(start)s to %(end)s already")
        raise Refused(Refusal(message, span(other.period), column="start"))
    row.save()
    _announce(HELD, row, reason, by, at)
    return row


@transaction.atomic
@scopes_disabled()  # a price is everyone's
def release(*, row: PriceHold, corrected_to: Decimal | None, reason: str, by: Actor, at: datetime) -> None:
    require_operator(by)
    if row.price != ENERGY:
        gates.lock([(day_of(row.start), row.price)])
    was = in_force(row) if corrected_to is not None else {}
    replaced = {iso(start): money(price) for start, price in was.items()}
    held = PriceHold.objects.filter(pk=row.pk, released_at=None)
    if not held.update(released_at=at, decision=reason, corrected_to=corrected_to, replaced=replaced):
        raise Refused(Refusal(gettext_noop("This price has been released already")))
    if corrected_to is None:
        _announce(RELEASED, row, reason, by, at)
        return
    if row.price == ENERGY:
        where = {"zone": row.zone, "direction": row.direction}
        interventions.set_price(**where, period=row.period, price=corrected_to, reason=reason, by=by, at=at)
    else:
        _correct_capacity(row, corrected_to, at)
    lowest, highest = money(min(was.values())), money(max(was.values()))
    before = lowest if lowest == highest else f"{lowest}–{highest}"
    _announce(CORRECTED, row, reason, by, at, was=before, now=money(corrected_to))


def _correct_capacity(row: PriceHold, price: Decimal, at: datetime) -> None:
    """The clearing's case and result stay as they were, so it can still be verified."""
    day, starts = day_of(row.start), row.period.starts(HOUR)
    clearing = prices.current(row.price, day)
    if clearing is None or price < 0:
        message = gettext_noop("A capacity price is corrected in a result that stands, to 0 or more")
        raise Refused(Refusal(message, article=PRICE_ARTICLES[row.price], column="corrected_to"))
    zeros = {"price": price, "demand": ZERO, "procured": ZERO, "shortage": ZERO}
    for start in starts:
        place = {"clearing": clearing, "zone": row.zone, "direction": row.direction, "start": start}
        ZoneResult.objects.update_or_create(**place, defaults={"price": price}, create_defaults=zeros)
    statistics.record_prices(clearing)
    outcomes = Outcome.objects.filter(clearing=clearing, hour__bid__direction=row.direction, hour__start__in=starts)
    outcomes.filter(hour__bid__zone=row.zone).update(price=price)
    accepted = outcomes.filter(accepted_mw__gt=0).values_list(
        "hour__bid__party", "hour__bid__ref", "hour__start", "hour__price", "hour__bid__block"
    )
    asked = {(party, ref, start): (bid_price, block) for party, ref, start, bid_price, block in accepted}
    owed = _awarded_in(row, clearing)
    awards = defaultdict(list)
    for won in owed:
        if won.origin == f"clearing:{clearing.pk}":
            awards[won.party_id, won.bid].append(won)
    for won in (won for won in owed if won.start in starts):
        won.marginal_price, won.changed_at = price, at
        if won.origin == f"clearing:{clearing.pk}":
            bid_price, block = asked[won.party_id, won.bid, won.start]
            together = awards[won.party_id, won.bid] if block else [won]
            others = [other.price for other in together if other.start not in starts]
            won.price = max(price, least_price(bid_price, len(together) - len(others), others))
            won.article = ARTICLES[won.product].special if won.price > price else MARKETS[won.product].payment
        won.save(update_fields=["price", "marginal_price", "article", "changed_at"])


def _awarded_in(row: PriceHold, clearing: Clearing) -> list[Obligation]:
    """The day's obligations that were bought in the zone, even where a zone change has moved them since."""
    moves = ZoneChange.objects.filter(at__gte=clearing.published_at, day__lte=day_of(row.start)).order_by("-pk")
    first_zone = {pk: move.old_zone for move in moves for pk in move.obligations}
    owed = Obligation.objects.filter(day=day_of(row.start), product=row.price, direction=row.direction, ended_at=None)
    return [won for won in owed if first_zone.get(won.pk, won.zone) == row.zone]


def _rests_on(item: Item, hold: PriceHold) -> bool:
    if item.zone != hold.zone or not hold.start <= item.start < hold.end:
        return False
    kind, same_way = item.charge.kind, item.direction == hold.direction
    if hold.price == ENERGY:
        return kind == Kind.IMBALANCE or (kind == Kind.ENERGY and same_way and item.product in MARKETS)
    as_bid = item.as_bid or item.behind.origin.startswith((SPECIAL, EXTRA))
    by_capacity = kind in (Kind.CAPACITY, Kind.SHORTFALL, Kind.NON_DELIVERY)
    return by_capacity and same_way and item.product == hold.price and not as_bid


def holding_back(day: date) -> Callable[[Item], Missing | None]:
    holds = list(PriceHold.objects.filter(touching(day_period(day)), released_at=None).order_by("pk"))

    def waits(item: Item) -> Missing | None:
        for hold in holds:
            if _rests_on(item, hold):
                args = {"zone": hold.zone} | {name: str(text) for name, text in span(hold.period).items()}
                return Missing(WAITS, args, item.party_id)
        return None

    return waits
