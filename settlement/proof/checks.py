"""Each check gives a finding: what it covered, and every fault."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Count, Max, Q, Sum
from django.urls import reverse
from django.utils.translation import gettext
from django_scopes import scopes_disabled

from markets.obligations import models as ledger
from markets.rules.charges import Missing
from portal.background.tasks import counted
from portal.models import Organisation
from portal.rules.markettime import Week, label
from portal.rules.numbers import ZERO, cents, money, plain
from portal.text.wording import sentence
from settlement import runs
from settlement import stored as settlement_stored
from settlement.invoices.models import Cover, Invoice, Row
from settlement.models import Run, Total, latest_run, lines_of
from settlement.reports.figures import subject
from settlement.rules.lines import Entry, sums
from settlement.tso import runs as tso
from settlement.tso.models import latest_runs

Parties = dict[int, Organisation]


@dataclass
class Finding:
    title: str
    faults: list[str] = field(default_factory=list)
    # What corrected rules give, against a run under the earlier ones. That is no fault in the books.
    differences: list[str] = field(default_factory=list)
    day: date | None = None
    issue_url: str = ""  # where staff post to have the differences settled


@scopes_disabled()
def prove(week: Week, parties: Iterable[Organisation]) -> list[Finding]:
    by_id = {party.pk: party for party in parties}
    sellers = {party.tso_id for party in by_id.values() if party.tso_id}
    days = [_day(day, by_id) for day in counted(week.days, gettext("Computing the days again"))]
    return [*days, _obligations(week, by_id), _invoices(week, by_id), _numbers(sellers), *_between_tsos(week)]


def _figures(entries: Iterable[Entry]) -> Counter[Entry]:
    """A new release may word a note anew or move a page, which changes no euro."""
    return Counter(
        entry._replace(note="", url="", source="", unit="", station_group="", bid="", origin="") for entry in entries
    )


def _line(entry: Entry, parties: Parties) -> str:
    formula = f"{plain(entry.quantity)} × {money(entry.price)} × {plain(entry.factor)} = {entry.amount}"
    return (
        f"{parties[entry.party_id]}, {label(entry.start)} {entry.zone} {subject(entry.product, entry.kind)}: {formula}"
    )


def _day(day: date, parties: Parties) -> Finding:
    run = latest_run(day)
    if run is None:
        return Finding(gettext("%(day)s: not settled") % {"day": day})
    stored = [entry for _pk, entry in settlement_stored.entries(lines_of(run).filter(party__in=parties))]
    kept = _figures(stored)
    computed, missing = runs.compute(day)
    again = _figures(entry for entry in computed if entry.party_id in parties)
    faults = [gettext("Stored, but not computed: %s") % _line(entry, parties) for entry in (kept - again).elements()]
    faults += [gettext("Computed, but not stored: %s") % _line(entry, parties) for entry in (again - kept).elements()]
    phrases = "; ".join(dict.fromkeys(map(gettext, runs.unsettled_changes(day, run))))
    differences = []
    if faults and run.under_earlier_rules:
        differences = [
            gettext(runs.RULES_CHANGED),
            *_moved(kept, again, parties),
            *_held(run, missing, parties),
            *faults,
        ]
        if phrases:
            differences.insert(1, gettext("Inputs have changed too: %s") % phrases)
        faults = [
            gettext("The amount is not quantity × price × factor: %s") % _line(entry, parties)
            for entry in stored
            if entry.amount != cents(entry.quantity * entry.price * entry.factor)
        ]
    elif faults and phrases:
        faults.insert(0, gettext("Inputs have changed since the run, and the next night takes them up: %s") % phrases)
    totals = Total.objects.filter(run=run, party__in=parties)
    recorded = {
        (total.party_id, total.product, total.kind): (total.paid, total.charged, total.lines) for total in totals
    }
    if recorded != {key: (total.paid, total.charged, total.lines) for key, total in sums(stored).items()}:
        faults.append(gettext("The run's totals are not the sums of its lines"))
    args = {"run": run, "count": len(stored), "amount": money(sum((entry.amount for entry in stored), ZERO))}
    title = gettext("Run %(run)s, computed again: %(count)s lines, EUR %(amount)s") % args
    return Finding(title, faults, differences, day, reverse("settle-now", args=[day]))


def _held(run: Run, missing: Iterable[Missing], parties: Parties) -> Iterator[str]:
    """Why a line would go: today's rules wait for an input that the earlier ones took as zero."""
    known = run.missing_for(parties)
    for item in missing:
        if item not in known and (item.party_id is None or item.party_id in parties):
            whose = "" if item.party_id is None else f"{parties[item.party_id]}: "
            yield whose + sentence(item.message, item.args)


def _moved(kept: Counter[Entry], again: Counter[Entry], parties: Parties) -> Iterator[str]:
    amounts: dict[int, Decimal] = defaultdict(Decimal)
    for sign, entries in ((-1, kept), (1, again)):
        for entry in entries.elements():
            amounts[entry.party_id] += sign * entry.amount
    for party_id, amount in sorted(amounts.items(), key=lambda item: -abs(item[1])):
        if amount:
            yield gettext("%(party)s: the day would move by EUR %(amount)s") % {
                "party": parties[party_id],
                "amount": money(amount),
            }


def _obligations(week: Week, parties: Parties) -> Finding:
    """Transfers move MW between groups, and neither make nor lose any. Only a buy-back takes some out."""
    awarded = ledger.Obligation.objects.filter(day__in=week.days, party__in=parties)
    held: dict[int, list[Decimal]] = defaultdict(list)
    entries = ledger.Entry.objects.filter(obligation__in=awarded).values_list("obligation", "group").annotate(Sum("mw"))
    for obligation_id, _group, mw in entries:
        held[obligation_id].append(mw)
    gone = ledger.Entry.objects.filter(obligation__in=awarded, cause__startswith=ledger.BOUGHT_BACK)
    bought_back = dict(gone.values_list("obligation").annotate(Sum("mw")))
    finding = Finding(gettext("Obligations conserved: %(count)s") % {"count": len(awarded)})
    for obligation in awarded:
        parts = held[obligation.pk]
        if sum(parts) != obligation.mw + bought_back.get(obligation.pk, 0) or min(parts, default=ZERO) < 0:
            finding.faults.append(
                gettext("%(party)s, %(start)s, bid %(bid)s: %(mw)s MW were awarded, and the groups hold %(parts)s")
                % {
                    "party": parties[obligation.party_id],
                    "start": label(obligation.start),
                    "bid": obligation.bid,
                    "mw": plain(obligation.mw),
                    "parts": " + ".join(map(plain, parts)) or 0,
                }
            )
    return finding


class _LineSums(dict[Run, dict[int, list[Any]]]):
    """By run and party: product, kind, paid and charged, read from the lines themselves."""

    def __missing__(self, run: Run) -> dict[int, list[Any]]:
        found = self[run] = defaultdict(list)
        paid, charged = Sum("amount", filter=Q(amount__gt=0)), Sum("amount", filter=Q(amount__lt=0))
        for party_id, *rest in lines_of(run).values_list("party", "product", "kind").annotate(p=paid, c=charged):
            found[party_id].append(rest)
        return found

    def net(self, run: Run, party_id: int) -> Decimal:
        return sum(((paid or ZERO) + (charged or ZERO) for *_key, paid, charged in self[run][party_id]), ZERO)


def _invoices(week: Week, parties: Parties) -> Finding:
    lines = _LineSums()
    about = Q(monday=week.monday) | Q(covers__run__day__in=week.days)
    invoices = Invoice.objects.filter(about, party__in=parties).distinct().prefetch_related("rows", "covers__run")
    faults = [fault for invoice in invoices.order_by("pk") for fault in _invoice(invoice, lines)]
    faults += _billed_once(week, parties, lines)
    return Finding(
        gettext("Invoices and credit notes equal to their lines: %(count)s") % {"count": len(invoices)}, faults
    )


def _invoice(invoice: Invoice, lines: _LineSums) -> Iterator[str]:
    gaps: dict[tuple[str, date | None, str, str], Decimal] = defaultdict(lambda: ZERO)
    for row in invoice.rows.all():
        gaps[row.side, row.corrects, row.product, row.kind] += row.amount
    for cover in invoice.covers.all():
        day = cover.run.day if cover.correction else None
        for product, kind, paid, charged in lines[cover.run][invoice.party_id]:
            gaps[Row.Side.PURCHASE, day, product, kind] += cover.weight * (paid or 0)
            gaps[Row.Side.SALE, day, product, kind] += cover.weight * (charged or 0)
    for (_side, _day, product, kind), gap in gaps.items():
        if gap:
            args = {"invoice": invoice.title, "what": subject(product, kind), "gap": gap}
            yield gettext("%(invoice)s: %(what)s differs from its lines by EUR %(gap)s") % args
    net = sum((row.amount for row in invoice.rows.all()), ZERO)
    vat = cents(net * invoice.vat_percent / 100)
    if (invoice.net, invoice.vat, invoice.vat_nok) != (net, vat, cents(vat * invoice.nok_per_eur)):
        yield gettext("%(invoice)s: the sums and the VAT do not follow from its rows") % {"invoice": invoice.title}


def _billed_once(week: Week, parties: Parties, lines: _LineSums) -> Iterator[str]:
    """Over all its invoices, a party has been billed each day's last invoiced run, no more and no less."""
    covers: dict[tuple[int, date], list[Cover]] = defaultdict(list)
    for cover in Cover.objects.filter(run__day__in=week.days, invoice__party__in=parties).select_related(
        "run", "invoice"
    ):
        covers[cover.invoice.party_id, cover.run.day].append(cover)
    closed: dict[tuple[int | None, date], list[Run]] = defaultdict(list)
    for link in Run.closings.through.objects.filter(run__day__in=week.days).select_related("run", "closing"):
        closed[link.closing.seller_id, link.run.day].append(link.run)
    for party in parties.values():
        for day in week.days:
            mine = covers[party.pk, day]
            if invoiced := [*closed[party.tso_id, day], *(cover.run for cover in mine)]:
                due = lines.net(max(invoiced, key=lambda run: run.number), party.pk)
                billed = sum((cover.weight * lines.net(cover.run, party.pk) for cover in mine), ZERO)
                if billed != due:
                    args = {"party": party, "day": day, "billed": money(billed), "due": money(due)}
                    yield gettext("%(party)s, %(day)s: EUR %(billed)s is invoiced, and the lines give %(due)s") % args


def _numbers(seller_ids: Collection[int]) -> Finding:
    series = (
        Invoice.objects.filter(seller__in=seller_ids).values_list("seller__name").annotate(Count("pk"), Max("number"))
    )
    return Finding(
        gettext("Invoice numbers without gaps"),
        [
            gettext("%(seller)s has %(count)s documents, numbered up to %(last)s")
            % {"seller": name, "count": count, "last": last}
            for name, count, last in series
            if count != last
        ],
    )


def _between_tsos(week: Week) -> Iterator[Finding]:
    settled = latest_runs(week.days).values()
    faults = [fault for run in settled for fault in tso.faults(run)]
    for run in settled:
        if not run.under_earlier_rules:
            faults += tso.differences(run)
        elif differences := list(tso.differences(run)):
            title = gettext("Run %(run)s between TSOs, computed again") % {"run": run}
            yield Finding(
                title, [], [gettext(runs.RULES_CHANGED), *differences], run.day, reverse("tso-settle", args=[week])
            )
    if settled:
        title = gettext("Days between TSOs, computed again and summing to zero: %(count)s") % {"count": len(settled)}
        yield Finding(title, faults)
