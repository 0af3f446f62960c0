"""A quarter of the year, named apart from the market's quarters of an hour (Art. 15(2))."""

import re
from dataclasses import dataclass
from datetime import date

from portal.rules.markettime import YEARS, Period, add_months, legal
from portal.rules.refusals import Refusal, Refused, gettext_noop


@dataclass(frozen=True)
class Season:
    first_day: date

    @classmethod
    def of(cls, day: date) -> "Season":
        return cls(add_months(day, -((day.month - 1) % 3)))

    @classmethod
    def parse(cls, text: str) -> "Season":
        match = re.fullmatch(r"([0-9]{4})-Q([1-4])", text)
        if not match or int(match[1]) not in YEARS:
            raise Refused(Refusal(gettext_noop("The period must be a quarter such as 2026-Q4"), column="period"))
        return cls(date(int(match[1]), 3 * int(match[2]) - 2, 1))

    @property
    def period(self) -> Period:
        return Period(legal(self.first_day), legal((self + 1).first_day))

    def __add__(self, count: int) -> "Season":
        return Season(add_months(self.first_day, 3 * count))

    def __str__(self) -> str:
        return f"{self.first_day.year}-Q{(self.first_day.month + 2) // 3}"
