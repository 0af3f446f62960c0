"""Issues a week's invoices, and credits a wrong one. The seller's lock and a constraint keep the numbers whole."""

from collections.abc import Iterator
from copy import copy
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext_noop
from stdnum import iban as ibans
from stdnum.no import orgnr

from markets.settling import FINAL_AFTER
from portal.access import Actor
from portal.calendar import clock
from portal.calendar.options import Option
from portal.history import audit
from portal.messaging import notices
from portal.models import Job, OptionValue, Organisation, Role
from portal.rules.markettime import Week, daily, day_of
from portal.rules.numbers import ZERO, cents, money
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.tsos import NORWAY
from portal.scheduling import schedule
from settlement import nights
from settlement.invoices import options
from settlement.invoices.drafts import Draft, closed_runs, drafts
from settlement.invoices.models import BankAccount, Closing, Cover, Invoice, Row
from settlement.models import Run, reported_runs
from settlement.rules import calendar
from settlement.runs import NIGHT

SANDBOX_SERIES = "TEST-"
SANDBOX_ACCOUNT = "NO2299990000006"  # made up
ISSUED = audit.Event("invoice.issued", gettext_noop("Issued invoice %(number)s for %(week)s"))
CREDITED = audit.Event("invoice.credited", gettext_noop("Credited invoice %(invoice)s with %(number)s: %(reason)s"))
DETAILS_SET = audit.Event("invoice.details", gettext_noop("Set the invoices' details: %(number)s %(iban)s"))


def invoice_day(week: Week) -> date:
    return calendar.invoice_day(week, clock.terms_for(week.sunday)[FINAL_AFTER])


def _in_sandbox() -> bool:
    site = clock.installation()
    return bool(site and site.sandbox)


def lacking(seller: Organisation, today: date) -> Iterator[Refusal]:
    """What a lawful invoice needs and staff have yet to give."""
    if not seller.number:
        yield Refusal(gettext_noop("Invoices need the TSO's organisation number"))
    if not iban_of(seller):
        yield Refusal(gettext_noop("Invoices need the bank account that they are paid to"))
    rates = OptionValue.objects.filter(key=options.NOK_PER_EUR.key, valid_from__lte=today)
    if not (options.NOK_PER_EUR.on(today) and (_in_sandbox() or rates.exists())):
        yield Refusal(gettext_noop("Invoices need an exchange rate, to state the VAT in NOK"))


def week_drafts(seller: Organisation, week: Week) -> tuple[list[Run], dict[int, Draft]]:
    """The week's final days, and every earlier day with a run that no closing has taken."""
    waiting = Run.objects.filter(day__lte=week.sunday).exclude(status=Run.Status.PROVISIONAL)
    runs = closed_runs(set(waiting.exclude(closings__seller=seller).values_list("day", flat=True)))
    return runs, drafts(week, runs, list(seller.parties.values_list("pk", flat=True)))


@transaction.atomic
def close_week(*, seller: Organisation, week: Week, at: datetime) -> None:
    seller.lock()
    if Closing.objects.filter(seller=seller, monday=week.monday).exists():
        return
    refuse_any(lacking(seller, day_of(at)))
    runs, due = week_drafts(seller, week)
    Closing.objects.create(seller=seller, monday=week.monday, at=at).runs.set(runs)
    for party in seller.parties.filter(pk__in=due).order_by("name", "pk"):
        _issue(seller, party, week, due[party.pk], by=None, at=at)


@transaction.atomic
def credit(*, invoice: Invoice, reason: str, by: Actor, at: datetime) -> tuple[Invoice, Invoice | None]:
    """The credit note, and a new invoice from today's details and the latest runs, if anything is left to invoice."""
    by.require({Role.SETTLEMENT})
    by.party.lock()
    faults = list(lacking(by.party, day_of(at)))
    if invoice.seller_id != by.party.pk or invoice.credits_id:
        faults.append(Refusal(gettext_noop("Only your own invoices can be credited, and never a credit note")))
    if Invoice.objects.filter(credits=invoice).exists():
        faults.append(Refusal(gettext_noop("Invoice %(number)s is already credited"), {"number": invoice}))
    if not reason.strip():
        faults.append(Refusal(gettext_noop("Say what was wrong"), column="reason"))
    refuse_any(faults)
    note = copy(invoice)
    note.pk, note._state.adding, note._state.fields_cache = None, True, {}
    note.credits, note.replaces, note.reason = invoice, None, reason
    note.net, note.vat, note.vat_nok = -invoice.net, -invoice.vat, -invoice.vat_nok
    covers = list(invoice.covers.select_related("run"))
    _store(
        note,
        [
            Row(side=row.side, corrects=row.corrects, product=row.product, kind=row.kind, amount=-row.amount)
            for row in invoice.rows.all()
        ],
        [Cover(run=cover.run, weight=-cover.weight, correction=cover.correction) for cover in covers],
        at,
    )
    args = {"invoice": str(invoice), "number": str(note), "reason": reason}
    CREDITED.record(by=by, at=at, party=invoice.party, subject=invoice, data=args)
    message = gettext_noop("Credit note %(number)s cancels invoice %(invoice)s: %(reason)s")
    notices.notify(
        invoice.party,
        message,
        args,
        kind=notices.Kind.CREDIT_NOTE,
        at=at,
        url=note.get_absolute_url(),
        mail_to=[Role.ADMIN],
    )
    runs = closed_runs({cover.run.day for cover in covers})
    draft = drafts(invoice.week, runs, [invoice.party_id]).get(invoice.party_id)
    if draft is None or not draft.rows():
        return note, None
    return note, _issue(invoice.seller, invoice.party, invoice.week, draft, by=by, at=at, replaces=invoice)


@transaction.atomic
def set_details(*, number: str, iban: str, by: Actor, at: datetime) -> None:
    by.require({Role.SETTLEMENT})
    faults = []
    if not orgnr.is_valid(number):
        faults.append(Refusal(gettext_noop("Enter nine digits with a right check digit"), column="number"))
    if not ibans.is_valid(iban):
        faults.append(Refusal(gettext_noop("Enter an IBAN with right check digits"), column="iban"))
    refuse_any(faults)
    data = {"number": orgnr.compact(number), "iban": ibans.compact(iban)}
    Organisation.objects.filter(pk=by.party.pk).update(number=data["number"])
    BankAccount.objects.update_or_create(seller=by.party, defaults={"iban": data["iban"]})
    DETAILS_SET.record(by=by, at=at, data=data)


def iban_of(seller: Organisation) -> str:
    saved = BankAccount.objects.filter(seller=seller).values_list("iban", flat=True).first()
    return saved or (SANDBOX_ACCOUNT if _in_sandbox() else "")


def _details(party: Organisation) -> dict[str, str]:
    return {name: getattr(party, name) for name in ("name", "code", "number", "address", "country")}


def _tax(week: Week, is_foreign: bool) -> tuple[bool, Decimal]:
    """Whether the charge is reversed, and the VAT in per cent."""
    reverse_charge = is_foreign and REVERSE_CHARGE.on(week.sunday)
    return reverse_charge, ZERO if reverse_charge else VAT.on(week.sunday)


def _follow_tax(valid_from: date, by: Actor, at: datetime) -> None:
    """A backdated tax setting reaches the invoices that stand."""
    standing = Invoice.objects.filter(
        seller=by.party, monday__gte=Week.of(valid_from).monday, credits=None, credit_note=None
    )
    for invoice in list(standing.order_by("number")):
        is_foreign = invoice.buyer_details["country"] != invoice.seller_details["country"]
        if (invoice.reverse_charge, invoice.vat_percent) != _tax(invoice.week, is_foreign):
            credit(invoice=invoice, reason=f"The VAT was changed from {valid_from}", by=by, at=at)


_REISSUES = gettext_noop(
    "An invoice that a new value reaches is credited and issued again at once. The default is not confirmed."
)

VAT = Option(
    "invoice.vat",
    gettext_noop("VAT on invoices"),
    Decimal(25),
    Role.SETTLEMENT,
    "%",
    note=_REISSUES,
    in_lines=False,
    follow=_follow_tax,
)
REVERSE_CHARGE = Option(
    "invoice.reverse_charge",
    gettext_noop("Reverse charge for foreign parties"),
    True,
    Role.SETTLEMENT,
    note=_REISSUES,
    in_lines=False,
    follow=_follow_tax,
)


def _issue(
    seller: Organisation,
    party: Organisation,
    week: Week,
    draft: Draft,
    *,
    by: Actor | None,
    at: datetime,
    replaces: Invoice | None = None,
) -> Invoice:
    today, rows = day_of(at), draft.rows()
    reverse_charge, percent = _tax(week, party.country != seller.country)
    rate = options.NOK_PER_EUR.on(today)
    net = sum((row.amount for row in rows), ZERO)
    vat = cents(net * percent / 100)
    invoice = Invoice(
        party=party,
        seller=seller,
        series=SANDBOX_SERIES if _in_sandbox() else "",
        monday=week.monday,
        seller_details=_details(seller) | {"iban": iban_of(seller)},
        buyer_details=_details(party),
        reverse_charge=reverse_charge,
        vat_percent=percent,
        nok_per_eur=rate,
        net=net,
        vat=vat,
        vat_nok=cents(vat * rate),
        replaces=replaces,
    )
    _store(invoice, rows, draft.covers, at)
    args = {"number": str(invoice), "week": str(week), "amount": money(abs(invoice.total)), "due": invoice.due_on}
    ISSUED.record(by=by, at=at, party=party, subject=invoice, data=args)
    if invoice.total < 0:
        message = gettext_noop("Invoice %(number)s for %(week)s: you are paid EUR %(amount)s on %(due)s.")
    else:
        message = gettext_noop("Invoice %(number)s for %(week)s: you pay EUR %(amount)s on %(due)s.")
    notices.notify(
        party,
        message,
        args,
        kind=notices.Kind.INVOICE,
        at=at,
        url=invoice.get_absolute_url(),
        article="101(2)",
        mail_to=[Role.ADMIN],
    )
    return invoice


def _store(invoice: Invoice, rows: list[Row], covers: list[Cover], at: datetime) -> None:
    """Dates and numbers the document. The caller holds the seller's lock."""
    invoice.issued_on = today = day_of(at)
    wait = options.CREDIT_DAYS if invoice.total < 0 else options.DEBIT_DAYS
    invoice.due_on = calendar.payment_day(today, wait.on(today))
    invoice.number = 1 + Invoice.objects.filter(seller=invoice.seller_id).aggregate(n=Max("number", default=0))["n"]
    invoice.save()
    parts: list[Row | Cover] = [*rows, *covers]
    for part in parts:
        part.invoice = invoice
    Row.objects.bulk_create(rows)
    Cover.objects.bulk_create(covers)


def sellers() -> list[Organisation]:
    """In Sweden the provider invoices capacity, and eSett the rest (FCR terms 6)."""
    return list(Organisation.objects.filter(tso=None, country=NORWAY, parties__isnull=False).distinct())


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    for night in daily(NIGHT, since, until):
        for week in (Week.of(day_of(night)) + -back for back in range(1, 6)):
            if invoice_day(week) == day_of(night):
                yield str(week), night


def invoice_week(key: str, at: datetime) -> None:
    week = Week.parse(key)
    if nights.is_being_settled(date.min, week.sunday):
        raise schedule.NotYet
    if not Run.objects.filter(day__lte=week.sunday).exists():
        return
    # Weeks are invoiced in order, so that an earlier one never passes for a correction.
    earlier = Job.objects.filter(duty=DUTY.name, state=Job.State.OPEN, key__lt=key)
    if earlier.exists() or any(run.status != Run.Status.FINAL for run in reported_runs(week.days).values()):
        raise schedule.NotYet
    held = False
    for seller in sellers():
        try:
            close_week(seller=seller, week=week, at=at)
        except Refused:  # the staff's home page says what is lacking
            held = True
    if held:
        raise schedule.NotYet


DUTY = schedule.Duty("settlement.invoices", plan, invoice_week, order=83)
