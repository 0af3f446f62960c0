"""What the portfolio's pages share."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404
from django.urls import reverse
from django.utils.dates import WEEKDAYS
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from markets.bidding.market import MARKETS, Market
from markets.portfolio.rules import PriceChange
from portal.access import Request
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal
from portal.text.wording import WORDS, describe, word
from portal.web.forms import NumberField
from portal.web.pages import Label

EVERY_DAY = list(range(1, 8))


def with_page(name: str) -> Market[Any]:
    if name not in MARKETS or MARKETS[name].page is None:
        raise Http404
    return MARKETS[name]


def day_url(market: Market[Any], day: date) -> str:
    return f"{reverse('portfolio' if market.by_groups else 'bid-grid', args=[market.name])}?day={day}"


def tabs(request: Request, market: Market[Any]) -> list[tuple[str, Label]]:
    """The portfolio's pages. Sweden's providers have a grid in place of the sheets."""
    mine = [one for one in MARKETS.values() if one.page and one.country == market.country]
    found = [(reverse("portfolio" if one.by_groups else "bid-grid", args=[one.name]), one.title) for one in mine]
    repeating = market if market.repeats else next(one for one in mine if one.repeats)
    found += [(reverse("patterns", args=[repeating.name]), _("Standing bids"))]
    found += [(reverse("standing-cover"), _("Standing cover"))]
    return [(url, text) for url, text in found if request.actor.may_open(url)]


def where(market: Market[Any], row: Mapping[str, Any], names: Mapping[str, str]) -> list[str]:
    """A bid's place in words, with a station group's name."""
    cells = {name: str(row.get(name, "")) for name in market.lookups}
    group = cells.pop("station_group", None)
    shown = [word(cell) if name in WORDS else cell for name, cell in cells.items()]
    return shown if group is None else [names.get(group, group), *shown]


def warn(request: Request, warnings: Iterable[Refusal]) -> None:
    for warning in list(warnings)[:10]:
        messages.warning(request, describe(warning, with_row=False))


def weekdays_field() -> forms.Field:
    choices = [(n + 1, capfirst(name)) for n, name in WEEKDAYS.items()]
    widget = forms.CheckboxSelectMultiple(attrs={"class": "weekdays"})
    return forms.TypedMultipleChoiceField(label=_("Delivery days"), choices=choices, coerce=int, widget=widget)


class PriceChangeForm(forms.Form):
    change = NumberField(
        label=_("Change the prices by"), required=False, decimal_places=2, min_value=-100_000, max_value=100_000
    )
    unit = forms.ChoiceField(label=_("Unit"), choices=[("percent", _("per cent")), ("euros", "EUR")], required=False)

    @property
    def price_change(self) -> PriceChange:
        amount: Decimal = self.cleaned_data["change"] or ZERO
        return PriceChange(euros=amount) if self.cleaned_data["unit"] == "euros" else PriceChange(percent=amount)
