"""The imbalance prices, for everyone, and ours beside the published ones, for staff."""

from datetime import date, datetime
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.prices.rules.imbalance import FEWEST_PROVIDERS, NONE, PERIOD, Price
from portal.access import ANY_AGENT, STAFF, Actor, Request, allow, public
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, HOUR, clock_label, day_of, day_period
from portal.rules.tsos import BOTH, NORWAY
from portal.rules.zones import ZONES
from portal.web import charts
from portal.web.forms import DayField, ReasonField
from portal.web.pages import Action, bound, day_parameter, form_page, list_page
from portal.web.tables import ArticleColumn, NumberColumn, Table, TimeColumn
from settlement.imbalance import adoption, prices
from settlement.imbalance.checks import LOADERS, zones_of
from settlement.imbalance.models import PublishedPrice
from settlement.imbalance.views import common
from settlement.imbalance.volumes import during


def shows_components(price: Price | None, viewer: Actor | None) -> bool:
    """With few providers the components give single bids away, so only the staff who see bids see them (Art. 5)."""
    if price is None or price.direction != NONE:
        return False
    return price.regulation.providers >= FEWEST_PROVIDERS or bool(
        viewer and viewer.is_staff and viewer.country == NORWAY
    )


def price_rows(day: date, at: datetime, viewer: Actor | None) -> list[dict[str, Any]]:
    """The periods that have ended."""
    step, rows = terms_for(day)[PERIOD], []
    for (zone, start), quote in sorted(prices.quotes(day).items(), key=lambda item: item[0][::-1]):
        if start + step > at:
            continue
        ours = None if quote.is_published else quote.ours
        idle = ours.regulation if ours and shows_components(ours, viewer) else None
        rows.append(
            {
                "start": start,
                "zone": zone,
                "direction": quote.direction,
                "price": quote.price,
                "published": quote.is_published,
                "day_ahead": quote.ours.regulation.day_ahead if quote.ours else None,
                "area": " ".join(ours.area) if ours else "",
                "net_mwh": ours.net_mwh if ours else None,
                "avoided_activation": idle.avoided_activation if idle else None,
                "incentive": idle.incentive if idle else None,
                "article": ours.article if ours else "",
            }
        )
    return rows


class PriceTable(Table):
    start = TimeColumn(_("Period"))
    zone = tables.Column(_("Zone"))
    price = NumberColumn(_("Imbalance price, EUR/MWh"), places=2)
    direction = common.DirectionColumn(_("Dominant direction"))
    area = tables.Column(_("Netted over"))
    net_mwh = NumberColumn(_("Net activation, MWh"), places=3)
    avoided_activation = NumberColumn(_("Avoided activation, EUR/MWh"), places=2)
    incentive = NumberColumn(_("Incentive, EUR/MWh"), places=2)
    article = ArticleColumn(_("Basis"), default=_("Published"))


@public
def price_list(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at - HOUR))
    rows = price_rows(day, request.at, request.actor)
    zones = sorted({row["zone"] for row in rows}, key=ZONES.index)
    zone = common.chosen_zone(request, zones)
    mine = {row["start"]: row for row in rows if row["zone"] == zone}
    starts = day_period(day).starts(terms_for(day)[PERIOD])
    drawn = {gettext("Imbalance price"): "price", gettext("Day-ahead"): "day_ahead"}
    series = {name: [mine.get(start, {}).get(key) for start in starts] for name, key in drawn.items()}
    chart = charts.by_period(gettext("Imbalance prices"), "EUR/MWh", list(map(clock_label, starts)), series)
    compare = Action(_("Compare with published prices"), f"{reverse('price-comparison')}?day={day}")
    return list_page(
        request,
        PriceTable,
        list(reversed(mine.values())),
        title=_("Imbalance prices"),
        intro=_(
            "One price for surplus and shortage: the mFRR price in the dominant direction. With no such direction, "
            "the value of avoided activation plus the incentive component, which is the day-ahead price (Art. 96-99)."
        ),
        empty=_("No period of this day has ended, or the zone has no day-ahead prices."),
        actions=[compare] if request.actor and request.actor.is_staff else [],
        template="imbalance/list.html",
        context={"day": day, "zone": zone, "zones": zones, "chart": mine and chart},
    )


class ComparisonTable(Table):
    start = TimeColumn(_("Period"))
    zone = tables.Column(_("Zone"))
    our_direction = common.DirectionColumn(_("Our direction"))
    direction = common.DirectionColumn(_("Published direction"))
    our_price = NumberColumn(_("Our price, EUR/MWh"), places=2)
    price = NumberColumn(_("Published price, EUR/MWh"), places=2)
    difference = NumberColumn(_("Published less ours, EUR/MWh"), places=2)
    area = tables.Column(_("We netted over"))
    net_mwh = NumberColumn(_("Net activation, MWh"), places=3)


@allow(STAFF, countries=BOTH, agents=ANY_AGENT)
def comparison(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at) - DAY)
    all_quotes, own_zones = prices.quotes(day), zones_of(request.actor.party)
    quotes = all_quotes.values()
    rows = [
        {
            "start": theirs.start,
            "zone": theirs.zone,
            "our_direction": ours.direction,
            "direction": theirs.direction,
            "our_price": ours.price,
            "price": theirs.price,
            "difference": theirs.price - ours.price,
            "area": " ".join(ours.area),
            "net_mwh": ours.net_mwh,
        }
        for quote in quotes
        if quote.differs and (ours := quote.ours) and (theirs := quote.published)
    ]
    counts = {"differ": len(rows), "compared": sum(bool(quote.ours and quote.published) for quote in quotes)}
    adopted = any(quote.is_published for (zone, _start), quote in all_quotes.items() if zone in own_zones)
    settled = _("The published price is settled.") if adopted else _("Our price is settled.")
    choose = Action(_("Choose which prices are settled"), f"{reverse('price-choice')}?day={day}")
    imported = during(PublishedPrice.objects.all(), day_period(day)).exists()
    return list_page(
        request,
        ComparisonTable,
        sorted(rows, key=lambda row: (row["start"], row["zone"])),
        title=_("Our imbalance prices against the published ones"),
        intro=_("%(differ)s of %(compared)s prices differ.") % counts + f" {settled}",
        empty=_("No price differs.") if imported else _("No published prices are imported for this day."),
        actions=common.import_actions(request, "imbalance-prices") + [choose] * request.actor.has(LOADERS),
        template="imbalance/list.html",
        context={"day": day},
    )


class ChoiceForm(forms.Form):
    published = forms.TypedChoiceField(
        label=_("Settle at"),
        choices=[("yes", _("The published prices, as they are imported now")), ("no", _("Our own prices"))],
        coerce=lambda value: value == "yes",
        widget=forms.RadioSelect,
    )
    first = DayField(label=_("First day"))
    last = DayField(label=_("Last day"))
    reason = ReasonField(label=_("Reason"), help_text=_("The BRPs see this."))


@allow(LOADERS, countries=BOTH, agents=ANY_AGENT)
def choice(request: Request) -> HttpResponse:
    day = day_parameter(request, day_of(request.at) - DAY)

    def act(data: dict[str, Any]) -> str:
        adoption.choose_prices(**data, by=request.actor, at=request.at)
        return f"{reverse('price-comparison')}?day={data['first']}"

    return form_page(
        request,
        bound(request, ChoiceForm, initial={"published": "yes", "first": day, "last": day}),
        act,
        title=_("Choose which prices are settled"),
        intro=_("The days are settled again tonight, in the zones that you settle. A final day gets a correction."),
        submit=_("Save"),
        done=_("The choice is saved."),
        back=f"{reverse('price-comparison')}?day={day}",
    )
