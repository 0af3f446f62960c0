"""What an invoice says, for its page and its PDF."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext

from portal.rules.numbers import ZERO, money, plain
from portal.templatetags.portal import eur
from portal.writing import Block, Facts, Grid, Heading, Text, pdf_bytes
from settlement.invoices.models import Invoice, Row


def _named(details: dict[str, str], suffix: str = "") -> str:
    number = details["number"] and gettext("Organisation number %(number)s") % {"number": details["number"] + suffix}
    code = gettext("Party code %(code)s") % details
    place = ", ".join(filter(None, [details["address"], details["country"]]))
    return "\n".join(filter(None, [details["name"], place, number, code]))


def facts(invoice: Invoice) -> list[tuple[str, str]]:
    pairs = [
        (gettext("From"), _named(invoice.seller_details, " MVA, Foretaksregisteret")),
        (gettext("To"), _named(invoice.buyer_details)),
        (gettext("Week"), str(invoice.week)),
        (gettext("Issued"), invoice.issued_on.isoformat()),
        (gettext("Due"), invoice.due_on.isoformat()),
        (gettext("Account"), invoice.seller_details["iban"]),
        (gettext("Cancels"), invoice.credits.title if invoice.credits else ""),
        (gettext("Replaces"), invoice.replaces.title if invoice.replaces else ""),
        (gettext("Reason"), invoice.reason),
    ]
    return [(name, value) for name, value in pairs if value]


def sides(invoice: Invoice) -> Iterator[tuple[str, list[Row], Decimal]]:
    """Sales and purchases apart, each with its sum."""
    for side in Row.Side:
        if rows := [row for row in invoice.rows.all() if row.side == side]:
            yield str(side.label), rows, sum((row.amount for row in rows), ZERO)


def sums(invoice: Invoice) -> list[tuple[str, Decimal]]:
    vat = gettext("VAT %(percent)s %%") % {"percent": plain(invoice.vat_percent)}
    return [
        (gettext("Net"), invoice.net),
        (gettext("VAT: reverse charge") if invoice.reverse_charge else vat, invoice.vat),
        (gettext("Total"), invoice.total),
    ]


def remarks(invoice: Invoice) -> list[str]:
    args = {"amount": eur(abs(invoice.total)), "due": invoice.due_on, "party": invoice.buyer_details["name"]}
    if invoice.total < 0:
        texts = [gettext("%(party)s is paid EUR %(amount)s on %(due)s.") % args]
    else:
        texts = [gettext("%(party)s pays EUR %(amount)s on %(due)s.") % args]
    if invoice.reverse_charge:
        texts.append(gettext("Reverse charge: the buyer accounts for the VAT."))
    else:
        rate = {"vat": eur(invoice.vat_nok), "rate": money(invoice.nok_per_eur)}
        texts.append(gettext("The VAT is NOK %(vat)s, at %(rate)s NOK per EUR.") % rate)
    if invoice.series:
        texts.append(gettext("This comes from a sandbox. Nothing is to be paid."))
    return texts


def as_pdf(invoice: Invoice) -> bytes:
    blocks: list[Block] = [Facts(facts(invoice))]
    for name, rows, amount in sides(invoice):
        body = [[row.text, row.delivered, row.amount] for row in rows]
        blocks += [
            Heading(name),
            Grid([gettext("What"), gettext("Delivered"), gettext("Amount, EUR")], body, [gettext("Sum"), "", amount]),
        ]
    *parts, total = sums(invoice)
    blocks += [
        Heading(gettext("Total")),
        Grid(["", gettext("Amount, EUR")], parts, total),
        *map(Text, remarks(invoice)),
    ]
    return pdf_bytes(invoice.title, blocks, footer=f"{invoice.seller_details['name']} · {invoice.title}")
