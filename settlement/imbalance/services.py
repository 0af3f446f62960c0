"""BRPs report their trades and plans, and mend a mismatch (Art. 88(3), 91(3), 92)."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Min
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor
from portal.history import audit, changes
from portal.imports import Stored
from portal.messaging import notices
from portal.models import Organisation
from portal.reading import Row
from portal.rules.markettime import DAY, QUARTER, Period, day_of, label, legal
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused
from portal.storage import bulk
from settlement.imbalance import volumes
from settlement.imbalance.checks import REPORTERS, Faults, check_first_day, check_gate, gate, lock, owned
from settlement.imbalance.models import Plan, Trade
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


@transaction.atomic
def report_trades(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    """`rows` has one for each quarter. A closed quarter may be sent again as long as it does not change."""
    by.require(REPORTERS)
    faults = Faults()
    check_first_day(rows, faults)
    sides = _sides(rows, faults, by=by)
    lock(party for key in sides for party in key[:2])
    span = Period(min(row["start"] for row in rows), max(row["start"] for row in rows) + QUARTER)
    stored = volumes.during(Trade.objects.filter(party__in={key[0] for key in sides}), span)
    before = {
        row[:4]: row[4:] for row in stored.values_list("party", "counterparty", "zone", "start", "bought", "sold")
    }
    deniable = {} if by.is_staff or at < gate(span.start) else unanswered(by.party, span)
    changed = {}
    for key, given in sides.items():
        # On the exchange, purchases and sales are separate. A bilateral report replaces the earlier one whole.
        kept = before.get(key, (ZERO, ZERO)) if key[1] == EXCHANGE else (ZERO, ZERO)
        new = tuple(given[side]["mw"] if side in given else old for side, old in zip((BUY, SELL), kept, strict=True))
        if new != before.get(key):
            changed[key] = new
            for row in given.values():
                if key in deniable and at >= gate(key[3]):
                    theirs, deadline = deniable[key]
                    _check_denial(row, new[0] - new[1], theirs, deadline, faults, at)
                else:
                    check_gate(row, "start", key[3], faults, by=by, at=at)
    faults.refuse()
    names = ("party", "counterparty", "zone", "start", "bought", "sold", "answer_by")
    late = denial_deadline(day_of(at), by.country) if by.is_staff else None
    values = (
        (*key, *mws, late if key[1] != EXCHANGE and day_of(key[3]) < day_of(at) else None)
        for key, mws in changed.items()
    )
    bulk.insert(Trade, names, values, replace_on=names[:4])
    changes.touch({day_of(key[3]) for key in changed}, gettext_noop("Reported trades"), at=at)
    mismatches = _record_and_tell(changed.keys(), span, by=by, at=at)
    summary = gettext("%(count)s quarters of trades, of which %(changed)s are new or changed.")
    url = f"{reverse('trades')}?day={day_of(span.start)}&party={min(sides)[0]}"
    return Stored(summary % {"count": len(sides), "changed": len(changed)}, url, mismatches)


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


def _check_denial(row: Row, mw: Decimal, theirs: Decimal, deadline: datetime, faults: Faults, at: datetime) -> None:
    if at >= deadline:
        message = gettext_noop("The time to deny or lower the trade of %(start)s ran out at %(time)s")
        faults.add(row, "start", message, "92(3)", start=label(row["start"]), time=label(deadline))
    elif not min(theirs, ZERO) <= mw <= max(theirs, ZERO):
        message = gettext_noop(
            "Reporting for %(start)s has closed, so you can only confirm, lower or deny their report"
        )
        faults.add(row, "mw", message, "92(3)", start=label(row["start"]))


def _sides(rows: Sequence[Row], faults: Faults, *, by: Actor) -> dict[Key, dict[str, Row]]:
    others = {party.code: party for party in Organisation.objects.filter(code__in={r["counterparty"] for r in rows})}
    sides: dict[Key, dict[str, Row]] = defaultdict(dict)
    for party, row in owned(rows, faults, by=by):
        code, day = row["counterparty"], day_of(row["start"])
        if code == "exchange":
            other = EXCHANGE
        elif code == party.code:
            faults.add(row, "counterparty", gettext_noop("A BRP cannot trade with itself"), "92(1)(b)")
            continue
        elif code not in others or not others[code].is_brp(day):
            message = gettext_noop("%(code)s is neither “exchange” nor the code of a BRP on %(day)s")
            faults.add(row, "counterparty", message, "92(1)(b)", code=code, day=day)
            continue
        elif others[code].tso_id != party.tso_id and row["mw"]:
            message = gettext_noop("%(party)s is settled by another TSO, so no trade with it counts here")
            faults.add(row, "counterparty", message, "92(1)(b)", party=others[code])
            continue
        else:
            other = others[code].pk
        first = sides[party.pk, other, row["zone"], row["start"]].setdefault(row["side"], row)
        if first["mw"] != row["mw"]:  # spelled differently, so the reader did not see it
            faults.add(row, "mw", gettext_noop("Row %(other)s gives this trade another value"), other=first.number)
    return sides


def _record_and_tell(changed: Collection[Key], span: Period, *, by: Actor, at: datetime) -> list[Refusal]:
    parties = Organisation.objects.in_bulk({party for key in changed for party in key[:2]})
    starts: dict[int, list[datetime]] = defaultdict(list)
    for party, _other, _zone, start in changed:
        starts[party].append(start)
    for party, own in starts.items():
        data = {"count": len(own), "first": label(min(own)), "last": label(max(own))}
        REPORTED.record(by=by, at=at, party=parties[party], data=data)

    bilateral = {key[0] for key in changed if key[1] != EXCHANGE}
    news: dict[tuple[str, int, int, str], set[datetime]] = defaultdict(set)  # message, reader, the other, zone
    for deal in (deal for party in bilateral for deal in volumes.deals(span, party)):
        if deal.counterparty == EXCHANGE or deal[:4] not in changed:
            continue
        if deal.is_mismatch:
            news[MISMATCH, deal.party, deal.counterparty, deal.zone].add(deal.start)
            news[MISMATCH, deal.counterparty, deal.party, deal.zone].add(deal.start)
        elif deal.theirs is None and deal.ours:
            news[ONE_SIDED, deal.counterparty, deal.party, deal.zone].add(deal.start)
    warnings = []
    for (message, reader, other, zone), quarters in sorted(news.items()):
        args = {"other": parties[other], "zone": zone, "start": label(min(quarters)), "count": len(quarters)}
        args["deadline"] = label(denial_deadline(day_of(max(min(quarters), at)), by.country))
        url = f"{reverse('trades')}?day={day_of(min(quarters))}"
        notices.notify(
            parties[reader], message, args, kind=notices.Kind.TRADE, at=at, url=url, article="91(3)(a)", mail_to=TRADERS
        )
        if message == MISMATCH and reader in bilateral:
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
    return report_trades(rows=[Row(1, values | {"start": deal.start}) for deal in still_open or deals], by=by, at=at)


@transaction.atomic
def report_plans(*, rows: Sequence[Row], by: Actor, at: datetime) -> Stored:
    by.require(TRADERS)
    faults = Faults()
    names = ("party", "zone", "type", "start", "mw")
    plans = [(party.pk, *(row[name] for name in names[1:])) for party, row in owned(rows, faults, by=by)]
    faults.refuse()
    lock([by.party.pk])
    bulk.insert(Plan, names, plans, replace_on=names[:4])
    return Stored(gettext("%(count)s quarters of plans.") % {"count": len(plans)}, reverse("planned-balance"))
