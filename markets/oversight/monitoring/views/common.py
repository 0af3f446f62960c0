"""The choice of days and market that the monitoring's pages share."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.capacity.rules.terms import MARKETS
from markets.disturbance.models import Tender
from markets.fcr.rules.terms import FIRST, STAGES
from markets.oversight.monitoring.queries import Span
from markets.tabs import MONITORING_TABS, tabs_of
from portal.access import Request
from portal.rules.days import Days
from portal.rules.markettime import DAY, day_of, day_period
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Fcr, Product
from portal.rules.tsos import SWEDEN
from portal.rules.zones import ZONES
from portal.web import charts
from portal.web.forms import choices, words
from portal.web.ranges import RangeForm

USUAL_DAYS = 7
PRODUCTS = (*MARKETS, Product.MFRR_D)


class DaysForm(RangeForm):
    def __init__(self, request: Request, *, days: int = USUAL_DAYS, **defaults: object) -> None:
        today = day_of(request.at)
        super().__init__(request, Days(today + DAY - days * DAY, today + DAY), **defaults)

    def span(self) -> Span | None:
        if not self.is_valid():
            return None
        data = dict(self.cleaned_data)
        return Span(data.pop("from"), data.pop("to"), **data)


class MarketForm(DaysForm):
    product = forms.ChoiceField(label=_("Product"), choices=choices(PRODUCTS))
    direction = forms.ChoiceField(label=_("Direction"), choices=words(Direction))
    zone = forms.ChoiceField(label=_("Zone"), choices=[("", _("All")), *choices(ZONES)], required=False)

    def __init__(self, request: Request) -> None:
        super().__init__(request, product=Product.MFRR, direction=Direction.UP)


class FcrForm(DaysForm):
    product = forms.ChoiceField(label=_("Product"), choices=words(Fcr))
    stage = forms.ChoiceField(label=_("Auction"), choices=choices(STAGES))

    def __init__(self, request: Request) -> None:
        super().__init__(request, product=Fcr.N, stage=FIRST)


def market_form(request: Request) -> DaysForm:
    return FcrForm(request) if request.actor.country == SWEDEN else MarketForm(request)


def hours_url(product: str, day: date, *, stage: str = "", **place: object) -> str:
    """The page with each hour of that day's auction, or each lot of the tender."""
    if product == Product.MFRR_D:
        tender = Tender.objects.filter(extends=None, start__lt=day_period(day).end).order_by("start").last()
        return reverse("tender-competition", query={"tender": str(tender)})
    route, more = ("fcr-competition", {"stage": stage}) if stage else ("competition-hours", {})
    return reverse(route, query={"day": day, "product": product, **more, **place})


def frame(request: Request, form: forms.Form | None = None) -> dict[str, Any]:
    alike = [reverse("competition"), reverse("provider-offers")]
    return tabs_of(request, MONITORING_TABS) | {"choice": form, "same_market": alike if request.path in alike else []}


def supply_chart(
    title: str, steps: Iterable[tuple[Decimal, Decimal]], demand: Decimal, imports: Decimal, unit: str = "EUR/MW/h"
) -> Any:
    """`steps` are prices and the MW at each, the cheapest first."""
    supply: list[charts.Point] = []
    reached = top = ZERO
    for top, mw in steps:
        supply.append((round(reached, 1), top))
        reached += mw
    series = {gettext("Offers, by MW"): [*supply, (round(reached, 1), None)]}
    marks = {gettext("Demand"): demand, gettext("Demand less possible imports"): demand - imports if imports else ZERO}
    series |= {name: [(round(mw, 1), ZERO), (round(mw, 1), top)] for name, mw in marks.items() if mw > 0}
    return charts.chart(title, unit, series)
