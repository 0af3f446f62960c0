"""What a bid must meet to enter a tender (Art. 46, 48 and 49)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal

from portal.rules.editions import Edition, Figure
from portal.rules.markettime import day_of, label
from portal.rules.numbers import CENT, ZERO, plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop
from qualification.rules.group import Group

MINUTE = timedelta(minutes=1)
SMALLEST = Figure(
    "mfrr_d.capacity.smallest", gettext_noop("Smallest mFRR-D capacity bid"), Decimal(10), "MW", "48(5)(a)"
)
STEP = Figure("mfrr_d.capacity.step", gettext_noop("Step of an mFRR-D capacity bid"), Decimal(1), "MW", "48(5)(a)")
SMALL_BID = Figure(
    "mfrr_d.capacity.small_bid", gettext_noop("Least size of a group's one small bid"), Decimal(5), "MW", "48(5)(a)(i)"
)
SLOWEST = Figure(
    "mfrr_d.capacity.slowest", gettext_noop("Longest activation time of mFRR-D capacity"), 15 * MINUTE, "", "46(1)(a)"
)
DEACTIVATION = Figure(
    "mfrr_d.energy.deactivation", gettext_noop("Longest deactivation time of mFRR-D"), 15 * MINUTE, "", "85(5)"
)

Place = tuple[str, str, datetime]  # station group, direction and hour


@dataclass(frozen=True, kw_only=True)
class Offer:
    """A bid, however it came in. Times and durations are minutes."""

    tender: str
    ref: str
    segment: str
    station_group: str
    direction: str
    mw: Decimal
    min_mw: Decimal
    price: Decimal
    activation_time: int
    deactivation_time: int
    min_duration: int | None = None
    max_duration: int | None = None
    rest: int | None = None
    limit_group: str = ""
    row: int | None = field(default=None, compare=False)  # none for a bid that stands already

    product = Product.MFRR_D.value

    @property
    def key(self) -> tuple[str, str]:
        return self.tender, self.ref

    @property
    def cancels(self) -> bool:
        return not self.mw

    def withdrawal(self) -> "Offer":
        return replace(self, mw=ZERO)

    @property
    def limits(self) -> tuple[int | None, int | None, int | None]:
        return self.min_duration, self.max_duration, self.rest

    def refusal(self, message: str, article: str, column: str, **args: object) -> Refusal:
        return Refusal(message, args, article, self.row, column, self.ref)


def check_figures(offer: Offer, terms: Edition) -> Iterator[Refusal]:
    step = terms[STEP]
    if offer.mw < terms[SMALL_BID] or offer.mw % step:
        message = gettext_noop(
            "A bid is at least %(smallest)s MW, in steps of %(step)s. One per station group may be from %(small)s MW"
        )
        sizes = {"smallest": terms[SMALLEST], "step": step, "small": terms[SMALL_BID]}
        yield offer.refusal(message, terms.article(SMALLEST), "mw", **sizes)
    elif not step <= offer.min_mw <= offer.mw or offer.min_mw % step:
        message = gettext_noop("The least volume must be whole MW, from %(step)s to the bid's %(mw)s")
        yield offer.refusal(message, "48(4)(h)", "min_mw", step=step, mw=plain(offer.mw))
    if offer.price < 0 or offer.price % CENT:
        yield offer.refusal(gettext_noop("The price must be 0 or more, in whole cents"), "48(4)(b)", "price")
    for column, figure in (("activation_time", SLOWEST), ("deactivation_time", DEACTIVATION)):
        if not 0 < getattr(offer, column) <= (most := terms[figure] // MINUTE):
            message = gettext_noop("It must be from 1 to %(most)s minutes")
            yield offer.refusal(message, terms.article(figure), column, most=most)
    if offer.min_duration and offer.max_duration and offer.min_duration > offer.max_duration:
        yield offer.refusal(gettext_noop("The shortest duration exceeds the longest"), "48(4)(e)", "min_duration")
    if offer.limit_group and not any(offer.limits):
        yield offer.refusal(gettext_noop("A bid in a limit group needs a duration or a rest"), "49(1)", "limit_group")


def check_group(offer: Offer, by_day: Mapping[date, Group | None]) -> Iterator[Refusal]:
    """`by_day` has the sender's group of that code on each day of the segment."""
    groups, code = [group for group in by_day.values() if group], offer.station_group
    if lacking := [day for day, group in by_day.items() if group is None]:
        message = gettext_noop("You have no station group %(group)s on %(day)s")
        yield offer.refusal(message, "48(3)" if groups else "48(1)(b)", "station_group", group=code, day=lacking[0])
    elif len({group.zone for group in groups}) > 1:
        message = gettext_noop("%(group)s changes zone during the segment")
        yield offer.refusal(message, "48(1)(b)", "station_group", group=code)
    elif any(group.flexible for group in groups):
        yield offer.refusal(gettext_noop("Flexibility groups bid in the mFRR markets only"), "8a(1)", "station_group")


def check_limit_groups(offers: Sequence[Offer]) -> Iterator[Refusal]:
    first: dict[str, Offer] = {}
    for offer in sorted(offers, key=lambda offer: offer.row or 0):
        if offer.limit_group and (other := first.setdefault(offer.limit_group, offer)).limits != offer.limits:
            message = gettext_noop("%(other)s is in the same limit group, so both need the same durations and rest")
            yield offer.refusal(message, "49(2)", "limit_group", other=other.ref)


def check_volumes(
    offers: Sequence[Offer],
    hours: Mapping[str, Sequence[datetime]],
    groups: Mapping[date, Mapping[str, Group]],
    committed: Mapping[Place, Decimal],
    terms: Edition,
) -> Iterator[Refusal]:
    """`hours` is by segment, and `committed` is what the groups hold or offer elsewhere.

    Only what a sent bid is part of is judged, so an old fault never stops a withdrawal.
    """
    sets = defaultdict(list)
    for offer in sorted(offers, key=lambda offer: offer.row or 0):
        sets[offer.segment, offer.station_group, offer.direction].append(offer)
    for (segment, code, direction), members in sets.items():
        if members[-1].row is None:
            continue
        first, *more = [offer for offer in members if terms[SMALL_BID] <= offer.mw < terms[SMALLEST]] or [members[0]]
        for offer in more:
            message = gettext_noop("%(other)s is the one bid below %(smallest)s MW that this group may give here")
            yield offer.refusal(message, terms.article(SMALL_BID), "mw", other=first.ref, smallest=terms[SMALLEST])
        total = sum((offer.mw for offer in members), ZERO)
        blamed = max((offer for offer in members if offer.row), key=lambda offer: (offer.mw, offer.row))
        for start in hours[segment]:
            taken = committed.get((code, direction, start), ZERO)
            if fault := _too_much(blamed, total, taken, groups[day_of(start)][code], start):
                yield fault
                break


def _too_much(offer: Offer, total: Decimal, taken: Decimal, group: Group, start: datetime) -> Refusal | None:
    qualified, capacity = group.qualified(Product.MFRR_D, offer.direction), group.capacity[offer.direction]
    if total <= qualified and total + taken <= capacity:
        return None
    args = {"group": group.code, "mw": plain(total), "direction": offer.direction, "time": label(start)}
    if total > qualified:
        message = gettext_noop(
            "%(group)s offers %(mw)s MW of mFRR-D %(direction)s at %(time)s, and is prequalified for %(limit)s MW"
        )
        return offer.refusal(message, "48(7)", "mw", **args, limit=plain(qualified))
    message = gettext_noop(
        "%(group)s offers %(mw)s MW %(direction)s, but at %(time)s other obligations and bids take "
        "%(taken)s of its %(limit)s MW"
    )
    return offer.refusal(message, "48(1)(e)", "mw", **args, taken=plain(taken), limit=plain(capacity))
