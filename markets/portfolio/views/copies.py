"""Copying a whole day: the differences first, then the save."""

from collections import Counter
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from markets.bidding import doubts
from markets.bidding.views import reach
from markets.portfolio import copies, queries
from markets.portfolio.rules import STATES, Figures
from markets.portfolio.views import common
from portal.access import TRADERS, Request, allow
from portal.rules.markettime import DAY
from portal.rules.refusals import Refused
from portal.scheduling import intake
from portal.text.wording import describe, word
from portal.web.forms import DayField, add_refusals
from qualification.names import group_names

MOST_SHOWN = 500


class CopyForm(common.PriceChangeForm):
    field_order = ["source", "day", "change", "unit"]

    source = DayField(label=_("Copy the bids of"))
    day = DayField(label=_("In place of those of"))


@allow(TRADERS, reach=reach)
def copy_day(request: Request, market: str) -> HttpResponse:
    found, actor = common.with_page(market), request.actor
    assert found.page
    day = found.page(found, request).day
    source = queries.last_day_with_bids(found, actor.party, day) or day - DAY
    form = CopyForm({"day": day, "source": source} | request.GET.dict())
    page: dict[str, Any] = {"title": f"{_('Copy a day')}: {found.title}", "form": form}
    page["back"] = common.day_url(found, day)
    if request.method == "GET" and "change" not in request.GET:
        form.fields["change"].widget.attrs["autofocus"] = True
    if not form.is_valid():
        return render(request, "markets/portfolio/copy.html", page, status=400)
    asked = {"source": form.cleaned_data["source"], "day": form.cleaned_data["day"], "change": form.price_change}
    if request.method == "POST":
        try:
            with intake.receiving() as at:
                seen, sure = request.POST.get("seen", ""), request.POST.get(doubts.FIELD, "")
                outcome = copies.save(found, **asked, seen=seen, sure=sure, by=actor, at=at)
            messages.success(request, _("Saved: %(summary)s") % {"summary": outcome.receipt.summary})
            common.warn(request, [*outcome.reasons, *outcome.receipt.warnings])
            return redirect(page["back"])
        except Refused as refused:
            page["summary"] = [("", describe(one, with_row=False)) for one in refused.refusals]
            page["question"] = refused.token if isinstance(refused, doubts.Questioned) else ""
    try:
        page |= _differences(copies.prepare(found, **asked, by=actor, at=request.at))
    except Refused as refused:
        add_refusals(form, refused.refusals)
    return render(request, "markets/portfolio/copy.html", page, status=400 if request.method == "POST" else 200)


def _differences(copy: copies.Copy) -> dict[str, Any]:
    market, names, found = copy.market, group_names(), copy.differences()
    sides, counts = (copy.copied, copy.standing, copy.records), Counter(one.state for one in found)
    totals = [
        (f"{word(product)} {word(way)}", *(Figures.of(_of(rows, product, way), market.step) for rows in sides))
        for product, way in sorted({_kind(row) for rows in sides for row in rows})
    ]
    return {
        "seen": copy.versions,
        "counts": [(state, counts[state]) for state in STATES],
        "totals": totals,
        "rows": [(one, STATES[one.state], common.where(market, one.first, names)) for one in found[:MOST_SHOWN]],
        "more": len(found[MOST_SHOWN:]),
    }


def _kind(row: dict[str, Any]) -> tuple[str, str]:
    return row["product"], row.get("direction", "")


def _of(rows: list[dict[str, Any]], *kind: str) -> list[dict[str, Any]]:
    return [row for row in rows if _kind(row) == kind]
