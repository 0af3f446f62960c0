"""An invoice or credit note as EHF: UBL 2.1 in the form of Peppol BIS Billing 3."""

import re
from decimal import Decimal

from django.utils import translation
from django.utils.translation import gettext_noop
from lxml import etree
from stdnum import ean
from stdnum.dk import cvr
from stdnum.fi import ytunnus
from stdnum.no import orgnr as no_orgnr
from stdnum.se import orgnr as se_orgnr

from portal.rules.numbers import money, plain
from portal.rules.refusals import Refusal, Refused
from settlement.invoices.models import Invoice, Row

Element = etree._Element
_UBL = "urn:oasis:names:specification:ubl:schema:xsd:"
CAC, CBC = f"{_UBL}CommonAggregateComponents-2", f"{_UBL}CommonBasicComponents-2"
CUSTOMIZATION = "urn:cen.eu:en16931:2017#compliant#urn:fdc:peppol.eu:2017:poacc:billing:3.0"
PROFILE = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_GLN = "0088"
# Peppol's scheme for each country's organisation number, the number's rules, and what an address has before it.
_REGISTERS = {
    "NO": ("0192", no_orgnr, ""),
    "SE": ("0007", se_orgnr, ""),
    "DK": ("0184", cvr, ""),
    "FI": ("0216", ytunnus, "0037"),
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _group(parent: Element, *names: str) -> Element:
    for name in names:
        parent = etree.SubElement(parent, f"{{{CAC}}}{name}")
    return parent


def _value(parent: Element, name: str, value: object, **attributes: str) -> None:
    if text := _NOT_XML.sub("", str(value)).strip():  # Peppol allows no empty element
        etree.SubElement(parent, f"{{{CBC}}}{name}", attributes).text = text


def _amount(parent: Element, name: str, amount: Decimal, currency: str = "EUR") -> None:
    _value(parent, name, money(amount), currencyID=currency)


@translation.override("en")  # an issued document is the same for every reader
def as_ehf(invoice: Invoice) -> bytes:
    # A credit note states what it takes back with the signs of its invoice.
    name, sign = ("CreditNote", -1) if invoice.credits_id else ("Invoice", 1)
    root = etree.Element(f"{{{_UBL}{name}-2}}{name}", nsmap={None: f"{_UBL}{name}-2", "cac": CAC, "cbc": CBC})
    _head(root, invoice)
    _party(_group(root, "AccountingSupplierParty", "Party"), invoice.seller_details, is_seller=True)
    _party(_group(root, "AccountingCustomerParty", "Party"), invoice.buyer_details, is_seller=False)
    _payment(root, invoice)
    _totals(root, invoice, sign)
    for position, row in enumerate(invoice.rows.all(), 1):
        _line(_group(root, f"{name}Line"), position, row, sign)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _head(root: Element, invoice: Invoice) -> None:
    _value(root, "CustomizationID", CUSTOMIZATION)
    _value(root, "ProfileID", PROFILE)
    _value(root, "ID", invoice)
    _value(root, "IssueDate", invoice.issued_on)
    if invoice.credits_id:
        _value(root, "CreditNoteTypeCode", 381)
    else:
        _value(root, "DueDate", invoice.due_on)
        _value(root, "InvoiceTypeCode", 380)
    _value(root, "Note", invoice.reason)
    _value(root, "DocumentCurrencyCode", "EUR")
    _value(root, "TaxCurrencyCode", "NOK")
    _value(root, "BuyerReference", invoice.buyer_details["code"])
    corrected = [row.corrects for row in invoice.rows.all() if row.corrects]
    period = _group(root, "InvoicePeriod")
    _value(period, "StartDate", min([invoice.monday, *corrected]))
    _value(period, "EndDate", invoice.week.sunday)
    if earlier := invoice.credits or invoice.replaces:
        reference = _group(root, "BillingReference", "InvoiceDocumentReference")
        _value(reference, "ID", earlier)
        _value(reference, "IssueDate", earlier.issued_on)


def electronic_address(details: dict[str, str]) -> tuple[str, str] | None:
    """The address and its scheme. Peppol has none for an EIC."""
    if register := _REGISTERS.get(details["country"]):
        scheme, rules, prefix = register
        if rules.is_valid(details["number"]):
            return prefix + rules.compact(details["number"]), scheme
    return (details["code"], _GLN) if ean.is_valid(details["code"]) else None


def _party(party: Element, details: dict[str, str], *, is_seller: bool) -> None:
    if (endpoint := electronic_address(details)) is None:
        message = gettext_noop(
            "EHF needs an electronic address for %(party)s: a Nordic organisation number or a GLN. "
            "Use the PDF, or have the number entered and the invoice issued again"
        )
        raise Refused(Refusal(message, {"party": details["name"]}))
    number, scheme = endpoint
    _value(party, "EndpointID", number, schemeID=scheme)
    address = _group(party, "PostalAddress")
    _value(address, "StreetName", details["address"])
    _value(_group(address, "Country"), "IdentificationCode", details["country"])
    if is_seller:
        for company, tax_scheme in ((f"NO{number}MVA", "VAT"), ("Foretaksregisteret", "TAX")):
            tax = _group(party, "PartyTaxScheme")
            _value(tax, "CompanyID", company)
            _value(_group(tax, "TaxScheme"), "ID", tax_scheme)
    entity = _group(party, "PartyLegalEntity")
    _value(entity, "RegistrationName", details["name"])
    _value(entity, "CompanyID", number, schemeID=scheme)


def _payment(root: Element, invoice: Invoice) -> None:
    if iban := invoice.seller_details["iban"]:
        means = _group(root, "PaymentMeans")
        _value(means, "PaymentMeansCode", 30)  # credit transfer
        _value(means, "PaymentID", invoice)
        _value(_group(means, "PayeeFinancialAccount"), "ID", iban)
    payer = "seller" if invoice.total < 0 else "buyer"
    _value(_group(root, "PaymentTerms"), "Note", f"The {payer} pays on {invoice.due_on}.")


def _category(category: Element, invoice: Invoice, *, with_reason: bool = False) -> None:
    _value(category, "ID", "AE" if invoice.reverse_charge else "S" if invoice.vat_percent else "Z")
    _value(category, "Percent", plain(invoice.vat_percent))
    if invoice.reverse_charge and with_reason:
        _value(category, "TaxExemptionReason", "Reverse charge")
    _value(_group(category, "TaxScheme"), "ID", "VAT")


def _totals(root: Element, invoice: Invoice, sign: int) -> None:
    tax = _group(root, "TaxTotal")
    _amount(tax, "TaxAmount", sign * invoice.vat)
    subtotal = _group(tax, "TaxSubtotal")
    _amount(subtotal, "TaxableAmount", sign * invoice.net)
    _amount(subtotal, "TaxAmount", sign * invoice.vat)
    _category(_group(subtotal, "TaxCategory"), invoice, with_reason=True)
    _amount(_group(root, "TaxTotal"), "TaxAmount", sign * invoice.vat_nok, "NOK")
    totals = _group(root, "LegalMonetaryTotal")
    _amount(totals, "LineExtensionAmount", sign * invoice.net)
    _amount(totals, "TaxExclusiveAmount", sign * invoice.net)
    _amount(totals, "TaxInclusiveAmount", sign * invoice.total)
    _amount(totals, "PayableAmount", sign * invoice.total)


def _line(line: Element, position: int, row: Row, sign: int) -> None:
    invoice, amount = row.invoice, sign * row.amount
    _value(line, "ID", position)
    # A price may not be negative, so the quantity carries the sign.
    _value(line, "InvoicedQuantity" if sign > 0 else "CreditedQuantity", -1 if amount < 0 else 1, unitCode="C62")
    _amount(line, "LineExtensionAmount", amount)
    period = _group(line, "InvoicePeriod")
    _value(period, "StartDate", row.corrects or invoice.monday)
    _value(period, "EndDate", row.corrects or invoice.week.sunday)
    item = _group(line, "Item")
    _value(item, "Description", row.get_side_display())
    _value(item, "Name", row.text)
    _category(_group(item, "ClassifiedTaxCategory"), invoice)
    _amount(_group(line, "Price"), "PriceAmount", abs(amount))
