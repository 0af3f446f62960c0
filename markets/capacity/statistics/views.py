"""Capacity prices over any range of days."""

from functools import partial

from django import forms
from django.http import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from markets.capacity.rules.terms import MARKETS
from markets.capacity.statistics import queries
from markets.capacity.statistics.queries import Place
from markets.prices import history
from portal.access import Request, public
from portal.rules.days import Days
from portal.rules.markettime import DAY, day_of
from portal.rules.products import Direction, Product
from portal.rules.zones import ZONES
from portal.text.wording import word
from portal.web import ranges
from portal.web.forms import NumberField, choices, words


class PriceForm(ranges.RangeForm):
    product = forms.ChoiceField(label=_("Product"), choices=choices(MARKETS))
    direction = forms.ChoiceField(label=_("Direction"), choices=words(Direction))
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(ZONES))
    price = NumberField(label=_("Try a price, EUR/MW/h"), required=False, min_value=0, decimal_places=2)


@public
def price_history(request: Request) -> HttpResponseBase:
    with history.bidder_of(request) as bidder:
        zone = (bidder and queries.last_zone(bidder)) or "NO1"
        usual = Days.ending(day_of(request.at) + DAY, history.TRIED_DAYS)
        form = PriceForm(request, usual, product=Product.MFRR, direction=Direction.UP, zone=zone)
        if not form.is_valid():
            return history.page(request, form, None)
        place = Place(*(form.cleaned_data[name] for name in Place._fields))
        own = queries.acceptance(bidder, place, form.days) if bidder else {}
        name = f"{place.product} {word(place.direction)}, {place.zone}"
        series = history.Series(
            name,
            "-".join(place),
            partial(queries.prices, place),
            offered=own.get("offered"),
            accepted=own.get("accepted"),
        )
        return history.page(request, form, series)
