"""Heartbeats, and the weekly availability that they measure (Art. 68(3)-(4), 81(3)-(4))."""

from datetime import datetime
from decimal import ROUND_DOWN, Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Count, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation.bids import book
from markets.activation.channels import CHANNELS
from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import Heartbeat
from markets.activation.rules.articles import articles_for
from markets.activation.rules.figures import AVAILABILITY
from markets.staff import operators
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.calendar.clock import terms_for
from portal.messaging import alarms, notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, QUARTER, Period, Week, day_of, label, legal
from portal.rules.numbers import CENT, plain
from portal.rules.refusals import Refusal, Refused
from portal.storage import bulk

SILENT = gettext_noop("%(party)s missed a heartbeat. Its bids are unavailable from %(quarter)s")


class Availability(NamedTuple):
    party_id: int
    sent: int
    answered: int

    @property
    def percent(self) -> Decimal:
        """Rounded down, so that a miss of the requirement never prints as meeting it."""
        return (Decimal(100 * self.answered) / self.sent).quantize(CENT, ROUND_DOWN)


def deadline(quarter: datetime) -> datetime:
    """An answer helps until the quarter's bids are selected."""
    return quarter - terms_for(day_of(quarter))[ORDER_LEAD]


def _cite(article: str, party_id: int, period: Period) -> str:
    """One heartbeat stands for all of a provider's bids, so their products decide the article."""
    products = book.standing(period).filter(party=party_id).order_by().values_list("product", flat=True).distinct()
    return ", ".join(articles_for(products, article))


@transaction.atomic
def send(*, quarter: datetime, at: datetime) -> None:
    """To each provider with bids in the quarter."""
    asked = Heartbeat.objects.filter(quarter=quarter).values("party")
    bids = book.standing(Period(quarter, quarter + QUARTER)).exclude(party__in=asked)
    parties = list(bids.order_by("party").values_list("party", flat=True).distinct())
    answered = {party for channel in CHANNELS for party in channel.answers_heartbeats(parties)}
    beats = ((party, quarter, at, at if party in answered else None) for party in parties)
    bulk.insert(Heartbeat, ["party", "quarter", "sent_at", "answered_at"], beats)
    if unanswered := set(parties) - answered:
        waiting = list(Heartbeat.objects.filter(quarter=quarter, party__in=unanswered).order_by("pk"))
        for channel in CHANNELS:
            channel.send_heartbeats(waiting)


def waiting(at: datetime) -> QuerySet[Heartbeat]:
    """Those that can still be answered."""
    return Heartbeat.objects.filter(answered_at=None, quarter__gt=at + terms_for(day_of(at))[ORDER_LEAD])


def answer(*, heartbeat: Heartbeat, by: Actor, at: datetime) -> None:
    require_right(by, Right.ANSWER)
    if heartbeat.answered_at:
        return
    if at >= deadline(heartbeat.quarter):
        message = gettext_noop(
            "The heartbeat for %(quarter)s is answered too late. Answer the next one to be available"
        )
        article = _cite("68(4)", heartbeat.party_id, Period(heartbeat.quarter, heartbeat.quarter + QUARTER))
        raise Refused(Refusal(message, {"quarter": label(heartbeat.quarter)}, article))
    Heartbeat.objects.filter(pk=heartbeat.pk, party=by.party, answered_at=None).update(answered_at=at)


def tell_missed(*, quarter: datetime, at: datetime) -> None:
    """Once for each unbroken run of misses."""
    misses = Heartbeat.objects.filter(quarter__in=[quarter - QUARTER, quarter], answered_at=None)
    missed = set(misses.values_list("party", "quarter"))
    new = [party for party, start in missed if start == quarter and (party, quarter - QUARTER) not in missed]
    message = gettext_noop(
        "A heartbeat went unanswered. Your bids are unavailable from %(quarter)s until you answer one"
    )
    for party in Organisation.objects.filter(pk__in=new) if new else ():
        article = _cite("68(4)", party.pk, Period(quarter, quarter + QUARTER))
        notices.notify(
            party,
            message,
            {"quarter": label(quarter)},
            kind=notices.Kind.HEARTBEAT_MISSED,
            at=at,
            url=reverse("heartbeats"),
            article=article,
        )
        args = {"party": party.name, "quarter": label(quarter)}
        alarms.sound("heartbeat", str(party.pk), SILENT, args, at=at, url=reverse("heartbeats"), provider=party)


def availability(week: Week, at: datetime) -> list[Availability]:
    """Of each party in scope that was sent any. One that never left, or can still be answered, does not count."""
    beats = Heartbeat.objects.filter(quarter__gte=legal(week.monday), quarter__lt=legal(week.sunday + DAY))
    counts = beats.exclude(pk__in=waiting(at)).filter(unsent=False).values_list("party").order_by("party")
    return [Availability(*row) for row in counts.annotate(Count("pk"), n=Count("answered_at"))]


@transaction.atomic
def report_week(*, week: Week, at: datetime) -> None:
    required = terms_for(week.sunday)[AVAILABILITY]
    message = gettext_noop("%(party)s answered %(percent)s %% of the heartbeats in %(week)s, below the %(required)s %%")
    url = f"{reverse('heartbeats')}?day={week.monday}"
    for row in availability(week, at):
        if row.percent < required:
            party = Organisation.objects.get(pk=row.party_id)
            args = {"party": party.name, "percent": plain(row.percent), "week": week, "required": required}
            article = _cite("68(3)", party.pk, Period(legal(week.monday), legal(week.sunday + DAY)))
            notices.notify(party, message, args, kind=notices.Kind.HEARTBEAT_WEEK, at=at, url=url, article=article)
            for tso in operators():
                notices.notify(
                    tso,
                    message,
                    args,
                    kind=notices.Kind.HEARTBEAT_WEEK,
                    at=at,
                    url=url,
                    article=article,
                    mail_to=[Role.MARKET],
                )
