"""The trial clearing."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from markets import forms as fields
from markets.capacity import prices, trial
from markets.capacity.rules.tables import DEMAND
from markets.capacity.views import choice
from markets.outages.models import Bottleneck
from markets.staff import OPERATORS
from markets.tabs import STAFF_TABS, tabs_of
from portal.access import Request, allow
from portal.background.views import acts_on_many_parties, in_background
from portal.reading import read_table
from portal.rules.markettime import DAY, HOUR, clock_label, day_of, hours
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.web.forms import add_refusals
from portal.web.pages import bound, day_parameter


class TrialForm(fields.GroupForm):
    direction = fields.direction_field()
    first = forms.TypedChoiceField(label=_("From"), coerce=int)
    last = forms.TypedChoiceField(label=_("Until"), coerce=int)
    zone = fields.zone_field(_("Zone"))
    demand = fields.mw_field(_("Its demand, MW"), 0, required=False, help_text=_("Empty keeps it as it is."))
    table = fields.table_field(_("More demand, as a table"), help_text=_("With the columns of the demand import."))
    groups = fields.GroupsField(required=False)
    left = fields.mw_field(_("MW left to each group"), 0, initial=0, help_text=_("In place of what is registered."))

    def __init__(self, *args: Any, day: date, **kwargs: Any) -> None:
        self.starts = hours(day)
        super().__init__(*args, initial={"last": len(self.starts) - 1}, **kwargs)
        for name, shift in (("first", 0), ("last", 1)):
            times = [(n, clock_label(start + shift * HOUR)) for n, start in enumerate(self.starts)]
            times[-1] = (times[-1][0], "24:00") if shift else times[-1]
            self.fields[name].choices = times  # type: ignore[attr-defined]


def _run(request: Request, form: TrialForm, product: str, day: date) -> trial.Trial:
    data = form.cleaned_data
    starts, direction = form.starts[data["first"] : data["last"] + 1], data["direction"]
    if not starts:
        raise Refused(Refusal(gettext_noop("The end must come after the start"), column="last"))
    rows = read_table(data["table"].encode(), DEMAND).periods() if data["table"].strip() else []
    message = gettext_noop("This trial is of %(product)s on %(day)s")
    strays = {row.number for row in rows if (row["product"], day_of(row["start"])) != (product, day)}
    refuse_any(Refusal(message, {"product": product, "day": day}, row=number) for number in sorted(strays))
    demand = {(row["zone"], row["direction"], row["start"]): row["mw"] for row in rows}
    if data["demand"] is not None:
        demand |= {(data["zone"], direction, start): data["demand"] for start in starts}
    where = {"direction": direction, "start": starts[0], "end": starts[-1] + HOUR}
    limits = [Bottleneck(group=group, mw=data["left"], **where) for group in data["groups"]]
    return trial.run(product=product, day=day, demand=demand, bottlenecks=limits, by=request.actor, at=request.at)


@allow(OPERATORS)
@in_background(_("Trial clearing"), when=acts_on_many_parties)
def trial_page(request: Request) -> HttpResponse:
    page, day = choice.market(request), day_parameter(request, day_of(request.at) + DAY)
    form, product = bound(request, TrialForm, day=day), page["product"]
    if form.is_valid():
        try:
            page["trial"] = _run(request, form, product, day)
        except Refused as refused:
            add_refusals(form, refused.refusals)
    page |= tabs_of(request, STAFF_TABS) | {
        "title": _("Trial clearing"),
        "day": day,
        "form": form,
        "without_afrr": product == Product.MFRR and not prices.current(Product.AFRR, day),
    }
    return render(request, "markets/capacity/trial.html", page, status=400 if form.errors else 200)
