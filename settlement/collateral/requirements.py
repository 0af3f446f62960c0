"""Works out each BRP's requirement on Mondays, and warns those whose collateral falls short."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Max, Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.rules.charges import Kind
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, daily, day_of
from portal.rules.numbers import ZERO, cents, money
from portal.rules.tsos import NORWAY
from portal.scheduling import schedule
from settlement import nights
from settlement.collateral import rules
from settlement.collateral.models import Posting, Requirement
from settlement.collateral.options import levels_on
from settlement.imbalance.exposure import Exposure, exposures
from settlement.invoices.models import Closing, Invoice, Row
from settlement.runs import NIGHT

WEEKS_AVERAGED = 3


@dataclass(frozen=True)
class Standing:
    party: Organisation
    requirement: Requirement | None
    posted: Decimal

    @property
    def required(self) -> Decimal | None:
        return self.requirement.amount if self.requirement else None

    @property
    def margin(self) -> Decimal | None:
        return self.posted - self.requirement.amount if self.requirement else None

    @property
    def shortfall(self) -> Decimal:
        return max(ZERO, -(self.margin or ZERO))

    @property
    def excess(self) -> Decimal:
        return max(ZERO, self.margin or ZERO)


def valid_postings(day: date) -> QuerySet[Posting]:
    return Posting.objects.exclude(last_day__lt=day)


def standings(parties: Iterable[Organisation], day: date) -> list[Standing]:
    parties = list(parties)
    newest = Requirement.objects.filter(party__in=parties).values("party").annotate(last=Max("pk")).values("last")
    requirements = {requirement.party_id: requirement for requirement in Requirement.objects.filter(pk__in=newest)}
    posted: dict[int, Decimal] = defaultdict(lambda: ZERO)
    for posting in valid_postings(day).filter(party__in=parties):
        posted[posting.party_id] += posting.held
    return [Standing(party, requirements.get(party.pk), posted[party.pk]) for party in parties]


def standing_of(party: Organisation, day: date) -> Standing:
    return standings([party], day)[0]


def _invoiced(party: Organisation) -> tuple[Decimal, Decimal]:
    """The weekly means of fees and of the size of the imbalance amount, with VAT, over the weeks with an invoice."""
    closings = Closing.objects.filter(seller=party.tso_id).order_by("-monday")
    closed = list(closings.values_list("monday", flat=True)[:WEEKS_AVERAGED])
    mondays = set(Invoice.objects.filter(party=party, monday__in=closed).values_list("monday", flat=True))
    rows = Row.objects.filter(invoice__party=party, invoice__monday__in=mondays, kind__in=[Kind.FEE, Kind.IMBALANCE])
    weekly: dict[tuple[str, date], Decimal] = defaultdict(lambda: ZERO)
    for kind, monday, amount, percent in rows.values_list("kind", "invoice__monday", "amount", "invoice__vat_percent"):
        weekly[kind, monday] += amount * (100 + percent) / 100
    fees = sum((weekly[Kind.FEE, monday] for monday in mondays), ZERO)
    imbalances = sum((abs(weekly[Kind.IMBALANCE, monday]) for monday in mondays), ZERO)
    return cents(max(ZERO, fees) / (len(mondays) or 1)), cents(imbalances / (len(mondays) or 1))


def _risk(party: Organisation, turnover: Exposure) -> rules.Risk:
    return rules.Risk(*_invoiced(party), turnover.consumption_mwh, turnover.sales_mwh, turnover.mean_price or ZERO)


def _texts(figures: rules.Risk | rules.Levels) -> dict[str, str]:
    return {name: str(value) for name, value in asdict(figures).items()}


def _warn(standing: Standing, at: datetime) -> None:
    if standing.shortfall:
        notices.notify(
            standing.party,
            gettext_noop("Your collateral is EUR %(amount)s short of the EUR %(required)s required."),
            {"amount": money(standing.shortfall), "required": money(standing.required or ZERO)},
            kind=notices.Kind.COLLATERAL_SHORT,
            at=at,
            url=reverse("collateral-party", args=[standing.party.pk]),
            article="89(1)(g)",
            mail_to=[Role.ADMIN],
        )


@scopes_disabled()
def recalculate(parties: QuerySet[Organisation], *, at: datetime) -> None:
    """For those of these parties that are, have been or are about to be BRPs. One that has ended owes no floor."""
    today = day_of(at)
    levels = levels_on(today)
    found = []
    brps = list(parties.filter(tso__country=NORWAY).exclude(brp_since=None))
    turnovers = exposures(brps, today)
    for standing in standings(brps, today):
        party, last = standing.party, standing.requirement
        risk = _risk(party, turnovers[party.pk])
        own = levels if today < (party.brp_until or date.max) else replace(levels, floor=ZERO)
        if not (last and day_of(last.at) == today and last.inputs() == (risk, own)):
            amount = rules.required(risk, own)
            found.append(Requirement(party=party, at=at, amount=amount, risk=_texts(risk), levels=_texts(own)))
    with transaction.atomic():
        Requirement.objects.bulk_create(found)
        for standing in standings((requirement.party for requirement in found), today):
            _warn(standing, at)


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for night in daily(NIGHT, since, until):
        today = day_of(night)
        if today.weekday() == 0 or Posting.objects.filter(last_day=today - DAY).exists():
            yield today.isoformat(), night


def review(key: str, at: datetime) -> None:
    """Everyone on a Monday; on other days, those whose guarantee has just expired."""
    day = date.fromisoformat(key)
    if nights.is_being_settled(day - DAY, day):
        raise schedule.NotYet
    due = Q() if day.weekday() == 0 else Q(pk__in=Posting.objects.filter(last_day=day - DAY).values("party"))
    recalculate(Organisation.objects.filter(due), at=at)


DUTY = schedule.Duty("settlement.collateral", plan, review, order=84)
