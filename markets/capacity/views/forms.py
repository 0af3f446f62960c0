"""Fields of the daily markets' forms."""

from django import forms
from django.utils.translation import gettext_lazy as _

from markets.capacity.rules.terms import MARKETS
from portal.rules.products import Product
from portal.web.forms import choices


def product_field() -> forms.ChoiceField:
    return forms.ChoiceField(label=_("Product"), choices=choices(MARKETS), initial=Product.MFRR)
