"""Reads values out of untrusted JSON, and collects every fault with its place."""

import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

from portal.rules.refusals import Refusal, gettext_noop

DECIMAL = re.compile(r"[+-]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][+-]?[0-9]{1,2})?")

MISSING = gettext_noop("%(place)s: is missing")
NO_OBJECT = gettext_noop("%(place)s: must be an object, not %(value)s")
NO_LIST = gettext_noop("%(place)s: must be a list, not %(value)s")
NO_TEXT = gettext_noop("%(place)s: must be a text that is not empty, not %(value)s")
NO_CHOICE = gettext_noop("%(place)s: %(value)s is unknown; it must be one of: %(options)s")
NO_INTEGER = gettext_noop("%(place)s: must be a whole number from %(low)s to %(high)s, not %(value)s")
NO_DECIMAL = gettext_noop('%(place)s: must be a decimal in quotes, such as "12.5", not %(value)s')
NEGATIVE = gettext_noop("%(place)s: %(value)s is negative")
TOO_LARGE = gettext_noop("%(place)s: %(value)s is above the limit of %(limit)s")
OFF_STEP = gettext_noop("%(place)s: %(value)s is not a multiple of the step %(step)s")


def shown(value: object) -> str:
    """A value as a message may quote it: short, and on one line."""
    if not isinstance(value, str):
        if isinstance(value, dict | list):
            return "{…}" if isinstance(value, dict) else "[…]"
        if value is None or isinstance(value, bool):
            return {None: "null", True: "true", False: "false"}[value]
        if isinstance(value, int) and value.bit_length() > 128:
            return "…"
    text = repr(value)
    return text if len(text) <= 80 else text[:80] + "…"


def written(value: Fraction | int, decimals: int = 0) -> str:
    """A terminating fraction as an exact decimal, however long, with at least so many decimals."""
    while (value.numerator * 10**decimals) % value.denominator:
        decimals += 1
    whole, part = divmod(abs(value.numerator) * 10**decimals // value.denominator, 10**decimals)
    return ("-" if value < 0 else "") + (f"{whole}.{part:0{decimals}}" if decimals else str(whole))


def euros(cents: Fraction | int) -> str:
    return written(Fraction(cents, 100), 2)


@lru_cache(maxsize=4096)
def _fraction(text: str) -> Fraction | None:
    return Fraction(text) if DECIMAL.fullmatch(text) else None


class Fields:
    """One JSON object. A faulty value is noted and read as a stand-in, so that reading can go on."""

    def __init__(self, data: Any, place: str, faults: list[Refusal], subject: str = "") -> None:
        self.data, self.place, self.faults, self.subject = data, place, faults, subject
        self.sound = True
        self.readable = isinstance(data, dict)
        if not self.readable:
            self.data = {}
            self.fault("", NO_OBJECT, value=shown(data))

    def fault(self, key: str, message: str, **args: object) -> None:
        self.sound = False
        place = f"{self.place}, {key}" if key else self.place
        self.faults.append(Refusal(message, {"place": place, **args}, subject=self.subject))

    def has(self, key: str) -> bool:
        return self.data.get(key) is not None

    def get(self, key: str, default: Any = None) -> Any:
        value = self.data.get(key)
        if value is None and default is None and self.readable:
            self.fault(key, MISSING)
        return default if value is None else value

    def text(self, key: str) -> str:
        value = self.data.get(key)
        if isinstance(value, str) and value:
            return value
        if self.get(key) is not None:
            self.fault(key, NO_TEXT, value=shown(value))
        return ""

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        value = self.data.get(key) or self.get(key, default)
        if isinstance(value, str) and value in options:
            return value
        if value is not None:
            self.fault(key, NO_CHOICE, value=shown(value), options=", ".join(options)[:200] or "–")
        return ""

    def integer(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value = self.get(key, default)
        if type(value) is int and low <= value <= high:
            return value
        if value is not None:
            self.fault(key, NO_INTEGER, value=shown(value), low=low, high=high)
        return low

    def decimal(self, key: str, default: str | None = None, limit: Fraction | int | None = None) -> Fraction | None:
        value = self.get(key, default)
        if value is None:
            return None
        number = _fraction(value) if isinstance(value, str) else None
        if number is None:
            self.fault(key, NO_DECIMAL, value=shown(value))
        elif number.numerator < 0:
            self.fault(key, NEGATIVE, value=value)
        elif limit is not None and number > limit:
            self.fault(key, TOO_LARGE, value=value, limit=written(limit))
        else:
            return number
        return None

    def multiple(self, key: str, step: Fraction, default: str | None = None, most: int | None = None) -> int | None:
        """A decimal as a whole number of steps."""
        number = self.decimal(key, default)
        if number is None:
            return None
        steps, rest = divmod(number.numerator * step.denominator, number.denominator * step.numerator)
        if rest:
            self.fault(key, OFF_STEP, value=written(number), step=written(step))
        elif most is not None and steps > most:
            self.fault(key, TOO_LARGE, value=written(number), limit=written(most * step))
        else:
            return steps
        return None

    def items(self, key: str, optional: bool = False) -> list[Any]:
        value = self.get(key, [] if optional else None)
        if isinstance(value, list):
            return value
        if value is not None:
            self.fault(key, NO_LIST, value=shown(value))
        return []

    def rows(self, key: str, optional: bool = False) -> Iterator["Fields"]:
        for n, row in enumerate(self.items(key, optional)):
            name = row.get("id") if isinstance(row, dict) else None
            if isinstance(name, str):
                yield Fields(row, f"{key}[{n}] ({shown(name)})", self.faults, subject=name)
            else:
                yield Fields(row, f"{key}[{n}]", self.faults)

    def child(self, key: str) -> "Fields":
        value = self.get(key)
        child = Fields({} if value is None else value, f"{self.place}, {key}", self.faults)
        child.readable &= value is not None
        return child
