"""A day's bids with what became of them, and each bid's history."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Max
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from markets.bidding import services
from markets.bidding.files import BidsTable
from markets.bidding.statuses import STATUSES
from markets.capacity import bids, gates, queries
from markets.capacity.models import Bid
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.terms import MARKETS
from markets.capacity.views import maps
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import DAY, clock_label, day_of
from portal.rules.products import Direction
from portal.rules.zones import ZONES
from portal.web.forms import choices, words
from portal.web.pages import day_parameter, list_page
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn, group_choices


class HourTable(Table):
    start = TimeColumn()
    mw = NumberColumn(_("MW"))
    min_mw = NumberColumn(_("Minimum, MW"))
    price = NumberColumn(_("Bid, EUR/MW/h"), places=2)
    zone_price = NumberColumn(_("Price, EUR/MW/h"), places=2)
    accepted_mw = NumberColumn(_("Accepted, MW"))
    status = StatusColumn(_("Status"), tones=STATUSES)
    reason = tables.Column(_("Why"), empty_values=(), orderable=False, attrs={"td": {"class": "reason"}})

    derived, derived_from = ("reason",), queries.REASON_FIELDS

    def derive(self, records: Sequence[Any]) -> Iterable[Sequence[Any]]:
        return zip(queries.reasons(records), strict=True)

    def render_start(self, value: datetime) -> str:
        return clock_label(value)

    def value_start(self, value: datetime) -> datetime:
        return value

    def render_reason(self, record: Any) -> str:
        return queries.reason(record)


class DayTable(HourTable, BidsTable):
    market, results = bids.CAPACITY, (*BidsTable.results, "marginal_price")
    stored = {
        **{"id": "bid__ref", "station_group": "bid__group__code", "party": "bid__party__name"},
        **{name: f"bid__{name}" for name in ("zone", *Offer.traits()) if name != "station_group"},
        **{name: name for name in ("start", "mw", "price", "min_mw", "status", "accepted_mw")},
        "marginal_price": "zone_price",
    }

    ref = tables.Column(
        _("Bid"),
        "bid__ref",
        linkify=lambda record: record.bid.get_absolute_url(),
        attrs={"td": {"class": "text-nowrap"}},
    )
    party = tables.Column(accessor="bid__party")
    product = tables.Column(accessor="bid__product")
    group = GroupColumn(accessor="bid__group__code")
    direction = WordColumn(accessor="bid__direction")

    class Meta(Table.Meta):
        sequence = ("ref", "party", "product", "group", "direction", "...")


class HourFilter(django_filters.FilterSet):
    product = django_filters.ChoiceFilter("bid__product", choices=choices(MARKETS), label=_("Product"))
    direction = django_filters.ChoiceFilter("bid__direction", choices=words(Direction), label=_("Direction"))
    zone = django_filters.ChoiceFilter("bid__zone", choices=choices(ZONES), label=_("Zone"))
    group = django_filters.ChoiceFilter("bid__group__code", choices=group_choices, label=_("Station group"))
    status = django_filters.ChoiceFilter(choices=words(STATUSES), label=_("Status"))


def _latest_day(request: Request) -> date:
    """The last auction with bids whose gate is at hand, or else the next with any."""
    tomorrow = day_of(request.at) + DAY
    days = Bid.objects.filter(state=Bid.State.STANDING).values_list("day", flat=True)
    coming = days.filter(day__gte=tomorrow).order_by("day").first()
    return coming or days.aggregate(last=Max("day"))["last"] or tomorrow


@allow(EVERYONE, agents=[Right.BID])
def day_results(request: Request) -> HttpResponseBase:
    day = day_parameter(request, _latest_day(request))
    in_force = queries.in_force(day)
    as_maps = {name for name, value in request.GET.items() if value} <= {"day", "product"}
    totals: dict[str, dict[str, Any]] = defaultdict(lambda: {"offered": 0, "accepted": None, "payment": 0})
    figures = in_force.order_by("bid__product").values_list(
        "bid__product", "mw", "cleared_mw", "zone_price", "bought_mw", "price"
    )
    for product, mw, accepted, price, bought, as_bid in figures:
        totals[product]["offered"] += mw
        if accepted is not None:
            totals[product]["accepted"] = (totals[product]["accepted"] or 0) + accepted + bought
            totals[product]["payment"] += accepted * price + bought * as_bid
    return list_page(
        request,
        DayTable,
        queries.hours_of(day) if request.GET.get("status") else in_force,
        filters=HourFilter,
        title=_("Bids and results"),
        empty=_("No bid matches on this day. Pick another day, or place one in the bid grid."),
        template="markets/capacity/results.html",
        context={
            "day": day,
            "maps": maps.of_bids(request, day, HourFilter(request.GET, in_force).qs) if as_maps else None,
            "totals": [(product, figures, gates.window(product, day).end) for product, figures in totals.items()],
        },
    )


@allow(EVERYONE, agents=[Right.BID])
def bid_detail(request: Request, pk: int) -> HttpResponseBase:
    bid = get_object_or_404(Bid.objects.select_related("group", "party"), pk=pk)
    is_open = bid.state == Bid.State.STANDING and request.at in gates.window(bid.product, bid.day)
    return list_page(
        request,
        HourTable,
        queries.hours_of(bid.day).filter(bid=bid),
        title=_("Bid %(id)s for %(day)s") % {"id": bid.ref, "day": bid.day},
        empty="",
        template="markets/capacity/bid.html",
        context={
            "bid": bid,
            "versions": services.versions_of(bids.CAPACITY, bid),
            "may_edit": is_open and request.actor.has(TRADERS),
        },
    )
