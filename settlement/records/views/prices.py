"""The mFRR, imbalance and day-ahead prices over any range of settled days."""

from functools import partial

from django import forms
from django.db.models import Sum
from django.http import HttpResponseBase
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.capacity.statistics.queries import last_zone
from markets.prices import history
from portal.access import Request, public
from portal.rules.days import Days
from portal.rules.markettime import DAY, day_of
from portal.rules.products import Direction, Product
from portal.rules.zones import ZONES
from portal.web import ranges
from portal.web.forms import NumberField, choices
from settlement.records import prices
from settlement.records.models import EnergyOffers

SERIES = {
    str(Direction.UP): _("mFRR up"),
    str(Direction.DOWN): _("mFRR down"),
    prices.IMBALANCE: _("Imbalance price"),
    prices.DAY_AHEAD: _("Day-ahead price"),
}


class PriceForm(ranges.RangeForm):
    series = forms.ChoiceField(label=_("Price"), choices=SERIES)
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(ZONES))
    price = NumberField(label=_("Try a price, EUR/MWh"), required=False, decimal_places=2)

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("series") not in list(Direction):  # nobody bids against the others
            self.cleaned_data.pop("price", None)
            self.fields["price"].help_text = gettext("For mFRR")


@public
def price_history(request: Request) -> HttpResponseBase:
    with history.bidder_of(request) as bidder:
        usual = Days.ending(day_of(request.at) - DAY, history.TRIED_DAYS)
        form = PriceForm(request, usual, series=Direction.UP, zone=(bidder and last_zone(bidder)) or "NO1")
        if not form.is_valid():
            return history.page(request, form, None)
        zone, name, own = form.cleaned_data["zone"], form.cleaned_data["series"], {}
        if bidder:
            place = {"product": Product.MFRR, "zone": zone, "direction": name, "day__range": form.days.ends}
            own = EnergyOffers.objects.filter(party=bidder, **place).aggregate(Sum("offered"), Sum("activated"))
        series = history.Series(
            f"{SERIES[name]}, {zone}",
            f"{zone}-{name}",
            partial(prices.read, zone, name),
            is_energy=True,
            sign=-1 if name == Direction.DOWN else 1,
            offered=own.get("offered__sum"),
            accepted=own.get("activated__sum"),
        )
        return history.page(request, form, series)
