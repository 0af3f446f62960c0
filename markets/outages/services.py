"""Bottlenecks that staff expect, and the disconnections and deviations that providers report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.news.services import tell
from markets.obligations import ledger
from markets.outages.models import Bottleneck, Deviation, Disconnection
from markets.outages.rules import DEVIATION_NOTICE
from markets.rules.periods import check_period, days_in, span
from markets.settling import FINAL_AFTER
from markets.spans import touching
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit, changes
from portal.models import Role
from portal.rules.markettime import HOUR, QUARTER, Period, day_of, floor, label
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.models import StationGroup

BOTTLENECK = "20(4), 36(3), 63(2)"
DISCONNECTION = "44(3), 57(3)"

EXPECTED = audit.Event(
    "exception.bottleneck.entered",
    gettext_noop("A bottleneck leaves %(group)s %(mw)s MW %(direction)s from %(start)s to %(end)s: %(reason)s"),
)
LIFTED = audit.Event(
    "exception.bottleneck.lifted",
    gettext_noop("The bottleneck at %(group)s, expected until %(was)s, is lifted from %(end)s: %(reason)s"),
)
CLAIMED = audit.Event(
    "exception.disconnection.claimed",
    gettext_noop("%(party)s says that %(company)s limits %(group)s to %(mw)s MW from %(start)s to %(end)s: %(reason)s"),
)
APPROVED = audit.Event(
    "exception.disconnection.approved",
    gettext_noop(
        "The disconnection of %(group)s from %(start)s to %(end)s is approved, at the lower factor: %(reason)s"
    ),
)
REFUSED = audit.Event(
    "exception.disconnection.refused",
    gettext_noop("The claim that %(group)s was disconnected from %(start)s to %(end)s is refused: %(reason)s"),
)
RECONNECTED = audit.Event(
    "exception.disconnection.ended",
    gettext_noop("%(group)s, said to be disconnected until %(was)s, is back from %(end)s: %(reason)s"),
)
REPORTED = audit.Event(
    "exception.deviation.reported",
    gettext_noop(
        "%(party)s will lack %(mw)s MW of mFRR-D %(direction)s in %(zone)s from %(start)s to %(end)s: %(reason)s"
    ),
)
TAKEN_BACK = audit.Event(
    "exception.deviation.ended",
    gettext_noop("The mFRR-D deviation of %(party)s, reported until %(was)s, ends at %(end)s: %(reason)s"),
)


def _touch(period: Period, at: datetime) -> None:
    changes.touch(days_in(period), gettext_noop("A limit of the grid was entered or changed"), at=at)


@transaction.atomic
def expect_bottleneck(
    *, groups: Sequence[StationGroup], direction: str, period: Period, mw: Decimal, reason: str, by: Actor, at: datetime
) -> None:
    """Each of the groups is left `mw`. An empty direction stands for both."""
    by.require({Role.MARKET})
    faults = list(check_period(period))
    if period.start < floor(at, QUARTER):
        message = gettext_noop("An expected bottleneck starts with the current quarter or later")
        faults.append(Refusal(message, article=BOTTLENECK, column="start"))
    refuse_any(faults)
    for group in groups:
        where = {"group": group, "direction": direction, "start": period.start, "end": period.end}
        row = Bottleneck.objects.create(party=group.party, mw=mw, reason=reason, at=at, **where)
        about = {"group": group.code, "mw": plain(mw), "direction": direction or "up/down", "reason": reason}
        url = reverse("bottlenecks")
        tell(EXPECTED, group.party, about | span(period), subject=row, url=url, article=BOTTLENECK, by=by, at=at)
    _touch(period, at)


def _cut_short(row: Bottleneck | Disconnection | Deviation, at: datetime) -> dict[str, object]:
    """From the next quarter. Those that have begun stay as they were."""
    end = max(row.start, floor(at, QUARTER) + QUARTER)
    if not type(row).objects.filter(pk=row.pk, end__gt=end).update(end=end):
        raise Refused(Refusal(gettext_noop("It ends with this quarter, or has ended")))
    return {"was": label(row.end), "end": label(end)}


@transaction.atomic
def lift_bottleneck(*, row: Bottleneck, reason: str, by: Actor, at: datetime) -> None:
    by.require({Role.MARKET})
    about = _cut_short(row, at) | {"group": row.group.code, "reason": reason}
    tell(LIFTED, row.party, about, subject=row, url=reverse("bottlenecks"), article=BOTTLENECK, by=by, at=at)


def check_not_final(period: Period, at: datetime) -> Iterator[Refusal]:
    day = day_of(period.start)
    if day_of(at) > day + (terms := terms_for(day))[FINAL_AFTER]:
        message = gettext_noop("The settlement of %(day)s is final")
        yield Refusal(message, {"day": day}, terms.article(FINAL_AFTER), column="start")


@transaction.atomic
def claim_disconnection(
    *,
    group: StationGroup,
    direction: str,
    period: Period,
    mw: Decimal,
    grid_company: str,
    reason: str,
    by: Actor,
    at: datetime,
) -> Disconnection:
    """Before, during or after it. `mw` is what the grid company leaves the group."""
    by.require(TRADERS)
    if group.party_id != by.party.pk:
        raise PermissionDenied
    by.party.lock()
    faults = [*check_period(period), *check_not_final(period, at)]
    others = Disconnection.objects.filter(touching(period), group=group).exclude(status=Disconnection.Status.REFUSED)
    if other := (others.filter(direction__in=["", direction]) if direction else others).first():
        message = gettext_noop("You have claimed a disconnection of %(group)s from %(start)s to %(end)s already")
        faults.append(Refusal(message, {"group": group.code} | span(other.period), column="start"))
    refuse_any(faults)
    where = {"group": group, "direction": direction, "start": period.start, "end": period.end}
    row = Disconnection.objects.create(party=by.party, mw=mw, grid_company=grid_company, reason=reason, at=at, **where)
    about = {"group": group.code, "company": grid_company, "mw": plain(mw), "reason": reason} | span(period)
    tell(CLAIMED, by.party, about, subject=row, url=row.get_absolute_url(), article=DISCONNECTION, by=by, at=at)
    _touch(period, at)
    return row


@transaction.atomic
def decide_disconnection(*, row: Disconnection, approve: bool, reason: str, by: Actor, at: datetime) -> None:
    by.require({Role.MARKET, Role.SETTLEMENT})
    status = Disconnection.Status.APPROVED if approve else Disconnection.Status.REFUSED
    waiting = Disconnection.objects.filter(pk=row.pk, status=Disconnection.Status.CLAIMED)
    if not waiting.update(status=status, decision=reason, decided_at=at):
        raise Refused(Refusal(gettext_noop("This claim has been decided already")))
    about = {"group": row.group.code, "reason": reason} | span(row.period)
    event = APPROVED if approve else REFUSED
    tell(event, row.party, about, subject=row, url=row.get_absolute_url(), article=DISCONNECTION, by=by, at=at)
    _touch(row.period, at)


@transaction.atomic
def end_disconnection(*, row: Disconnection, reason: str, by: Actor, at: datetime) -> None:
    by.require(TRADERS | {Role.MARKET})
    about = _cut_short(row, at) | {"group": row.group.code, "reason": reason}
    tell(RECONNECTED, row.party, about, subject=row, url=row.get_absolute_url(), article=DISCONNECTION, by=by, at=at)


def in_time_from(row: Deviation) -> datetime:
    """The first quarter for which the report came early enough."""
    earliest = row.reported_at + terms_for(day_of(row.start))[DEVIATION_NOTICE]
    return max(row.start, earliest if floor(earliest, QUARTER) == earliest else floor(earliest, QUARTER) + QUARTER)


def _unreported_mw(zone: str, direction: str, period: Period, by: Actor) -> Decimal:
    """The most that the provider holds in any quarter, beyond what it has reported already."""
    left: dict[datetime, Decimal] = defaultdict(Decimal)
    hours = Period(floor(period.start, HOUR), period.end)
    for held in ledger.holdings(hours, product=Product.MFRR_D, carrier=by.party):
        if (held.zone, held.direction) == (zone, direction):
            for start in Period(held.start, held.start + HOUR).starts(QUARTER):
                left[start] += held.mw
    for row in Deviation.objects.filter(touching(period), party=by.party, zone=zone, direction=direction):
        for start in row.period.starts(QUARTER):
            left[start] -= row.mw
    return max([ZERO, *(mw for start, mw in left.items() if start in period)])


@transaction.atomic
def report_deviation(
    *, zone: str, direction: str, period: Period, mw: Decimal, reason: str, by: Actor, at: datetime
) -> Deviation:
    """A late report is taken too, since staff need to know. It earns factor 1 only from `in_time_from`."""
    by.require(TRADERS)
    by.party.lock()
    article, faults = DEVIATION_NOTICE.article, list(check_period(period))
    if period.start < floor(at, QUARTER):
        message = gettext_noop("A deviation is reported ahead, from the current quarter or later")
        faults.append(Refusal(message, article=article, column="start"))
    if not faults and mw > (most := _unreported_mw(zone, direction, period, by)):
        message = gettext_noop(
            "You hold at most %(mw)s MW of mFRR-D %(direction)s in %(zone)s then, beyond what you have reported"
        )
        faults.append(Refusal(message, {"mw": plain(most), "direction": direction, "zone": zone}, article, column="mw"))
    refuse_any(faults)
    where = {"zone": zone, "direction": direction, "start": period.start, "end": period.end}
    row = Deviation.objects.create(party=by.party, mw=mw, reason=reason, reported_at=at, **where)
    about = {"zone": zone, "direction": direction, "mw": plain(mw), "reason": reason} | span(period)
    tell(REPORTED, by.party, about, subject=row, url=reverse("deviations"), article=article, by=by, at=at)
    return row


@transaction.atomic
def end_deviation(*, row: Deviation, reason: str, by: Actor, at: datetime) -> None:
    by.require(TRADERS)
    about, article = _cut_short(row, at) | {"reason": reason}, DEVIATION_NOTICE.article
    tell(TAKEN_BACK, row.party, about, subject=row, url=reverse("deviations"), article=article, by=by, at=at)
