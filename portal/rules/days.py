"""A range of delivery days, with both ends included, as people name one."""

from dataclasses import dataclass
from datetime import date

from portal.rules.markettime import DAY, add_months


@dataclass(frozen=True)
class Days:
    first: date
    last: date

    @classmethod
    def ending(cls, last: date, count: int) -> "Days":
        return cls(last - (count - 1) * DAY, last)

    @classmethod
    def month_of(cls, day: date) -> "Days":
        return cls(first := day.replace(day=1), add_months(first, 1) - DAY)

    @property
    def count(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def ends(self) -> tuple[date, date]:
        return self.first, self.last

    @property
    def months(self) -> list[date]:
        """The first day of each month that it reaches into."""
        count = 12 * (self.last.year - self.first.year) + self.last.month - self.first.month + 1
        return [add_months(self.first.replace(day=1), n) for n in range(count)]

    @property
    def whole_months(self) -> list[date]:
        return [first for first in self.months if self.first <= first and Days.month_of(first).last <= self.last]

    @property
    def before(self) -> "Days":
        """As many days, or as many months where it is made of whole ones."""
        if self.whole_months == self.months:
            return Days(add_months(self.first, -len(self.months)), self.first - DAY)
        return Days.ending(self.first - DAY, self.count)

    def __str__(self) -> str:
        return str(self.first) if self.count == 1 else f"{self.first} – {self.last}"
