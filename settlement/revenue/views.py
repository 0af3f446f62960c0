"""Revenue by station group, product and kind, against the period before."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, Request, allow
from portal.rules.numbers import ZERO
from portal.rules.tsos import BOTH
from portal.text.wording import word
from portal.web import charts, ranges
from portal.web.pages import Action, table_download
from qualification.names import group_names, marked_up
from settlement.models import KINDS
from settlement.reports.figures import NOTHING, subject, subject_order
from settlement.revenue import queries
from settlement.revenue.forms import RevenueForm
from settlement.revenue.queries import NO_GROUP, Key

ROWS = {"station_group": _("By station group"), "product": _("By product"), "kind": _("By kind")}
COLUMNS = {"station_group": "product", "product": "kind", "kind": "product"}
EXPORTED = ("station_group", "name", "product", "kind", "amount", "amount_before")
MOST_ROWS = 200  # staff's parties have thousands of groups

Amounts = Mapping[Key, Decimal]


class ViewForm(RevenueForm):
    by = forms.ChoiceField(choices=list(ROWS.items()), required=False, widget=forms.HiddenInput)


def _namers() -> dict[str, Callable[[str], Any]]:
    names = group_names()
    return {
        "station_group": lambda code: marked_up(code, names.get(code)) or gettext("No single group"),
        "product": lambda product: word(product) or gettext("No product"),
        "kind": KINDS.__getitem__,
    }


def _added(amounts: Amounts, *names: str) -> dict[tuple[str, ...], Decimal]:
    sums: dict[tuple[str, ...], Decimal] = defaultdict(Decimal)
    for key, amount in amounts.items():
        sums[tuple(getattr(key, name) for name in names)] += amount
    return dict(sums)


def _table(form: ViewForm, now: Amounts, before: Amounts | None) -> dict[str, Any]:
    by = form.cleaned_data["by"] or "station_group"
    across, namers = COLUMNS[by], _namers()
    asked = {name: value for name, value in form.cleaned_data.items() if value and name != "by"}
    cells, totals, earlier = _added(now, by, across), _added(now, by), _added(before or {}, by)
    columns = sorted(_added(now, across).items(), key=lambda column: -column[1])

    def address(page: str, **more: str) -> str:
        return f"{page}?{urlencode(asked | {name: value or NO_GROUP for name, value in more.items()})}"

    lines = reverse("settlement-range")
    rows = [
        {
            "name": namers[by](row),
            "url": address("", by=across, **{by: row}),
            "cells": [(cells.get((row, one)), address(lines, **{by: row, across: one})) for (one,), _sum in columns],
            "total": (total := totals.get((row,), ZERO)),
            "lines": address(lines, **{by: row}),
            "before": None if before is None else earlier.get((row,), ZERO),
            "change": None if before is None else total - earlier.get((row,), ZERO),
        }
        for (row,) in sorted(totals | earlier, key=lambda key: (-totals.get(key, ZERO), key))[:MOST_ROWS]
    ]
    return {
        "by": by,
        "views": ROWS,
        "columns": [(namers[across](one), total, address(lines, **{across: one})) for (one,), total in columns],
        "rows": rows,
        "left_out": len(totals | earlier) - len(rows),
        "lines": address(lines),
    }


def _chart(form: ViewForm) -> dict[str, Any]:
    steps, monthly = ranges.steps(form.days), ranges.is_monthly(form.days)
    found = queries.over_time(form.days, form.wanted, monthly=monthly)
    series = {subject(*key): [found[key].get(step) for step in steps] for key in sorted(found, key=subject_order)}
    title = gettext("By month") if monthly else gettext("By day")
    return charts.bars(title, "EUR", list(steps.values()), series, places=2)


@allow(EVERYONE, countries=BOTH)
def revenue(request: Request) -> HttpResponseBase:
    form = ViewForm(request)
    page: dict[str, Any] = {"title": _("Revenue"), "form": form}
    if not request.actor.is_staff:
        page["actions"] = [Action(_("Compare with your own figures"), reverse("revenue-comparison"))]
    if not form.is_valid():
        return render(request, "settlement/revenue/revenue.html", page, status=400)
    days = form.days
    settled, settled_before = queries.days_settled(days), queries.days_settled(days.before)
    now = queries.amounts(days, form.wanted)
    before = queries.amounts(days.before, form.wanted) if settled_before else None
    if export := request.GET.get("export"):
        names = group_names()
        rows = [
            [
                key[0],
                names.get(key[0]),
                *key[1:],
                now.get(key, NOTHING),
                None if before is None else before.get(key, NOTHING),
            ]
            for key in sorted({*now, *(before or ())})
        ]
        return table_download(export, f"revenue-{days.first}-{days.last}", EXPORTED, rows)
    total, total_before = sum(now.values(), ZERO), None if before is None else sum(before.values(), ZERO)
    page |= {
        "days": days,
        "settled": settled,
        "settled_before": settled_before,
        "held_back": queries.days_held_back(days, form.party_ids),
        "total": total,
        "before": total_before,
        "change": None if total_before is None else total - total_before,
        "chart": _chart(form),
    }
    return render(request, "settlement/revenue/revenue.html", page | _table(form, now, before))
