"""Standing cover, with a margin for each station group."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.utils.translation import gettext_lazy as _

from markets.activation import cover, cover_bids
from markets.activation.bids.services import ENERGY
from markets.bidding import doubts
from markets.portfolio import covering
from markets.portfolio.models import CoverRule
from markets.portfolio.views import common
from portal.access import PARTICIPANTS, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import DAY, day_of
from portal.rules.numbers import CENT
from portal.rules.products import Direction, Product
from portal.scheduling import intake
from portal.text.wording import sentence
from portal.web.forms import NumberField
from portal.web.pages import Label, bound, form_page, pick
from qualification import register
from qualification.names import group_names


def _margin(label: Label, **more: Any) -> NumberField:
    return NumberField(label=label, decimal_places=2, min_value=CENT, max_value=cover_bids.MOST_MARGIN, **more)


class CoverRuleForm(forms.Form):
    margin = _margin(
        _("Margin to the day-ahead price, EUR/MWh"), help_text=_("For the groups without one of their own.")
    )
    weekdays = common.weekdays_field()
    paused = forms.BooleanField(label=_("Paused"), required=False)

    def __init__(self, *args: Any, groups: Iterable[tuple[str, str]], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for code, name in groups:
            self.fields[f"margin-{code}"] = _margin(name, required=False)
            self.fields[f"skip-{code}"] = forms.BooleanField(label=f"{_('Leave out')}: {name}", required=False)


@allow(PARTICIPANTS, agents=[Right.BID])
def standing_cover(request: Request) -> HttpResponse:
    actor = request.actor
    product = Product(pick(request, "product", cover.PRODUCTS, Product.MFRR))
    rule = CoverRule.objects.filter(product=product).first()
    margins, names = covering.margins_of(rule) if rule else {}, group_names()
    every = register.groups_on(day_of(request.at) + DAY, actor.party).values()
    groups = [group for group in every if any(group.volumes.get((product, way)) for way in Direction)]
    initial: dict[str, Any] = {"margin": 20, "weekdays": common.EVERY_DAY}
    initial |= {"margin": rule.margin, "weekdays": rule.weekdays, "paused": rule.paused} if rule else {}
    initial |= {f"margin-{code}": margin for code, margin in margins.items()}
    initial |= {f"skip-{code}": margin is None for code, margin in margins.items()}
    form = bound(request, CoverRuleForm, groups=[(group.code, names[group.code]) for group in groups], initial=initial)

    def act(data: dict[str, Any]) -> str:
        actor.require(TRADERS)
        own = {code: margin for code, margin in margins.items() if f"margin-{code}" not in data}
        for code in (group.code for group in groups):
            if data[f"skip-{code}"] or data[f"margin-{code}"]:
                own[code] = None if data[f"skip-{code}"] else data[f"margin-{code}"]
        told = {name: data[name] for name in ("margin", "weekdays", "paused")}
        with intake.receiving() as at, doubts.asking(form) as sure:
            filled = covering.save(product=product, margins=own, **told, sure=sure, by=actor, at=at)
        for day, receipt in filled.items():
            if count := receipt.new + receipt.changed:
                messages.info(request, sentence(covering.PLACED, {"count": count, "product": product, "day": day}))
            common.warn(request, receipt.warnings)
        return request.get_full_path()

    zones = [
        (zone, [(one, form[f"margin-{one.code}"], form[f"skip-{one.code}"]) for one in groups if one.zone == zone])
        for zone in sorted({group.zone for group in groups})
    ]
    return form_page(
        request,
        form,
        act,
        title=_("Standing cover"),
        intro=_(
            "When the day-ahead prices are out, the portal bids each obligation that lacks energy bids from the group "
            "that carries it: up at the day-ahead price plus the margin, and down at that price less the margin."
        ),
        submit=_("Save") if rule else _("Save and switch on"),
        done=_("The standing cover is saved."),
        template="markets/portfolio/cover.html",
        context={"rule": rule, "zones": zones, "product": product, "products": list(cover.PRODUCTS)}
        | {"tabs": common.tabs(request, ENERGY), "may_edit": actor.has(TRADERS)},
    )
