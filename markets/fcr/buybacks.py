"""Buy-backs in the three cases of 3.4. The award stays paid; the buy-back is charged, and leaves the ledger."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum
from django.utils.translation import gettext_noop

from markets.fcr import book
from markets.fcr.models import Auction, AuctionHour, BuyBack, BuyBackHour, Deal, Rate
from markets.fcr.rules.terms import BUY_BACK, DIRECTIONS, FIRST, SECOND, SEK, STEP, in_euros
from markets.obligations import book as ledger_book
from markets.obligations import ledger
from markets.obligations.models import BOUGHT_BACK, DEAL_ORIGIN, Entry, Obligation
from markets.rules.charges import ONE, Behind, Charge, Item, Kind, Missing
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, Period, day_of, day_period, floor, label
from portal.rules.numbers import ZERO, cents, money, plain
from portal.rules.products import Market
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.tsos import section
from qualification import register
from qualification.units import approved
from qualification.units.models import Portfolio

State, Way = BuyBack.State, BuyBack.Way
REQUESTED = audit.Event("fcr.buy-back.requested", gettext_noop("Asked to buy back %(what)s"))
CANCELLED = audit.Event("fcr.buy-back.cancelled", gettext_noop("Cancelled the buy-back of %(what)s"))
DONE = audit.Event("fcr.buy-back.done", gettext_noop("Bought back %(what)s, for EUR %(eur)s"))
DEALT = audit.Event("fcr.deal.made", gettext_noop("Sold %(what)s in a special deal, at %(price)s"))
WAITS = gettext_noop("The buy-back of %(what)s waits for the TSO, and so does the payment for those hours")
NOTES: dict[str, str] = {
    Way.AUCTION: gettext_noop("Bought back in the D-1 auction, at the highest price accepted in either auction."),
    Way.DEAL: gettext_noop("At the highest price accepted in either auction or in the special deal."),
    Way.UNREPLACED: gettext_noop("Not replaced, so at the highest price accepted in either auction."),
}


def _what(one: BuyBack | Deal) -> str:
    return f"{plain(one.mw)} MW {one.product}, {one.portfolio.zone}, {label(one.start)} – {label(one.end)}"


def _step_faults(mw: Decimal, day: date) -> Iterator[Refusal]:
    step = terms_for(day)[STEP]
    if mw <= 0 or mw % step:
        yield Refusal(
            gettext_noop("The volume is a multiple of %(step)s MW"), {"step": plain(step)}, STEP.article, column="mw"
        )


def _period_faults(period: Period, at: datetime) -> Iterator[Refusal]:
    for name, instant in (("start", period.start), ("end", period.end)):
        if floor(instant, HOUR) != instant:
            yield Refusal(gettext_noop("FCR is traded in whole hours"), {}, section("3.2"), column=name)
    if not period.start < period.end <= day_period(day_of(period.start)).end:
        yield Refusal(gettext_noop("The end must be after the start, and on the same delivery day"), column="end")
    if period.start + HOUR <= at:
        yield Refusal(gettext_noop("An hour that has ended cannot be bought back"), {}, BUY_BACK, column="start")


@transaction.atomic
def request(
    *, portfolio: Portfolio, product: str, period: Period, mw: Decimal, reason: str, by: Actor, at: datetime
) -> BuyBack:
    """Before the D-1 gate it is a bid in that auction. After it, staff complete it."""
    by.require(TRADERS)
    party, day = by.party, day_of(period.start)
    refuse_any([*_period_faults(period, at), *_step_faults(mw, day)])
    party.lock()
    in_time = at < book.window(SECOND, day).end and not book.lock([key := (day, SECOND, product)])[key].closed
    left = book.owed(day, party)
    for other in BuyBack.objects.filter(party=party, day=day, state__in=[State.BID, State.REPORTED]):
        for start in other.period.starts(HOUR):
            left[other.portfolio_id, other.product, start] -= other.mw
    least = min(period.starts(HOUR), key=lambda start: left[portfolio.pk, product, start])
    if (most := left[portfolio.pk, product, least]) < mw:
        message = gettext_noop("At %(time)s you have %(mw)s MW of %(product)s in %(portfolio)s left to buy back")
        args = {"time": label(least), "mw": plain(max(most, ZERO)), "product": product, "portfolio": portfolio}
        raise Refused(Refusal(message, args, BUY_BACK, column="mw"))
    one = BuyBack.objects.create(
        party=party,
        portfolio=portfolio,
        product=product,
        day=day,
        start=period.start,
        end=period.end,
        mw=mw,
        reason=reason,
        state=State.BID if in_time else State.REPORTED,
        requested_at=at,
    )
    REQUESTED.record(by=by, at=at, subject=one, data={"what": _what(one)})
    if not in_time:
        assert party.tso is not None
        message, args = gettext_noop("%(party)s must buy back %(what)s"), {"party": party, "what": _what(one)}
        notices.notify(
            party.tso,
            message,
            args,
            kind=notices.Kind.BUY_BACK,
            at=at,
            url=one.get_absolute_url(),
            article=BUY_BACK,
            mail_to={Role.MARKET},
        )
    return one


def _hold(one: BuyBack, state: str, *others: Organisation) -> None:
    ledger_book.lock(Organisation.objects.filter(pk__in=[one.party_id, *(party.pk for party in others)]))
    one.refresh_from_db()
    if one.state != state:
        message = gettext_noop("Nothing was changed: the buy-back now stands as “%(state)s”")
        raise Refused(Refusal(message, {"state": one.get_state_display()}))


@transaction.atomic
def cancel(*, buy_back: BuyBack, by: Actor, at: datetime) -> None:
    """A provider may withdraw its bid until the gate. Staff may cancel a report that has led to no deal."""
    by.require(TRADERS | {Role.MARKET})
    _hold(buy_back, State.REPORTED if by.is_staff else State.BID)
    if by.is_staff and Deal.objects.filter(buy_back=buy_back).exists():
        raise Refused(
            Refusal(gettext_noop("A special deal has been made, so the buy-back must be completed"), {}, BUY_BACK)
        )
    if not by.is_staff:
        key = buy_back.day, SECOND, buy_back.product
        if at >= book.window(SECOND, buy_back.day).end or book.lock([key])[key].closed:
            raise Refused(Refusal(gettext_noop("A bid binds once the gate has closed"), {}, section("3.2.1")))
    buy_back.state = State.CANCELLED
    buy_back.save()
    data = {"what": _what(buy_back)}
    CANCELLED.record(by=by, at=at, party=buy_back.party, subject=buy_back, data=data)
    changes.touch([buy_back.day], gettext_noop("A buy-back was cancelled"), at=at)
    if by.is_staff:
        notices.notify(
            buy_back.party, CANCELLED.message, data, kind=notices.Kind.BUY_BACK, at=at, url=buy_back.get_absolute_url()
        )


def _hold_reported(one: BuyBack, by: Actor, *others: Organisation) -> None:
    by.require({Role.MARKET})
    _hold(one, State.REPORTED, *others)
    if Auction.objects.filter(day=one.day, product=one.product, published_at=None).exists():
        raise Refused(
            Refusal(gettext_noop("The price depends on the D-1 auction, which is still being cleared"), {}, BUY_BACK)
        )


def hours_left(one: BuyBack, at: datetime) -> list[datetime]:
    return [start for start in one.period.starts(HOUR) if start + HOUR > at]


def free(one: BuyBack, seller: Portfolio, limits: approved.Approved, owed: book.Volumes, at: datetime) -> Decimal:
    """What a portfolio can take on in every hour that is left."""
    most = max((owed[seller.pk, one.product, start] for start in hours_left(one, at)), default=ZERO)
    return max(ZERO, limits.of(seller.pk, one.product) - most)


@transaction.atomic
def make_deal(
    *, buy_back: BuyBack, seller: Portfolio, mw: Decimal, price: Decimal, currency: str, by: Actor, at: datetime
) -> Deal:
    """Records what staff have agreed with another provider, for the hours that have not ended."""
    _hold_reported(buy_back, by, seller.party)
    day, product, starts, rate = buy_back.day, buy_back.product, hours_left(buy_back, at), Rate.on(day_of(at))
    faults = list(_step_faults(mw, day))
    if not starts:
        faults.append(Refusal(gettext_noop("The hours have ended, so nothing can replace them"), {}, BUY_BACK))
    if seller.party_id == buy_back.party_id:
        faults.append(Refusal(gettext_noop("The seller must be another provider"), {}, BUY_BACK, column="seller"))
    if barred := register.bar(seller.party, product, Market.CAPACITY, at):
        faults.append(Refusal(barred.message, barred.args, section("1.1"), column="seller"))
    if mw > (room := free(buy_back, seller, approved.on(day), book.owed(day, seller.party), at)):
        message = gettext_noop("The seller has %(mw)s MW of prequalified volume free")
        faults.append(Refusal(message, {"mw": plain(room)}, section("1.1"), column="mw"))
    if mw > (rest := buy_back.mw - (Deal.objects.filter(buy_back=buy_back).aggregate(mw=Sum("mw"))["mw"] or 0)):
        faults.append(
            Refusal(gettext_noop("%(mw)s MW are left to replace"), {"mw": plain(rest)}, BUY_BACK, column="mw")
        )
    if currency == SEK and not rate:
        faults.append(
            Refusal(gettext_noop("No exchange rate has been imported"), {}, section("3.1"), column="currency")
        )
    refuse_any(faults)
    sek_per_eur = rate.sek_per_eur if rate else None
    euros = in_euros(price, currency, sek_per_eur)
    sold = {"party": seller.party, "product": product, "day": day, "mw": mw}
    deal = Deal.objects.create(
        **sold,
        buy_back=buy_back,
        portfolio=seller,
        start=starts[0],
        end=buy_back.end,
        price=price,
        currency=currency,
        euros=euros,
        sek_per_eur=sek_per_eur,
        at=at,
    )
    place = {"zone": seller.zone, "direction": DIRECTIONS[product], "group_id": seller.group_id}
    source = {"origin": f"{DEAL_ORIGIN}{deal.pk}", "bid": f"deal {deal.pk}", "url": deal.get_absolute_url()}
    paid = {"price": euros, "marginal_price": euros, "article": BUY_BACK}
    ledger.award([Obligation(**sold, **place, **source, **paid, start=start) for start in starts], at=at)
    data = {"what": _what(deal), "price": f"{currency} {money(price)}"}
    DEALT.record(by=by, at=at, party=seller.party, subject=deal, data=data)
    notices.notify(
        seller.party,
        DEALT.message,
        data,
        kind=notices.Kind.BUY_BACK,
        at=at,
        url=deal.get_absolute_url(),
        article=BUY_BACK,
    )
    return deal


@transaction.atomic
def complete(*, buy_back: BuyBack, by: Actor, at: datetime) -> None:
    _hold_reported(buy_back, by)
    _carry_out(buy_back, Way.DEAL if Deal.objects.filter(buy_back=buy_back).exists() else Way.UNREPLACED, by, at)


def carry_out_bids(auction: Auction, at: datetime) -> None:
    for one in BuyBack.objects.filter(day=auction.day, product=auction.product, state=State.BID).order_by("pk"):
        _carry_out(one, Way.AUCTION, None, at)


def prices(one: BuyBack) -> list[BuyBackHour]:
    """As things stand. The price of an hour is the highest of those accepted for it."""
    accepted = AuctionHour.objects.filter(auction__day=one.day, auction__product=one.product)
    highest = {
        (stage, start): price for stage, start, price in accepted.values_list("auction__stage", "start", "highest")
    }
    deals = list(Deal.objects.filter(buy_back=one))
    found = []
    for start in one.period.starts(HOUR):
        parts = {
            "first": highest.get((FIRST, start)),
            "second": highest.get((SECOND, start)),
            "deal": max((deal.euros for deal in deals if deal.start <= start), default=None),
        }
        price = max((part for part in parts.values() if part is not None), default=ZERO)
        found.append(BuyBackHour(party_id=one.party_id, buy_back=one, start=start, price=price, **parts))
    return found


def _carry_out(one: BuyBack, way: str, by: Actor | None, at: datetime) -> None:
    priced, rate = BuyBackHour.objects.bulk_create(prices(one)), Rate.on(day_of(at))
    group = one.portfolio.group_id
    left, entries = {hour.start: one.mw for hour in priced}, []
    for held in ledger.holdings(one.period, product=one.product, groups=[group]):  # the oldest award first
        if mw := min(held.mw, left[held.start]):
            left[held.start] -= mw
            where = {"party_id": one.party_id, "obligation_id": held.obligation_id, "group_id": group}
            entries.append(Entry(**where, start=held.start, mw=-mw, at=at, cause=f"{BOUGHT_BACK}{one.pk}"))
    Entry.objects.bulk_create(entries)
    one.state, one.way, one.done_at, one.sek_per_eur = State.DONE, way, at, rate.sek_per_eur if rate else None
    one.save()
    changes.touch([one.day], gettext_noop("FCR capacity was bought back"), at=at)
    cost = sum((cents((one.mw - left[hour.start]) * hour.price) for hour in priced), ZERO)
    data = {"what": _what(one), "eur": money(cost)}
    DONE.record(by=by, at=at, party=one.party, subject=one, data=data)
    message = gettext_noop("You have bought back %(what)s, for EUR %(eur)s. Check that your plan follows")
    notices.notify(
        one.party, message, data, kind=notices.Kind.BUY_BACK, at=at, url=one.get_absolute_url(), article=BUY_BACK
    )


def holding_back(day: date) -> Callable[[Item], Missing | None]:
    """Capacity is not paid while its buy-back is open, since the payment alone would be the wrong amount."""
    waiting = BuyBack.objects.filter(day=day, state__in=[State.BID, State.REPORTED]).select_related("portfolio")
    hours = {
        (one.party_id, one.portfolio.zone, one.product, start): Missing(WAITS, {"what": _what(one)}, one.party_id)
        for one in waiting.order_by("-pk")
        for start in one.period.starts(HOUR)
    }

    def waits(item: Item) -> Missing | None:
        is_paid = hours and item.charge.kind in (Kind.CAPACITY, Kind.BUY_BACK)
        return hours.get((item.party_id, item.zone, item.product, item.start)) if is_paid else None

    return waits


def items(day: date, terms: Edition) -> Iterator[Item]:
    """An obligation that has been ended is not paid, so its buy-back is not charged."""
    hours = list(BuyBackHour.objects.filter(buy_back__day=day).select_related("buy_back__portfolio").order_by("pk"))
    if not hours:
        return
    entries = ledger.entries_on(day).filter(obligation__ended_at=None, cause__startswith=BOUGHT_BACK)
    bought: dict[tuple[str, datetime], Decimal] = defaultdict(Decimal)
    for cause, start, mw in entries.values_list("cause", "obligation__start", "mw"):
        bought[cause, start] += mw
    for hour in hours:
        one = hour.buy_back
        if mw := bought[f"{BOUGHT_BACK}{one.pk}", hour.start]:
            charge = Charge(Kind.BUY_BACK, mw, hour.price, ONE, BUY_BACK, "MW·h", NOTES[one.way])
            place = one.portfolio.zone, one.product, DIRECTIONS[one.product]
            named = Behind(one.portfolio.group_id, origin=f"{BOUGHT_BACK}{one.pk}")
            yield Item(one.party_id, hour.start, *place, charge, f"buy-back {one.pk}", one.get_absolute_url(), named)
