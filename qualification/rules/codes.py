"""Identifiers, checked by their check digits."""

from stdnum import ean
from stdnum.dk import cvr
from stdnum.eu import eic
from stdnum.fi import ytunnus
from stdnum.no import orgnr as norwegian
from stdnum.se import orgnr as swedish

from portal.rules.refusals import Refusal, Refused, gettext_noop

_REGISTERS = {"NO": norwegian, "SE": swedish, "FI": ytunnus, "DK": cvr}
COUNTRIES = tuple(_REGISTERS)
_MISTYPED = gettext_noop("The check digit of “%(value)s” does not match. Look for a typing error")
_ROUNDED = gettext_noop(
    "“%(value)s” has been rounded by a spreadsheet, and its last digits are lost. "
    "Format the column as text, and enter the ids again."
)


def _has_gs1_check_digit(digits: str) -> bool:
    return (3 * sum(map(int, digits[-2::-2])) + sum(map(int, digits[::-2]))) % 10 == 0


def organisation_number(text: str, country: str) -> str:
    register = _REGISTERS[country]
    if not (text.isascii() and register.is_valid(text)):
        message = gettext_noop("“%(value)s” is not an organisation number of %(country)s, or its check digit is wrong")
        raise Refused(Refusal(message, {"value": text, "country": country}, column="number"))
    return str(register.compact(text))


def party_code(text: str) -> str:
    code = "".join(text.split()).upper()
    if not (code.isascii() and (len(code) == 16 or (len(code) == 13 and code.isdigit()))):
        message = gettext_noop("“%(value)s” is neither a GLN of 13 digits nor an EIC of 16 characters")
        raise Refused(Refusal(message, {"value": text}, column="code"))
    if not (eic if len(code) == 16 else ean).is_valid(code):
        raise Refused(Refusal(_MISTYPED, {"value": text}, column="code"))
    return code


def metering_point(digits: str) -> str:
    if len(digits) != 18:
        message = gettext_noop("“%(value)s” has %(count)s digits, and a metering point's id has 18")
        raise Refused(Refusal(message, {"value": digits, "count": len(digits)}))
    if not _has_gs1_check_digit(digits):
        raise Refused(Refusal(_ROUNDED if may_be_rounded(digits) else _MISTYPED, {"value": digits}))
    return digits


def may_be_rounded(point: str) -> bool:
    """A spreadsheet keeps 15 digits of a number."""
    return point.endswith("000")
