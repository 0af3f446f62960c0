"""The fallback of Art. 83(2): bids that staff enter or confirm, and a volume that is ordered without a bid."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import count

from django.db import transaction
from django.db.models import Sum
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation import links
from markets.activation.bids import book, services
from markets.activation.bids.rules.figures import ACTIVATION_STEP, MFRR_D
from markets.activation.bids.rules.offers import EnergyOffer, total_mw
from markets.activation.bids.rules.single import check_against_day_ahead, check_disturbance, check_price
from markets.activation.bids.rules.submission import Channel
from markets.activation.bids.rules.table import offers_in
from markets.activation.models import EnergyBid, Order
from markets.activation.orders import manual
from markets.disturbance.delivery import activations
from markets.news.services import tell
from markets.settling import FINAL_AFTER
from markets.staff import require_operator
from portal.access import Actor
from portal.accounts.models import Right
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.imports import Stored
from portal.models import Organisation, Role
from portal.reading import Table
from portal.rules.markettime import QUARTER, Period, day_of, day_period, floor, label
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Direction, Market, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification import register
from qualification.models import StationGroup

BIDS, VOLUME = "83(2)(a)", "83(2)(c)"
UNBID = "without-bid-"

ENTERED = audit.Event(
    "mfrr_d.fallback.entered",
    gettext_noop(
        "Staff have entered mFRR-D energy bids of %(party)s (%(new)s new, %(changed)s changed, %(withdrawn)s "
        "withdrawn): %(how)s"
    ),
)
CONFIRMED = audit.Event(
    "mfrr_d.fallback.confirmed",
    gettext_noop("Staff have confirmed %(count)s mFRR-D energy bids of %(party)s for %(day)s: %(how)s"),
)
ORDERED = audit.Event(
    "mfrr_d.fallback.ordered",
    gettext_noop("%(mw)s MW of mFRR-D were ordered from %(group)s without a bid, at %(price)s EUR/MWh: %(how)s"),
)


def _final(day: date, at: datetime, column: str) -> Iterator[Refusal]:
    """The portal itself may be what failed, so staff can record afterwards, while the day can still be settled."""
    if day_of(at) > day + terms_for(day)[FINAL_AFTER]:
        yield Refusal(gettext_noop("The settlement of %(day)s is final"), {"day": day}, "85(6)", column=column)


def _list_of(day: date) -> str:
    return f"{reverse('energy-bids')}?day={day}&product={Product.MFRR_D}"


@transaction.atomic
def enter(*, party: Organisation, table: Table, how: str, by: Actor, at: datetime) -> Stored:
    """An `energy-bids` table that came by other means. `how` says from whom, and by what means."""
    require_operator(by)
    offers = offers_in(table)
    faults = [*table.faults]
    for row in table.rows:
        faults += [fault.at_row(row.number) for fault in _final(day_of(row["start"]), at, "start")]
        if row["product"] != Product.MFRR_D:
            faults.append(
                Refusal(gettext_noop("This fallback takes only mFRR-D bids"), {}, BIDS, row.number, "product")
            )
    if not (offers or faults):
        faults.append(Refusal(gettext_noop("The table has no rows to store")))
    refuse_any(faults)
    on_behalf = Actor(by.user, party, frozenset({Role.TRADER}), by.party, frozenset({Right.BID}))
    receipt = services.submit(offers=offers, channel=Channel.TABLE, late=True, by=on_behalf, at=at)
    days = {day_of(offer.start) for offer in offers}
    changes.touch(days, gettext_noop("Energy bids were entered in a fallback"), at=at)
    url = _list_of(min(days))
    tell(ENTERED, party, receipt.counts | {"how": how}, subject=party, url=url, article=BIDS, by=by, at=at)
    return Stored(str(receipt), url, table.warnings)


@transaction.atomic
def confirm(*, party: Organisation, day: date, how: str, by: Actor, at: datetime) -> None:
    """A record only: a bid binds whether or not it is confirmed (Art. 77(4)). Sent twice, it counts once."""
    require_operator(by)
    party.lock()
    bids = book.standing(day_period(day)).filter(party=party, product=Product.MFRR_D)
    if not (pks := list(bids.values_list("pk", flat=True))):
        message = gettext_noop("%(party)s has no mFRR-D energy bid for %(day)s")
        raise Refused(Refusal(message, {"party": party.name, "day": day}, BIDS, column="day"))
    about = {"count": str(len(pks)), "newest": str(max(pks)), "day": str(day), "how": how}
    earlier = audit.history(party).filter(code=CONFIRMED.code, data__day=about["day"])
    if not any(about.items() <= entry.data.items() for entry in earlier):
        tell(CONFIRMED, party, about, subject=party, url=_list_of(day), article=BIDS, by=by, at=at)


def _taken(group: StationGroup, direction: str, start: datetime, begins: datetime) -> Decimal:
    """What is bid for a quarter, or runs into it. An order that runs on holds its link's bid, so those count once."""
    standing = book.standing(Period(start, start + QUARTER))
    bids = book.load(standing.filter(group=group, product=Product.MFRR_D, direction=direction))
    earlier = activations.going().filter(quarter=start - QUARTER, end__gt=max(start, begins))
    earlier = earlier.filter(bid__group=group, bid__direction=direction)
    running = dict(earlier.order_by().values_list("bid").annotate(Sum("mw")))
    taken = total_mw(bid.offer for bid in bids)
    for ordered in book.load(EnergyBid.objects.filter(pk__in=running)):
        held = total_mw(bid.offer for bid in bids if set(links.ties(bid)) & set(links.ties(ordered)))
        taken += max(ZERO, running[ordered.id] - held)
    return taken


def _check_volume(offer: EnergyOffer, group: StationGroup, begins: datetime, at: datetime) -> Iterator[Refusal]:
    """A bid's least size does not apply, but what the group can give and the limits on a price do."""
    day, quarter = day_of(offer.start), Period(offer.start, offer.start + QUARTER)
    terms = terms_for(day)
    yield from _final(day, at, "telephoned_at")
    if barred := register.bar(group.party, offer.product, Market.ENERGY, at):
        yield barred
    yield from check_disturbance(offer, terms)
    yield from check_price(offer, MFRR_D, terms)
    if (day_ahead := book.day_ahead(quarter, [offer.zone]).get((offer.zone, offer.start))) is None:
        message = gettext_noop("%(zone)s has no day-ahead price for %(start)s. Import that first")
        yield Refusal(message, {"zone": offer.zone, "start": label(offer.start)}, "77(1)")
    else:
        yield from check_against_day_ahead(offer, day_ahead, terms)
    taken = max(_taken(group, offer.direction, start, begins) for start in (quarter.start, quarter.end))
    qualified = register.groups_on(day, group.party)[group.code].qualified(offer.product, offer.direction)
    if offer.mw <= 0 or offer.mw % terms[ACTIVATION_STEP]:
        message = gettext_noop("The volume must be in steps of %(step)s MW")
        yield Refusal(message, {"step": terms[ACTIVATION_STEP]}, VOLUME, column="mw")
    elif offer.mw + taken > qualified:
        message = gettext_noop(
            "%(group)s is prequalified for %(mw)s MW, of which %(taken)s MW are bid or running. Order what is bid "
            "from the bid's page"
        )
        args = {"group": group.code, "mw": plain(qualified), "taken": plain(taken)}
        yield Refusal(message, args, MFRR_D.prequalified, column="mw")


@transaction.atomic
def order_volume(
    *,
    group: StationGroup,
    direction: str,
    mw: Decimal,
    price: Decimal,
    activation_time: int,
    telephoned_at: datetime,
    how: str,
    purpose: str,
    background: str,
    justification: str,
    by: Actor,
    at: datetime,
) -> Order:
    """Art. 85(1) settles by bids, so the volume is registered as one, which the order uses up.

    `activation_time` is in minutes.
    """
    require_operator(by)
    by.party.lock()
    group.party.lock()
    delay = timedelta(minutes=activation_time)
    start = floor(begins := telephoned_at + delay, QUARTER)
    if (placed := register.groups_on(day_of(start), group.party).get(group.code)) is None:
        message = gettext_noop("There is no station group %(group)s on %(day)s")
        raise Refused(Refusal(message, {"group": group.code, "day": day_of(start)}, MFRR_D.located, column="group"))
    alike = activations.going().filter(bid__group=group, bid__direction=direction, bid__ref__startswith=UNBID)
    if alike.filter(ordered_at=telephoned_at, mw=mw).exists():  # or a form that is sent twice would be paid twice
        raise Refused(Refusal(gettext_noop("This order is recorded already"), article=VOLUME, column="telephoned_at"))
    near = EnergyBid.objects.filter(party=group.party, start__range=(start - QUARTER, start + QUARTER))
    used = set(near.values_list("ref", flat=True))  # the same id in the next quarter would be the same resource
    ref = next(name for n in count(1) if (name := f"{UNBID}{n}") not in used)
    values = {"ref": ref, "zone": placed.zone, "start": start, "mw": mw, "min_mw": mw, "price": price, "direct": True}
    offer = EnergyOffer(
        **values,  # type: ignore[arg-type]
        product=Product.MFRR_D,
        station_group=group.code,
        direction=Direction(direction),
        activation_time=delay,
    )
    faults = [*activations.unexplained(background=background, justification=justification)]
    if telephoned_at > at:
        message = gettext_noop("A telephone order is recorded after it was given")
        faults.append(Refusal(message, article=VOLUME, column="telephoned_at"))
    refuse_any([*faults, *_check_volume(offer, group, begins, at)])
    bid = EnergyBid.objects.create(
        **values,
        party=group.party,
        product=offer.product,
        group=group,
        direction=direction,
        attributes=book.attributes_of(offer),
        received_at=at,
    )
    order = manual.activate_bid(
        bid=bid,
        how=manual.How.DISTURBANCE,
        mw=mw,
        purpose=purpose,
        reason=background,
        telephoned_at=telephoned_at,
        by=by,
        at=at,
    )
    activations.log_order(order, justification, how, by, at)
    about = {"mw": plain(mw), "group": group.code, "price": money(price), "how": how}
    tell(ORDERED, group.party, about, subject=order, url=order.get_absolute_url(), article=VOLUME, by=by, at=at)
    return order
