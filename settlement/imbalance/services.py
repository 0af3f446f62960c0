"""BRPs report their trades and plans, and mend a mismatch (Art. 88(3), 91(3), 92)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial

from django.db import transaction
from django.db.models import Min, Q
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor
from portal.history import audit, changes
from portal.imports import Stored
from portal.messaging import notices
from portal.models import Organisation
from portal.reading import Table, read_records
from portal.reading.faults import Faults
from portal.rules.markettime import DAY, QUARTER, Period, day_of, label, legal
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused
from portal.storage import bulk, columns
from settlement.imbalance import volumes
from settlement.imbalance.checks import REPORTERS, check_first_day, gate, indexed, lock, owned, too_late
from settlement.imbalance.models import Plan, Trade
from settlement.imbalance.rules.tables import TRADES
from settlement.imbalance.rules.trades import BUY, EXCHANGE, SELL, Deal
from settlement.rules.calendar import denial_deadline

REPORTED = audit.Event(
    "imbalance.trades.reported", gettext_noop("Changed %(count)s quarters of trades, from %(first)s to %(last)s")
)
MISMATCH = gettext_noop(
    "You and %(other)s report a trade in %(zone)s differently, from %(start)s. Quarters that differ: %(count)s. "
    "The lower value counts, or nothing if both claim the same side."
)
ONE_SIDED = gettext_noop(
    "%(other)s reports a trade with you in %(zone)s from %(start)s. "
    "It stands unless you deny or lower it by %(deadline)s."
)

Key = tuple[int, int, str, datetime]  # party, counterparty, zone, quarter
Sides = tuple[Decimal, Decimal]  # MW bought and sold
_KEY = ("party", "counterparty", "zone", "start")


@dataclass
class _Changes:
    """What a table has changed so far, and what follows for those who are told."""

    given: int = 0
    quarters: dict[int, list[datetime]] = field(default_factory=lambda: defaultdict(list))  # by party
    # By message, reader, the other party and zone.
    news: dict[tuple[str, int, int, str], set[datetime]] = field(default_factory=lambda: defaultdict(set))
    bilateral: set[int] = field(default_factory=set)  # the parties that changed a trade with another BRP

    def add(self, changed: Mapping[Key, Sides], stored: Mapping[Key, Sides]) -> None:
        for key, (bought, sold) in changed.items():
            party, other, zone, start = key
            self.quarters[party].append(start)
            if other == EXCHANGE:
                continue
            self.bilateral.add(party)
            theirs = changed.get(mirror := (other, party, zone, start)) or stored.get(mirror)
            deal = Deal(*key, bought - sold, theirs[1] - theirs[0] if theirs else None)
            if deal.is_mismatch:
                self.news[MISMATCH, party, other, zone].add(start)
                self.news[MISMATCH, other, party, zone].add(start)
            elif deal.theirs is None and deal.ours:
                self.news[ONE_SIDED, other, party, zone].add(start)


@transaction.atomic
def report_trades(*, table: Table, by: Actor, at: datetime) -> Stored:
    """A closed quarter may be sent again as long as it does not change."""
    by.require(REPORTERS)
    faults, done, table = Faults(), _Changes(), table.by_period().with_days()
    check_first_day(table, faults)
    table = _with_counterparties(owned(table, faults, by=by), faults)
    lock({*table["party"], *table["other"]})
    late, today = denial_deadline(day_of(at), by.country) if by.is_staff else None, legal(day_of(at))
    for batch in table.batches():
        stored = _reports(batch)
        given, changed = _changed(batch, stored, faults, by=by, at=at)
        if not faults.rows:
            rows = [
                (*key, *mws, late if key[1] != EXCHANGE and key[3] < today else None) for key, mws in changed.items()
            ]
            names = (*_KEY, "bought", "sold", "answer_by")
            bulk.insert(Trade, names, (row for row in rows if row[:4] not in stored))  # the lock keeps others out
            bulk.insert(Trade, names, (row for row in rows if row[:4] in stored), replace_on=_KEY)
            done.given += given
            done.add(changed, stored)
    faults.refuse()
    changes.touch(map(day_of, set().union(*done.quarters.values())), gettext_noop("Reported trades"), at=at)
    mismatches = _record_and_tell(done, by=by, at=at)
    summary = gettext("%(count)s quarters of trades, of which %(changed)s are new or changed.")
    url = f"{reverse('trades')}?day={min(table['day'])}&party={min(table['party'])}"
    return Stored(summary % {"count": done.given, "changed": sum(map(len, done.quarters.values()))}, url, mismatches)


@scopes_disabled()  # the counterparty's report is its own row
def _reports(table: Table) -> dict[Key, Sides]:
    """What the table's parties have reported for its quarters, and what others have reported of them."""
    parties = set(table["party"])
    rows = Trade.objects.filter(Q(party__in=parties) | Q(counterparty__in=parties), start__in=set(table["start"]))
    return columns.by_key(rows, _KEY, "bought", "sold")


def _changed(
    table: Table, stored: Mapping[Key, Sides], faults: Faults, *, by: Actor, at: datetime
) -> tuple[int, dict[Key, Sides]]:
    """How many trades the table has, and those that are new or differ."""
    message, mws = gettext_noop("Row %(other)s gives this trade another value"), table["mw"]
    rows = indexed(table, ("party", "other", "zone", "start", "side"), "mw", message, faults)
    given: dict[Key, Sides] = {}
    for (party, other, zone, start, side), index in rows.items():
        key = party, other, zone, start
        # On the exchange, purchases and sales are separate. A bilateral report replaces the earlier one whole.
        bought, sold = given.get(key) or (other == EXCHANGE and stored.get(key)) or (ZERO, ZERO)
        given[key] = (mws[index], sold) if side == BUY else (bought, mws[index])
    changed = {key: sides for key, sides in given.items() if sides != stored.get(key)}
    judge = cache(partial(too_late, "start", by=by, at=at))
    if closed := {key: fault for key in changed if (fault := judge(key[3]))}:
        deniable = unanswered(by.party, Period(min(key[3] for key in closed), max(key[3] for key in closed) + QUARTER))
        for place, index in rows.items():
            if (key := place[:4]) in closed:
                bought, sold = changed[key]
                fault = _denial_fault(key[3], bought - sold, deniable[key], at) if key in deniable else closed[key]
                if fault:
                    faults.add_once(table.numbers[index], fault)
    return len(given), changed


@scopes_disabled()  # the counterparty's report is its own row
def unanswered(party: Organisation, period: Period) -> dict[Key, tuple[Decimal, datetime]]:
    """Trades that only the counterparty reports: the MW that `party` is said to buy, and until when it may answer."""
    near = volumes.during(Trade.objects.all(), period)
    own = set(near.filter(party=party).exclude(counterparty=EXCHANGE).values_list("counterparty", "zone", "start"))
    theirs = near.filter(counterparty=party.pk).values_list("party", "zone", "start", "bought", "sold", "answer_by")
    return {
        (party.pk, other, zone, start): (sold - bought, later or denial_deadline(day_of(start), party.tso_country))
        for other, zone, start, bought, sold, later in theirs
        if (other, zone, start) not in own and sold != bought
    }


@scopes_disabled()
def answerable_since(party: Organisation, at: datetime) -> datetime:
    """No earlier quarter has a trade that this party may still answer."""
    day = day_of(at)
    while at < denial_deadline(day - DAY, party.tso_country):
        day -= DAY
    late = Trade.objects.filter(answer_by__gt=at, counterparty=party.pk).aggregate(first=Min("start"))["first"]
    return min(legal(day), late or at)


def closes(deal: Deal, deniable: Mapping[Key, tuple[Decimal, datetime]]) -> datetime:
    """Until when the deal's party can report it."""
    return deniable[deal[:4]][1] if deal[:4] in deniable else gate(deal.start)


def _denial_fault(start: datetime, mw: Decimal, report: tuple[Decimal, datetime], at: datetime) -> Refusal | None:
    theirs, deadline = report
    if at >= deadline:
        message = gettext_noop("The time to deny or lower the trade of %(start)s ran out at %(time)s")
        return Refusal(message, {"start": label(start), "time": label(deadline)}, "92(3)", column="start")
    if not min(theirs, ZERO) <= mw <= max(theirs, ZERO):
        message = gettext_noop(
            "Reporting for %(start)s has closed, so you can only confirm, lower or deny their report"
        )
        return Refusal(message, {"start": label(start)}, "92(3)", column="mw")
    return None


def _with_counterparties(table: Table, faults: Faults) -> Table:
    """With a column `other`: the counterparty's id, or EXCHANGE."""
    by_id = Organisation.objects.in_bulk()
    by_code = {party.code: party for party in by_id.values()}

    def counterparty(party: int, code: str, day: date, trades: bool) -> int | Refusal:
        if code == "exchange":
            return EXCHANGE
        args: dict[str, object]
        if code == by_id[party].code:
            message, args = gettext_noop("A BRP cannot trade with itself"), {}
        elif code not in by_code or not by_code[code].is_brp(day):
            message = gettext_noop("%(code)s is neither “exchange” nor the code of a BRP on %(day)s")
            args = {"code": code, "day": day}
        elif by_code[code].tso_id != by_id[party].tso_id and trades:
            message = gettext_noop("%(party)s is settled by another TSO, so no trade with it counts here")
            args = {"party": by_code[code]}
        else:
            return by_code[code].pk
        return Refusal(message, args, "92(1)(b)", column="counterparty")

    table = table.adding(trades=list(map(bool, table["mw"])))
    return table.adding(other=faults.sift(table, counterparty, "party", "counterparty", "day", "trades")).having(
        "other"
    )


def _record_and_tell(done: _Changes, *, by: Actor, at: datetime) -> list[Refusal]:
    parties = Organisation.objects.in_bulk({*done.quarters, *(party for key in done.news for party in key[1:3])})
    entries = (
        (parties[party], None, {"count": len(own), "first": label(min(own)), "last": label(max(own))})
        for party, own in done.quarters.items()
    )
    REPORTED.record_each(entries, by=by, at=at)
    warnings = []
    for (message, reader, other, zone), quarters in sorted(done.news.items()):
        args = {"other": parties[other], "zone": zone, "start": label(min(quarters)), "count": len(quarters)}
        args["deadline"] = label(denial_deadline(day_of(max(min(quarters), at)), by.country))
        url = f"{reverse('trades')}?day={day_of(min(quarters))}"
        notices.notify(
            parties[reader], message, args, kind=notices.Kind.TRADE, at=at, url=url, article="91(3)(a)", mail_to=TRADERS
        )
        if message == MISMATCH and reader in done.bilateral:
            warnings.append(Refusal(message, args, "91(3)(a)"))
    return warnings


@transaction.atomic
def answer(
    *, other: Organisation, zone: str, period: Period, mw: Decimal, deny: bool, by: Actor, at: datetime
) -> Stored:
    """Reports the counterparty's value, or no trade, for the quarters still open. The trader saw `mw`."""
    by.require(TRADERS)
    lock([by.party.pk, other.pk])
    deals = [
        deal
        for deal in volumes.deals(period, by.party.pk)
        if (deal.counterparty, deal.zone) == (other.pk, zone) and deal.theirs is not None
    ]
    if not deals or any(deal.theirs != mw for deal in deals):
        message = gettext_noop("%(other)s has changed its report meanwhile. Look at it again")
        raise Refused(Refusal(message, {"other": other}))
    deniable = unanswered(by.party, period)
    still_open = [deal for deal in deals if at < closes(deal, deniable)]
    values = {
        "zone": zone,
        "counterparty": other.code,
        "side": BUY if mw > 0 else SELL,
        "mw": ZERO if deny else abs(mw),
    }
    records = [values | {"start": deal.start, "end": deal.start + QUARTER} for deal in still_open or deals]
    table = replace(read_records(records, TRADES), numbers=[1] * len(records))  # as one row, so each fault comes once
    return report_trades(table=table, by=by, at=at)


@transaction.atomic
def report_plans(*, table: Table, by: Actor, at: datetime) -> Stored:
    by.require(TRADERS)
    faults = Faults()
    table = owned(table.by_period().with_days(), faults, by=by)
    faults.refuse()
    names = ("party", "zone", "type", "start", "mw")
    bulk.insert(Plan, names, table.cells(*names), replace_on=names[:4])
    return Stored(gettext("%(count)s quarters of plans.") % {"count": table.count}, reverse("planned-balance"))
