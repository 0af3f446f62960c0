"""Parsers, each of which turns one cell into a value or refuses it."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from types import MappingProxyType
from typing import Any, Literal

from portal.reading.dates import Twice, read_day, read_time
from portal.reading.numerals import read_number
from portal.reading.source import Cell, Spelling, as_text, bad_cell, to_cell
from portal.rules.numbers import plain
from portal.rules.products import Direction
from portal.rules.refusals import gettext_noop
from portal.rules.zones import ZONE_BY_EIC, ZONES

LARGEST = 999_999_999  # with up to nine decimals, this fits a scaled 64-bit integer
TYPED = Spelling(decimal_mark=".")  # forms and JSON
_FLOAT_NOISE = Decimal("1e-9")
_GUARDED_FORMULA = re.compile(r"'+[-=+@]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_GARBLED = re.compile("Ã[¥¦¸¤¶…†˜„–]|√[•¶∏§∂]|├[Ñª©ñÂ]")  # Nordic letters in UTF-8, once read as something else
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+?\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Parser:
    read: Callable[[Cell, Spelling], Any]
    holds: Literal["text", "code", "number", "time"] = "text"
    options: Sequence[str] = ()

    def __call__(self, value: object) -> Any:
        """One value on its own, as from a form's field."""
        cell = to_cell(value)
        parsed = self.read(cell.strip() if isinstance(cell, str) else cell, TYPED)
        if isinstance(parsed, Twice):
            raise parsed.refused()
        return parsed


def text(max_length: int = 60) -> Parser:
    def read(cell: Cell, spelling: Spelling) -> str:
        value = unicodedata.normalize("NFC", " ".join(as_text(cell).split()))
        if _GUARDED_FORMULA.match(value):  # the apostrophe that keeps a spreadsheet from computing it
            value = value[1:]
        if len(value) > max_length:
            raise bad_cell(gettext_noop("“%(value)s” is longer than %(limit)s characters."), cell, limit=max_length)
        if _GARBLED.search(value):
            raise bad_cell(
                gettext_noop("“%(value)s” has garbled letters. Mend them, and save the file as CSV UTF-8."), cell
            )
        if _CONTROL.search(value):
            raise bad_cell(gettext_noop("“%(value)s” holds a control character. Type it again."), cell)
        return value

    return Parser(read)


def number(places: int = 2, minimum: Decimal | int | None = None, maximum: Decimal | int | None = None) -> Parser:
    if not 0 <= places <= 9:
        raise ValueError("a number has from 0 to 9 decimals")
    step = Decimal(1).scaleb(-places)
    lowest = -LARGEST if minimum is None else max(minimum, -LARGEST)
    highest = LARGEST if maximum is None else min(maximum, LARGEST)
    below_thousand = max(-lowest, highest) < 1000

    def read(cell: Cell, spelling: Spelling) -> Decimal:
        value = read_number(cell, spelling, places, below_thousand)
        if value < lowest:
            raise bad_cell(gettext_noop("“%(value)s” is too low. The least is %(limit)s."), cell, limit=plain(lowest))
        if value > highest:
            raise bad_cell(gettext_noop("“%(value)s” is too high. The most is %(limit)s."), cell, limit=plain(highest))
        exact = value.quantize(step)
        if exact != value and abs(exact - value) >= _FLOAT_NOISE:
            if not places:
                raise bad_cell(gettext_noop("“%(value)s” is not a whole number."), cell)
            raise bad_cell(gettext_noop("“%(value)s” has more than %(places)s decimals."), cell, places=places)
        return exact.normalize() + 0

    return Parser(read, "number")


def integer(minimum: int | None = None, maximum: int | None = None) -> Parser:
    whole = number(0, minimum, maximum).read
    return Parser(lambda cell, spelling: int(whole(cell, spelling)), "number")


def parse_number(text: str) -> Decimal:
    """A number typed into a form: 1 234,5 and 1234.5 both work."""
    value = read_number(text.strip(), TYPED, places=3)
    return number(places=9).read(value, TYPED)


def choice(options: Sequence[str], aliases: Mapping[str, str] = MappingProxyType({})) -> Parser:
    return replace(_one_of({**aliases, **{str(option): option for option in options}}, options), options=tuple(options))


def yes_no() -> Parser:
    yes = dict.fromkeys(("yes", "y", "true", "t", "1", "x", "ja", "j", "sann"), True)
    no = dict.fromkeys(("no", "n", "false", "f", "0", "nei", "usann"), False)
    return _one_of(yes | no, ("yes", "no"))


def zone() -> Parser:
    return choice(ZONES, ZONE_BY_EIC | {f"BZN|{name}": name for name in ZONES})


def direction() -> Parser:
    up = dict.fromkeys(("opp", "upward", "upwards", "oppregulering"), Direction.UP.value)
    down = dict.fromkeys(("ned", "downward", "downwards", "nedregulering"), Direction.DOWN.value)
    return choice([way.value for way in Direction], up | down)


def instant() -> Parser:
    return Parser(read_time, "time")


def period_end() -> Parser:
    return Parser(partial(read_time, ends_period=True), "time")


def day() -> Parser:
    return Parser(read_day, "time")


def digits(max_length: int = 40) -> Parser:
    """An identifier such as a metering point's, which is kept as text."""

    def read(cell: Cell, spelling: Spelling) -> str:
        value = "".join(as_text(cell).split()).removeprefix("'").removesuffix(".0")
        if _ROUNDED.fullmatch(value):
            message = gettext_noop(
                "“%(value)s” has been rounded by a spreadsheet, and its last digits are lost. "
                "Format the column as text, and enter the ids again."
            )
            raise bad_cell(message, cell)
        if not (value.isascii() and value.isdigit() and len(value) <= max_length):
            raise bad_cell(gettext_noop("“%(value)s” must be digits only, at most %(limit)s."), cell, limit=max_length)
        return value

    return Parser(read, "code")


def _one_of(meanings: Mapping[str, Any], options: Sequence[str]) -> Parser:
    known = {_folded(word): meaning for word, meaning in meanings.items()}

    def read(cell: Cell, spelling: Spelling) -> Any:
        try:
            return known[_folded(as_text(cell))]
        except KeyError:
            message = gettext_noop("“%(value)s” is not one of %(options)s.")
            raise bad_cell(message, cell, options=", ".join(options)) from None

    return Parser(read, "code")


def _folded(word: str) -> str:
    return re.sub(r"[-\s_\u2010-\u2015]", "", unicodedata.normalize("NFC", word).casefold())
