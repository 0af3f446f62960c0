"""`<day:…>` and `<week:…>` in routes. A date that does not exist is a 404."""

from datetime import date

from portal.rules.markettime import YEARS, Week


class DayConverter:
    regex = r"\d{4}-\d{2}-\d{2}"

    def to_python(self, value: str) -> date:
        day = date.fromisoformat(value)
        if day.year not in YEARS:
            raise ValueError(value)
        return day

    def to_url(self, value: object) -> str:
        return str(value)


class WeekConverter:
    regex = r"\d{4}-W\d{2}"

    def to_python(self, value: str) -> Week:
        return Week.parse(value)

    def to_url(self, value: object) -> str:
        return str(value)
