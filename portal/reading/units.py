"""The units that a file states. Nothing is converted, so another currency or scale is refused wherever it stands."""

import re
from collections.abc import Collection

from portal.reading.layout import Column
from portal.reading.names import words
from portal.reading.source import Cell, as_text, shown
from portal.rules.refusals import Refusal, gettext_noop

_POWER = frozenset({"mw", "mwh"})
_SCALES = frozenset({"wh", "kw", "kwh", "gw", "gwh", "tw", "twh", "kj", "mj", "gj", "tj", "kilowatt", "kilowattimer"})
_CURRENCIES = frozenset(
    [
        "nok",
        "sek",
        "dkk",
        "isk",
        "kr",
        "kroner",
        "kronor",
        "ore",
        "öre",
        "usd",
        "gbp",
        "pln",
        "chf",
        "czk",
        "huf",
        "jpy",
        "cny",
        "cad",
        "aud",
        "keur",
        "teur",
        "meur",
        "knok",
        "mnok",
        "ksek",
        "msek",
    ]
)
# Too short, or too much like other words, to count in a sentence.
_IN_HEADINGS = frozenset({"w", "watt", "va", "kva", "mva", "kvar", "mvar", "cent", "ct", "snt", "mhz", "pu"})
_FOREIGN = _SCALES | _CURRENCIES | _IN_HEADINGS
_CLOCKS = frozenset({"utc", "gmt", "cet", "cest", "eet", "eest", "wet"})
UNIT_WORDS = _POWER | _FOREIGN | _CLOCKS | {"eur", "euro", "h", "hz", "per", "i", "in"}

_UNIT_HEADING = re.compile(
    r"(?:price|pris|quantity|volume?|energy|energi|power|measure(?:ment)?|male)?"
    r"(?:currency|valuta|units?|enhet|uom)(?:ofmeasure(?:ment)?|code|name|unit)?"
)
_PER_UNIT = re.compile(rf"\b(?:euro?|{'|'.join(sorted(_CURRENCIES))}|cent|ct|c) (?:per |pr )?(mwh?|kwh?)\b")
_AN_AMOUNT = re.compile(r"\d mwh?\b")  # as in "Storfoss, 120 MW"
_BY_NAME = {
    "mwh": re.compile("mwh"),
    "mw": re.compile("mw|[an]tc|power|measured|set_point|reference"),
    "eur": re.compile("price|cost|value|day_ahead|bid"),
}


def unit_of(column: Column) -> str:
    """As one of `words`, or empty where the column holds no amount of power, energy or money."""
    if column.unit or column.parser.holds != "number":
        return column.unit
    return next((unit for unit, names in _BY_NAME.items() if names.search(column.name)), "")


def is_unit(cell: Cell) -> bool:
    return UNIT_WORDS.issuperset(words(cell))


def is_unit_heading(heading: Cell) -> bool:
    """Such a column is checked, but not stored."""
    return bool(_UNIT_HEADING.fullmatch("".join(words(heading))))


def has_foreign_unit(heading: Cell, own: str = "") -> bool:
    return bool(_FOREIGN.intersection(words(heading)) - {own}) or any(sign in as_text(heading) for sign in "$£")


def misfits(heading: Cell, unit: str) -> bool:
    """Whether a heading or a cell names another unit than its column's."""
    power = _POWER.intersection(words(heading))
    return has_foreign_unit(heading, unit) or (unit in _POWER and bool(power) and power != {unit})


def contradicts(statement: Cell, units: Collection[str]) -> bool:
    """Whether a title, a note or a cell in a column of units speaks against a table with these units."""
    text = " ".join(words(statement, longest=1000))
    foreign_price = any(unit not in _POWER for unit in _PER_UNIT.findall(text))
    if "eur" in units and (
        foreign_price or _CURRENCIES.intersection(text.split()) or re.search("[$£]", as_text(statement))
    ):
        return True
    if _POWER.isdisjoint(units):
        return False
    said = set(_AN_AMOUNT.sub("", _PER_UNIT.sub("", text)).split())
    if said & _SCALES or (said & _IN_HEADINGS and is_unit(statement)) or re.search(r"\b(?:in?|unit|enhet) w\b", text):
        return True
    return bool(said & _POWER) and (said & _POWER).isdisjoint(units)


def wrong_unit(stated: Cell, row: int | None = None, column: str = "") -> Refusal:
    message = gettext_noop(
        "“%(value)s” names a unit that cannot be used. Give money in EUR, power in MW and energy in MWh."
    )
    return Refusal(message, {"value": shown(stated, 200)}, row=row, column=column)
