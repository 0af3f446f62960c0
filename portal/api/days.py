"""Lists by delivery day. Each takes `day`, or `from` and `to`, and works out only the days of the page in hand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from itertools import count, islice
from typing import Any, NamedTuple

from django.utils.translation import gettext
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from portal.api.base import ApiView, Day, Paging
from portal.rules.markettime import days

MOST_DAYS = 366
PAGING = ("day", "from", "to", "part", "skip", "page")


class DaysQuery(serializers.Serializer[Any]):
    """Its subclasses add filters. The valid data has `days`, which is empty where none is named."""

    def get_fields(self) -> dict[str, Any]:  # `from` cannot be an attribute
        return {
            "day": Day(required=False, help_text="The delivery day"),
            "from": Day(required=False, help_text="With `to`, in place of `day`: the first delivery day"),
            "to": Day(required=False, help_text="The last delivery day, at most a year on"),
            **super().get_fields(),
            "part": serializers.IntegerField(min_value=0, required=False, help_text="`next` sets this"),
            "skip": serializers.IntegerField(
                min_value=0, max_value=10**9, required=False, help_text="`next` sets this"
            ),
            "page": serializers.IntegerField(
                min_value=1, max_value=10**6, required=False, help_text="Follow `next` rather than counting pages."
            ),
        }

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        ends: list[str] = [name for name in ("from", "to") if name in attrs]
        if ends and ("day" in attrs or len(ends) == 1):
            raise serializers.ValidationError({ends[0]: gettext("Give either day, or both from and to.")})
        if not ends:
            return attrs | {"days": [attrs["day"]] if "day" in attrs else []}
        if not 0 <= (attrs["to"] - attrs["from"]).days < MOST_DAYS:
            message = gettext("The range must run forward, over at most %(days)s days.") % {"days": MOST_DAYS}
            raise serializers.ValidationError({"to": message})
        return attrs | {"days": days(attrs["from"], attrs["to"])}


class RequiredDaysQuery(DaysQuery):
    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not (attrs := super().validate(attrs))["days"]:
            raise serializers.ValidationError({"day": gettext("Give either day, or both from and to.")})
        return attrs


def matching(query: Mapping[str, Any], *names: str) -> Callable[[Any], bool]:
    """Keeps the rows that have the query's values under these keys."""
    wanted = [(name, query[name]) for name in names if name in query]
    return lambda row: all(row[name] == value for name, value in wanted)


class Parts(NamedTuple):
    """A day whose rows are too many to work out for each page, such as those of all BRPs."""

    keys: Sequence[int]  # rising
    rows_of: Callable[[int], Any]


def page_by_day(
    view: ApiView,
    serializer: type[serializers.Serializer[Any]] | None,
    query: Mapping[str, Any],
    rows_of: Callable[[Any], Any],
    *,
    default: date | None = None,
    keep: Callable[[Any], bool] = lambda row: True,
) -> Response:
    """`rows_of` a day, or of each of its `Parts`, can be sliced and has a total order.

    It gets None for all days, where there is no `default`.
    """
    size, wanted = Paging.page_size, query["days"] or [default]
    passed = (query.get("page", 1) - 1) * size
    found = (
        one for one in _walk(wanted, rows_of, query.get("part", 0), query.get("skip", 0), size + 1) if keep(one[-1])
    )
    page = list(islice(found, passed, passed + size + 1))
    if passed and not page:
        raise exceptions.NotFound(Paging.invalid_page_message)
    following = None
    if len(page) > size:
        day, part, skip, _row = page.pop()
        parameters = view.request.query_params.copy()
        for name in PAGING:
            parameters.pop(name, None)
        parameters.update({"from": str(day), "to": str(wanted[-1])} if day else {})
        parameters.update({"part": str(part)} if part else {})
        parameters["skip"] = str(skip)
        following = view.request.build_absolute_uri(f"{view.request.path}?{parameters.urlencode()}")
    rows = [row for *_place, row in page]
    shown = serializer(rows, many=True, context={"request": view.request}).data if serializer else rows
    return Response({"results": shown, "next": following})


def _walk(
    wanted: Sequence[date | None], rows_of: Callable[[Any], Any], part: int, skip: int, step: int
) -> Iterator[tuple[date | None, int, int, Any]]:
    for day in wanted:
        for key, rows in _parts(rows_of(day), part):
            for first in count(skip if key == part else 0, step):
                some = list(rows[first : first + step])
                yield from ((day, key, n, row) for n, row in enumerate(some, first))
                if len(some) < step:
                    break
        part = skip = 0


def _parts(rows: Any, first: int) -> Iterator[tuple[int, Any]]:
    if isinstance(rows, Parts):
        yield from ((key, rows.rows_of(key)) for key in rows.keys if key >= first)
    else:
        yield 0, rows
