"""The pages of a fallback."""

from collections import defaultdict
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from markets.capacity import case
from markets.capacity.fallback import queries, services
from markets.capacity.fallback.models import Fallback
from markets.capacity.fallback.views.auctions import desk_url
from markets.capacity.rules.articles import ARTICLES
from markets.capacity.rules.tables import CAPACITY_BIDS
from markets.capacity.rules.terms import MARKETS
from markets.forms import PeriodForm, PublicReasonForm, mw_field, table_field, zone_field
from markets.staff import OPERATORS
from portal.access import Request, allow
from portal.history import audit
from portal.models import Organisation
from portal.reading import read_table
from portal.rules.markettime import HOUR, day_period, hours
from portal.text.wording import describe
from portal.web.forms import ReasonField
from portal.web.pages import bound, form_page, service_page


@allow(OPERATORS)
def declare(request: Request, product: str, day: date) -> HttpResponse:
    if product not in MARKETS:
        raise Http404
    return service_page(
        request,
        PublicReasonForm,
        services.declare,
        desk_url(day),
        {"product": product, "day": day},
        title=_("Use the fallback for %(product)s on %(day)s") % {"product": product, "day": day},
        intro=_(
            "The auction then waits for you. You confirm or enter each provider's bids, allot border capacity by "
            "hand, and clear zone by zone (Art. %(article)s)."
        )
        % {"article": ARTICLES[product].fallback},
        submit=_("Use the fallback"),
        done=_("The market is told."),
    )


def _found(pk: int) -> Fallback:
    return get_object_or_404(Fallback.objects.select_related("auction"), pk=pk)


@allow(OPERATORS)
def overview(request: Request, pk: int) -> HttpResponse:
    row = _found(pk)
    auction, starts = row.auction, hours(row.auction.day)
    bidders: dict[Organisation, list[bool]] = defaultdict(list)
    for bid, counts in queries.standing(row).items():
        bidders[bid.party].append(counts)
    page = {
        "title": _("Fallback for %(product)s on %(day)s") % {"product": auction.product, "day": auction.day},
        "row": row,
        "article": ARTICLES[auction.product].fallback,
        "bidders": [(party, len(bidders[party]), sum(bidders[party])) for party in sorted(bidders, key=str)],
        "borders": [
            border | {"start": starts[border["start"]], "end": starts[border["end"] - 1] + HOUR}
            for border in case.joined(dict(border) for border in row.borders)
        ],
        "history": audit.timeline(auction),
    }
    return render(request, "markets/capacity/fallback.html", page)


def how_field() -> ReasonField:
    return ReasonField(label=_("From whom, and how"), help_text=_("Such as: the duty trader, by telephone at 07:40."))


class ConfirmForm(forms.Form):
    how = how_field()


@allow(OPERATORS)
def confirm(request: Request, pk: int, party: int) -> HttpResponse:
    row, provider = _found(pk), get_object_or_404(request.actor.participants(), pk=party)
    return service_page(
        request,
        ConfirmForm,
        services.confirm,
        row.get_absolute_url(),
        {"fallback": row, "party": provider},
        title=_("Confirm the bids of %(party)s") % {"party": provider},
        intro=_("All its bids in this auction then take part, as they stand."),
        submit=_("Confirm the bids"),
        done=_("The bids are confirmed, and the provider is told."),
    )


class EntryForm(forms.Form):
    party: forms.Field = forms.ModelChoiceField(None, label=_("Provider"))
    file = forms.FileField(label=_("File"), required=False, help_text=_("A capacity-bids table, as CSV or XLSX."))
    text = table_field(_("Or type the table"), initial="id,product,station_group,direction,start,end,mw,price\n")
    how = how_field()


@allow(OPERATORS)
def enter(request: Request, pk: int) -> HttpResponse:
    row, form = _found(pk), bound(request, EntryForm)
    form.fields["party"].queryset = request.actor.participants().exclude(bsp_since=None)  # type: ignore[attr-defined]

    def act(data: dict[str, Any]) -> str:
        table = read_table(data["file"].read() if data["file"] else data["text"].encode(), CAPACITY_BIDS, partial=True)
        about = {"party": data["party"], "how": data["how"]}
        stored = services.enter(fallback=row, table=table, **about, by=request.actor, at=request.at)
        messages.success(request, stored.summary)
        for warning in stored.warnings:
            messages.warning(request, describe(warning))
        return row.get_absolute_url()

    return form_page(
        request,
        form,
        act,
        title=_("Enter bids for a provider"),
        intro=_("They are checked like any bid, except for the gate. An id replaces that bid, and 0 MW withdraws it."),
        submit=_("Enter the bids"),
        back=row.get_absolute_url(),
    )


class BorderForm(PeriodForm):
    a = zone_field(_("From the zone"))
    b = zone_field(_("To the zone"))
    mw = mw_field(_("MW"), 0, help_text=_("Downward capacity uses the border the other way, as its energy would."))
    field_order = ["a", "b"]


@allow(OPERATORS)
def allot(request: Request, pk: int) -> HttpResponse:
    row = _found(pk)
    return service_page(
        request,
        bound(request, BorderForm, initial=vars(day_period(row.auction.day))),
        services.allot,
        row.get_absolute_url(),
        {"fallback": row},
        title=_("Allot border capacity"),
        intro=_("It is used only as far as a zone lacks bids of its own. 0 MW closes the border again."),
        submit=_("Allot the capacity"),
        done=_("The capacity is allotted."),
    )


@allow(OPERATORS)
def call_off(request: Request, pk: int) -> HttpResponse:
    row = _found(pk)
    return service_page(
        request,
        PublicReasonForm,
        services.call_off,
        desk_url(row.auction.day),
        {"fallback": row},
        title=_("Call off the fallback"),
        intro=_("All bids and the ordinary borders count again. If the gate has closed, you still start the clearing."),
        submit=_("Call off the fallback"),
        done=_("The market is told."),
    )
