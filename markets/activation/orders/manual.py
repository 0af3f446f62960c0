"""What the control room orders by hand (Art. 63(3), 65(2), 66, 70(3) and 80)."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.activation import links
from markets.activation.bids import book
from markets.activation.bids.rules.figures import ACTIVATION_STEP, DEFAULT_MFRR_D
from markets.activation.bids.rules.market import gate_closes
from markets.activation.bids.rules.offers import EnergyOffer
from markets.activation.bids.rules.single import is_faster
from markets.activation.energy.rules import profiles
from markets.activation.energy.rules.profiles import Process, Profile
from markets.activation.models import EnergyBid, Order, Purpose, Run
from markets.activation.orders import answers, dispatch
from markets.activation.rules.articles import article_for
from markets.activation.selection import cases, rules, runs
from markets.activation.selection.cases import Json, Quarter
from markets.activation.selection.rules.reasons import REASONS
from markets.staff import COUNTRY, require_operator
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.models import Job
from portal.rules.editions import Edition
from portal.rules.markettime import QUARTER, day_of, iso, label
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.zones import ZONES, country

NATIONAL = tuple(zone for zone in ZONES if country(zone) == COUNTRY)

DIRECT_RUN = audit.Event("run.direct", gettext_noop("Ordered a direct activation of %(need)s: %(reason)s"))
PICKED = audit.Event("order.picked", gettext_noop("Ordered %(mw)s MW of bid %(bid)s (%(process)s): %(reason)s"))
DEACTIVATED = audit.Event("order.deactivated", gettext_noop("Deactivated the order early: %(reason)s"))
COVERED = audit.Event("order.covered", gettext_noop("Closed the failed order, with %(mw)s MW ordered in its place"))
TELEPHONED = gettext_noop(
    "Staff have recorded their telephone order of %(ordered)s: %(mw)s MW in %(zone)s for %(quarter)s"
)
STOPS_EARLY = gettext_noop("The order of %(mw)s MW in %(zone)s for %(quarter)s ends early, at %(end)s: %(reason)s")
NEVER_STARTS = gettext_noop(
    "The order of %(mw)s MW in %(zone)s for %(quarter)s is stopped before it begins: %(reason)s"
)


class How(StrEnum):
    """A `Process`, with period shift told apart by its end of the quarter."""

    DIRECT = "direct"
    FASTER = "faster"
    SCHEDULED = "scheduled"
    SHIFT_START = "shift-start"
    SHIFT_END = "shift-end"
    DISTURBANCE = "mFRR-D"

    @property
    def process(self) -> Process:
        return Process.PERIOD_SHIFT if self in (How.SHIFT_START, How.SHIFT_END) else Process(self.value)


def direct_quarter(at: datetime) -> datetime:
    """The quarter whose bids a direct order would activate now."""
    return profiles.direct(ZERO, at, terms_for(day_of(at))).quarter


@scopes_disabled()
def activate_direct(
    *,
    needs: Mapping[str, Decimal],
    purpose: str,
    reason: str = "",
    covers: Order | None = None,
    by: Actor,
    at: datetime,
) -> Run:
    """A national run in merit order. `needs` has MW by zone, all of one sign; positive is upward."""
    require_operator(by)
    terms = terms_for(day_of(at))
    failed = [covers, *_just_failed(at)] if covers else []
    quarter = cases.build(direct_quarter(at), needs, direct=True, zones=NATIONAL, at=at, failed=failed)
    if quarter.left_out:
        message = gettext_noop("%(zones)s must be in Norway, and have a day-ahead price for %(quarter)s")
        args = {"zones": ", ".join(quarter.left_out), "quarter": label(quarter.start)}
        raise Refused(Refusal(message, args, terms.cite("63(1)"), column="zone"))
    result, fallback = runs.solve(quarter.case)
    if not result["accepted"]:
        message = gettext_noop("No bid for %(quarter)s is available to meet this need by direct activation")
        raise Refused(Refusal(message, {"quarter": label(quarter.start)}, "65(2)"))
    reasons = runs.reasons_by_party(quarter, result)
    with transaction.atomic():
        _take_turn(quarter, by, at)
        run = runs.store(
            quarter,
            result,
            fallback,
            reasons,
            lambda mw: profiles.direct(mw, at, terms),
            at=at,
            purpose=purpose,
            reason=reason,
        )
        if covers:
            close_failed(order=covers, run=run, by=by, at=at)
        need = ", ".join(f"{plain(mw)} MW {zone}" for zone, mw in needs.items())
        DIRECT_RUN.record(by=by, at=at, subject=run, data={"need": need, "reason": reason or purpose})
    return run


def _just_failed(at: datetime) -> QuerySet[Order]:
    recent = Order.objects.filter(quarter__gte=at - 2 * QUARTER, ordered_at__gte=at - QUARTER)
    return recent.filter(state__in=[Order.State.REFUSED, Order.State.UNANSWERED]).select_related("bid")


def _take_turn(quarter: Quarter, by: Actor, at: datetime) -> None:
    """Two orders must not share a bid's volume, and a case is built outside the transaction."""
    by.party.lock()
    selecting = Job.objects.filter(duty="selection", key=iso(quarter.start), state=Job.State.OPEN, due_at__lte=at)
    known = sum(past.quarter == quarter.start for past in quarter.activations)
    if selecting.filter(failures=0).exists() or Order.objects.filter(quarter=quarter.start).count() != known:
        message = gettext_noop("Other orders for %(quarter)s are leaving just now. Try again")
        raise Refused(Refusal(message, {"quarter": label(quarter.start)}))


def cover(*, order: Order, by: Actor, at: datetime) -> Run:
    """Replaces a refused or unanswered order by a direct activation."""
    need = order.mw if order.bid.direction == Direction.UP else -order.mw
    return activate_direct(needs={order.bid.zone: need}, purpose=order.purpose, covers=order, by=by, at=at)


@transaction.atomic
def close_failed(*, order: Order, run: Run | None = None, by: Actor, at: datetime) -> None:
    require_operator(by)
    failed = Order.objects.filter(pk=order.pk, state__in=[Order.State.REFUSED, Order.State.UNANSWERED], covered_at=None)
    if not failed.update(covered_at=at, covered_by=run):
        raise Refused(Refusal(gettext_noop("The order has not failed, or has been dealt with")))
    mw = sum(map(Decimal, run.result["accepted"].values()), ZERO) if run else ZERO
    COVERED.record(by=by, at=at, subject=order, data={"mw": plain(mw)})


@scopes_disabled()
def activate_bid(
    *,
    bid: EnergyBid,
    how: How,
    mw: Decimal,
    purpose: str,
    reason: str = "",
    telephoned_at: datetime | None = None,
    continuing: bool = False,
    by: Actor,
    at: datetime,
) -> Order:
    """Orders one chosen bid, or records that it was ordered by telephone. Its inclusive group follows at its least.

    `continuing` is for mFRR-D that is running already, and so starts with the bid's quarter (Art. 80(6)(b)).
    """
    require_operator(by)
    chosen, ordered = book.one(bid), telephoned_at or at
    offer, terms = chosen.offer, terms_for(day_of(bid.start))

    def refuse(faults: Iterable[Refusal]) -> None:
        refuse_any(replace(fault, article=article_for(offer.product, fault.article)) for fault in faults)

    refuse(_unsuited(offer, how, purpose, ordered, at, terms))
    profile = _profile(offer, how, mw, ordered, terms, continuing)
    refuse(_mistimed(offer, profile, how, ordered))
    runs_on = profile.end > offer.start + QUARTER
    need = {offer.zone: Decimal(1 if offer.direction == Direction.UP else -1)}
    shift, reached = how.process == Process.PERIOD_SHIFT, bid.party_id if telephoned_at else None
    quarter = cases.build(
        offer.start, need, direct=runs_on, product=offer.product, period_shift=shift, reached=reached, at=at
    )
    barred = rules.unavailable(quarter.case)
    entries = {entry["id"]: entry for entry in quarter.case["bids"]}
    refuse(_linked(chosen, shift, runs_on))
    refuse(_unavailable(chosen, entries, barred, mw, terms))

    entry, sign = entries[str(bid.pk)], need[offer.zone]
    rivals = [other for name, other in entries.items() if name not in barred and other["zone"] == offer.zone]
    in_merit = not any(
        other["direction"] == offer.direction and sign * Decimal(other["price"]) < sign * Decimal(entry["price"])
        for other in rivals
    )
    if not reason and (not in_merit or how == How.DISTURBANCE):
        message = gettext_noop("Give the reason for this order. One outside the merit order, or for mFRR-D, needs one")
        raise Refused(
            Refusal(message, article="80(8)" if how == How.DISTURBANCE else terms.cite("63(3)"), column="reason")
        )
    volumes = {chosen.id: mw} | {
        int(other["id"]): max(Decimal(other.get("min_mw", 0)), terms[ACTIVATION_STEP])
        for other in rivals
        if other is not entry and "inclusive" in entry and other.get("inclusive") == entry["inclusive"]
    }
    more = {"reason": reason, "in_merit_order": in_merit, "by_telephone": bool(telephoned_at), "ordered_at": ordered}
    orders = [
        dispatch.draft(quarter.bids[key], replace(profile, mw=volume), how.process, purpose, **more)
        for key, volume in volumes.items()
    ]
    with transaction.atomic():
        _take_turn(quarter, by, at)
        dispatch.send(orders, at=at)
        data = {"mw": plain(mw), "bid": bid.ref, "process": how.process, "reason": reason or purpose}
        PICKED.record(by=by, at=at, party=bid.party, subject=orders[0], data=data)
        answers.touch(orders[0], at)
        for order in orders if telephoned_at else ():
            answers.tell_provider(order, TELEPHONED, "70(3)", at, ordered=label(order.ordered_at))
    return orders[0]


def ways(offer: EnergyOffer, terms: Edition) -> list[How]:
    """How this bid may be activated (Art. 62(5))."""
    if offer.product == Product.MFRR_D:
        return [How.DISTURBANCE]
    offered = {
        How.DIRECT: offer.open_to_direct,
        How.FASTER: is_faster(offer, terms),
        How.SCHEDULED: not offer.shift_only,
        How.SHIFT_START: offer.shift_start,
        How.SHIFT_END: offer.shift_end,
    }
    return [how for how in offered if offered[how]]


def _unsuited(
    offer: EnergyOffer, how: How, purpose: str, ordered: datetime, at: datetime, terms: Edition
) -> Iterator[Refusal]:
    if how not in ways(offer, terms):
        yield Refusal(gettext_noop("The bid is not open to this kind of activation"), article="62(5)", column="how")
    if how == How.FASTER and purpose != Purpose.SYSTEM:
        message = gettext_noop("Faster activation is for system regulation only")
        yield Refusal(message, article="66(2)", column="purpose")
    if ordered > at:
        message = gettext_noop("A telephone order is recorded after it was given")
        yield Refusal(message, article="70(3)", column="telephoned_at")
    if ordered < (closes := gate_closes(offer.product, offer.start, terms)):
        yield Refusal(
            gettext_noop("The bid is not binding until %(closes)s"), {"closes": label(closes)}, terms.cite("61(4)")
        )


def _profile(offer: EnergyOffer, how: How, mw: Decimal, ordered: datetime, terms: Edition, continuing: bool) -> Profile:
    activation_time = offer.activation_time or terms[DEFAULT_MFRR_D]
    if how == How.DIRECT:
        return profiles.direct(mw, ordered, terms)
    if how == How.FASTER:
        return profiles.faster(mw, ordered, activation_time, terms)
    if how == How.DISTURBANCE:
        return profiles.disturbance(
            mw, offer.start if continuing else ordered + activation_time, direct=offer.open_to_direct
        )
    if how == How.SCHEDULED:
        return profiles.scheduled(mw, offer.start, terms)
    return profiles.period_shift(mw, offer.start, at_start=how == How.SHIFT_START)


def _mistimed(offer: EnergyOffer, profile: Profile, how: How, ordered: datetime) -> Iterator[Refusal]:
    if profile.quarter != offer.start:
        message = gettext_noop("Ordered at %(ordered)s, it would start at %(start)s, outside the bid's quarter")
        yield Refusal(message, {"ordered": label(ordered), "start": label(profile.start)}, "65(2)(c)", column="how")
    elif ordered > (begins := profile.start - profile.ramp_up / 2):
        article = "65(1)(b)" if how == How.SCHEDULED else "66(1)(a)"
        yield Refusal(gettext_noop("It had to begin at %(begins)s"), {"begins": label(begins)}, article, column="how")


def _unavailable(
    bid: book.Bid, entries: Mapping[str, Json], barred: Mapping[str, str], mw: Decimal, terms: Edition
) -> Iterator[Refusal]:
    entry = entries.get(str(bid.id))
    if entry is None:
        message = gettext_noop("The bid is withdrawn or used up, or another bid of its exclusive group is running")
        yield Refusal(message, article="64(1)")
        return
    if code := barred.get(entry["id"]):
        message, article = REASONS[code]
        minutes = {
            "max_minutes": 15 * (bid.offer.max_quarters or 0),
            "rest_minutes": 15 * (bid.offer.rest_quarters or 0),
        }
        yield Refusal(message, minutes, article)
    step = terms[ACTIVATION_STEP]
    least = max(Decimal(entry.get("min_mw", 0)), step)
    if not least <= mw <= Decimal(entry["mw"]) or mw % step:
        message = gettext_noop("The bid can give from %(least)s to %(most)s MW, in steps of %(step)s")
        yield Refusal(message, {"least": plain(least), "most": entry["mw"], "step": step}, "64(1)", column="mw")
    sign = 1 if bid.offer.direction == Direction.UP else -1
    if "multipart" in entry and any(
        other.get("multipart") == entry["multipart"] and sign * Decimal(other["price"]) < sign * Decimal(entry["price"])
        for other in entries.values()
    ):
        yield Refusal(gettext_noop("Activate the better-priced parts of its group in full first"), article="62(9)(b)")


def _linked(bid: book.Bid, shift: bool, runs_on: bool) -> Iterator[Refusal]:
    offer = bid.offer
    going = Order.objects.filter(party=bid.party_id, state__in=[Order.State.OPEN, Order.State.CONFIRMED])
    if shift and going.filter(quarter=offer.start - QUARTER, bid__ref__in=offer.shift_links).exists():
        yield Refusal(gettext_noop("A bid that it is linked to ran in the quarter before"), article="62(11)(c)")
    if runs_on and going.filter(links.tied_to(bid, "bid__"), quarter=offer.start + QUARTER).exists():
        yield Refusal(gettext_noop("Its technical link is activated in the next quarter already"), article="62(11)(b)")


@transaction.atomic
def deactivate(*, order: Order, reason: str, by: Actor, at: datetime) -> None:
    """Ends an activation early, for system security (Art. 66(3)). The terms give no such right over mFRR-D."""
    require_operator(by)
    order = Order.objects.select_for_update().get(pk=order.pk)
    if order.process == Process.DISTURBANCE:
        raise Refused(Refusal(gettext_noop("mFRR-D runs until the stop that its order gave"), article="80(4)(b)"))
    shorter = profiles.deactivated(order.profile, at, terms_for(day_of(order.quarter)))
    if order.failed or shorter.end >= order.end:
        raise Refused(
            Refusal(gettext_noop("The order has failed, or ends before a deactivation could"), article="66(3)")
        )
    order.end, order.ramp_down, order.deactivated_at = shorter.end, shorter.ramp_down, at
    order.revision = Order.objects.filter(number=order.number).aggregate(last=Max("revision"))["last"] + 1
    order.save()
    if not order.by_telephone:
        dispatch.announce([order], at=at)
    message = STOPS_EARLY if order.start < order.end else NEVER_STARTS
    answers.tell_provider(order, message, "66(3)", at, end=label(order.end), reason=reason)
    DEACTIVATED.record(by=by, at=at, party=order.party, subject=order, data={"reason": reason})
