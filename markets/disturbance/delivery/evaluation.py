"""The written evaluation for the regulator: twelve months' figures, and staff's own text (Art. 15(3))."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Any

from django.db import transaction
from django.db.models import Count
from django.utils.translation import gettext, gettext_lazy, gettext_noop

from markets.disturbance.delivery import log
from markets.disturbance.models import Evaluation, Lot, Tender
from markets.obligations.models import Obligation
from markets.obligations.rules import payment
from markets.staff import require_operator
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.models import Organisation
from portal.rules.editions import Figure
from portal.rules.markettime import DAY, Period, day_of, label, legal
from portal.rules.numbers import ZERO
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused
from portal.writing import Block, Facts, Grid, Heading, Text, pdf_bytes
from qualification.cases.rules.deadlines import Span

COVERS = Figure(
    "mfrr_d.evaluation.covers", gettext_noop("Operation that the evaluation covers"), Span(months=12), "", "15(3)"
)
DUE = Figure("mfrr_d.evaluation.due", gettext_noop("Time to send the evaluation"), Span(months=15), "", "15(3)")
# What Art. 15(1) has the TSO evaluate.
TEXTS = {
    "use": gettext_lazy("Use of the markets"),
    "design": gettext_lazy("Design of the markets"),
    "effect": gettext_lazy("Overall effect"),
}
SAVED = audit.Event("mfrr_d.evaluation.saved", gettext_noop("Saved the evaluation of mFRR-D from %(day)s"))


def current() -> Evaluation | None:
    """Until staff have saved one, an empty one from the first tender's first day."""
    if saved := Evaluation.objects.order_by("pk").last():
        return saved
    first = Tender.objects.order_by("start").first()
    return Evaluation(since=day_of(first.start)) if first else None


def deadline(since: date) -> date:
    return terms_for(since)[DUE].after(since)


def last_day(since: date) -> date:
    return terms_for(since)[COVERS].after(since) - DAY


def is_ready(evaluation: Evaluation, today: date) -> bool:
    return today > last_day(evaluation.since) and all(getattr(evaluation, name) for name in TEXTS)


@transaction.atomic
def save(*, since: date, use: str, design: str, effect: str, sent_on: date | None, by: Actor, at: datetime) -> None:
    require_operator(by)
    version = Evaluation(since=since, use=use, design=design, effect=effect, sent_on=sent_on, at=at)
    if sent_on and not (sent_on <= day_of(at) and is_ready(version, sent_on)):
        message = gettext_noop("It is recorded as sent once it has all three texts, after %(day)s and not in advance")
        raise Refused(Refusal(message, {"day": last_day(since)}, COVERS.article, column="sent_on"))
    version.save()
    SAVED.record(by=by, at=at, subject=version, data={"day": since})


def _capacity(period: Period) -> list[Any]:
    """What is bought includes extra purchases. What is wanted does not, since one may only fill a shortage."""
    hours = {"segment__hours__start__gte": period.start, "segment__hours__start__lt": period.end}
    wanted = Lot.objects.filter(segment__tender__extends=None, **hours).order_by().values_list("mw")
    won = Obligation.objects.filter(product=Product.MFRR_D, day__gte=day_of(period.start), day__lt=day_of(period.end))
    alike = list(won.filter(ended_at=None).order_by().values_list("party", "mw", "price").annotate(Count("pk")))
    return [
        len({party for party, *_rest in alike}),
        sum((mw * count for mw, count in wanted.annotate(Count("pk"))), ZERO),
        sum((mw * count for _party, mw, _price, count in alike), ZERO),
        sum((payment(mw, price, "").amount * count for _party, mw, price, count in alike), ZERO),
    ]


def _by_month(header: Sequence[str], months: Sequence[Period], rows: Sequence[list[Any]], total: list[Any]) -> Grid:
    named = [[day_of(month.start), *row] for month, row in zip(months, rows, strict=True)]
    return Grid([gettext("Month from"), *header], named, [gettext("Total"), *total])


def _figures(since: date, at: datetime) -> list[Block]:
    firsts = [legal(Span(months=n).after(since)) for n in range(terms_for(since)[COVERS].months + 1)]
    # Capacity is sold ahead, so only the days that have ended are counted.
    today = legal(day_of(at))
    if not (months := [Period(start, min(end, today)) for start, end in pairwise(firsts) if start < today]):
        return [Text(gettext("No day of operation has ended yet."))]
    activated = [log.activations(month) for month in months]
    every = [row for rows in activated for row in rows]
    bought = [
        gettext("Providers"),
        gettext("Wanted, MW × hours"),
        gettext("Bought, MW × hours"),
        gettext("Paid by the TSO, EUR"),
    ]
    by_place, totals = log.totals(every)
    return [
        Heading(gettext("Capacity market")),
        _by_month(bought, months, list(map(_capacity, months)), _capacity(Period(months[0].start, months[-1].end))),
        Heading(gettext("Activation market")),
        _by_month(by_place[3:], months, list(map(log.summed, activated)), log.summed(every)),
        *([Grid(by_place, totals)] if every else []),
        Text(gettext("Payments are before deductions.")),
    ]


def pdf(evaluation: Evaluation, tso: Organisation, at: datetime) -> bytes:
    since, title = evaluation.since, gettext("Evaluation of the markets for mFRR-D")
    facts = [
        (gettext("From"), tso.name),
        (gettext("To"), gettext("The Norwegian Energy Regulatory Authority (RME), under Art. 15(3)")),
        (gettext("Period"), f"{since} – {last_day(since)}"),
        (gettext("Deadline"), str(deadline(since))),
        (gettext("Drawn up"), label(at)),
    ]
    blocks: list[Block] = [Facts(facts)]
    for name, heading in TEXTS.items():
        lines = (getattr(evaluation, name) or gettext("Not given")).splitlines()
        blocks += [Heading(str(heading)), *map(Text, filter(str.strip, lines))]
    title = title if is_ready(evaluation, day_of(at)) else f"{gettext('Draft')}: {title}"
    return pdf_bytes(title, [*blocks, *_figures(since, at)], footer=tso.name)
