"""Two readings of the ledger: who won, delivers and is paid, and what a provider has carried for others."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from itertools import chain

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scope, scopes_disabled

from markets.activation import lines as activation_lines
from markets.disturbance.delivery import failures
from markets.obligations import ledger, lines
from markets.obligations.models import CAUSE, Obligation
from markets.rules.charges import Item, Kind
from markets.transfers.models import Status, Transfer, visible
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.editions import Edition
from portal.rules.markettime import DAY, HOUR, Period, daily, day_of, day_period, floor
from portal.rules.numbers import ZERO, plain
from qualification.models import StationGroup

STATEMENTS_AT = time(1, 30)


@dataclass(frozen=True)
class Position:
    """Part of one hour's award. The bid and its price are for the winner and staff alone."""

    start: datetime
    product: str
    zone: str
    direction: str
    winner: Organisation  # who is also the one paid
    carrier: Organisation
    station_group: str
    mw: Decimal
    bid: str | None
    url: str | None
    price: Decimal | None
    article: str | None
    transfers: list[Transfer]  # those that moved the award, as far as the reader took part


def _names(holdings: list[ledger.Holding]) -> tuple[dict[int, Organisation], dict[int, str]]:
    parties = Organisation.objects.in_bulk({pk for held in holdings for pk in (held.payee_id, held.carrier_id)})
    groups = StationGroup.objects.filter(pk__in={held.group_id for held in holdings})
    return parties, dict(groups.values_list("pk", "code"))


@scopes_disabled()  # a winner sees where its awards are, and a carrier whose they are
def positions(day: date, reader: Actor, part: Period | None = None) -> list[Position]:
    """Of the whole day, or of the hours in a `part` of it."""
    mine, period = set(reader.participants().values_list("pk", flat=True)), part or day_period(day)
    holdings = ledger.holdings(period, involving=mine)
    parties, codes = _names(holdings)
    won = Obligation.objects.filter(day=day, party__in=mine, start__gte=period.start, start__lt=period.end)
    awards = {row[0]: row[1:] for row in won.values_list("pk", "bid", "url", "price", "article")}
    known = {transfer.cause: transfer for transfer in visible(reader).filter(day=day)}
    moved: dict[int, dict[str, Transfer]] = defaultdict(dict)
    entries = ledger.entries_on(day).filter(party__in=mine, cause__startswith=CAUSE).order_by("pk")
    for obligation_id, cause in entries.values_list("obligation", "cause"):
        if cause in known:
            moved[obligation_id][cause] = known[cause]
    found = []
    for held in sorted(holdings, key=lambda held: (held.start, held.product, held.zone, held.direction)):
        bid, url, price, article = awards.get(held.obligation_id, (None,) * 4)
        place = held.start, held.product, held.zone, held.direction
        who = parties[held.payee_id], parties[held.carrier_id], codes[held.group_id]
        found.append(Position(*place, *who, held.mw, bid, url, price, article, [*moved[held.obligation_id].values()]))
    return found


@dataclass(frozen=True)
class Carried:
    """One hour that a provider carried for one winner at one price, and what the winner lost through its delivery."""

    start: datetime
    product: str
    zone: str
    direction: str
    winner: Organisation
    station_groups: str
    mw: Decimal
    marginal_price: Decimal | None  # none where it would be the winner's bid price
    missing: Decimal | None  # MW·h not available, offered or delivered; none until the hour has ended
    deducted: Decimal | None


def _afrr_shortfalls(day: date, terms: Edition) -> Iterator[Item]:
    for held, charge, _named in lines.shortfalls(lines.deliveries(day).values(), terms):
        yield Item(held.payee_id, held.start, held.zone, held.product, held.direction, charge)


def _deductions(day: date) -> Iterator[Item]:
    """In one carrier's scope, these are the settlement's items that follow from that carrier's delivery."""
    terms = terms_for(day)
    for item in chain(
        _afrr_shortfalls(day, terms), activation_lines.items(day, terms), failures.items(day, terms, clawbacks=False)
    ):
        if isinstance(item, Item) and item.charge.kind in (Kind.SHORTFALL, Kind.NON_DELIVERY):
            yield item


_Key = tuple[datetime, str, str, str, int, Decimal]  # hour, product, zone, direction, winner and price


def statement(period: Period, carrier: Organisation, at: datetime) -> list[Carried]:
    """A clawback is left out, since it is a share of what the winner was paid."""
    with scope(party=carrier.pk):
        holdings = [held for held in ledger.holdings(period) if held.payee_id != carrier.pk]
        parties, codes = _names(holdings)
        caused: dict[_Key, list[Item]] = defaultdict(list)
        for day in {day_of(held.start) for held in holdings if held.start + HOUR <= at}:
            for item in _deductions(day):
                place = floor(item.start, HOUR), item.product, item.zone, item.direction
                caused[*place, item.party_id, item.charge.price].append(item)
    grouped: dict[_Key, list[ledger.Holding]] = defaultdict(list)
    for held in holdings:
        grouped[held.start, held.product, held.zone, held.direction, held.payee_id, held.marginal_price].append(held)
    rows = []
    for key, own in sorted(grouped.items(), key=lambda item: item[0][:5]):
        is_public, has_ended = not any(held.is_secret for held in own), key[0] + HOUR <= at
        rows.append(
            Carried(
                *key[:4],
                winner=parties[key[4]],
                station_groups=", ".join(sorted({codes[held.group_id] for held in own})),
                mw=sum((held.mw for held in own), ZERO),
                marginal_price=key[5] if is_public else None,
                missing=-sum((item.charge.quantity for item in caused[key]), ZERO) if has_ended else None,
                deducted=-sum((item.charge.amount for item in caused[key]), ZERO) if has_ended and is_public else None,
            )
        )
    return rows


def plan_statements(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for due in daily(STATEMENTS_AT, since, until):
        if Transfer.objects.filter(day=day_of(due) - DAY, status=Status.ACCEPTED).exists():
            yield (day_of(due) - DAY).isoformat(), due


@transaction.atomic
def send_statements(key: str, at: datetime) -> None:
    totals: dict[int, Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(day_period(date.fromisoformat(key))):
        if held.carrier_id != held.payee_id:
            totals[held.carrier_id] += held.mw
    message = gettext_noop("Your statement for %(day)s is ready: you carried %(mw)s MW·h for other providers")
    for party in Organisation.objects.filter(pk__in=totals):
        about = {"day": key, "mw": plain(totals[party.pk])}
        notices.notify(
            party,
            message,
            about,
            kind=notices.Kind.TRANSFER_STATEMENT,
            at=at,
            url=f"{reverse('statement')}?day={key}",
            mail_to=TRADERS,
        )
